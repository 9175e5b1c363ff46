//! The header's table of masses, and files that give a type's masses both there and for each particle.

use super::{Column, Piece};
use crate::base::error::Result;
use crate::base::numerals::rounded;
use std::ops::Range;

/// A stored mass is the table's within this share.
const SAME_MASS: f64 = 1e-3;

/// Whether a `stored` mass says nothing else than the `table`. Some writers fill such rows with 0.
pub(super) fn repeats(stored: f64, table: f64) -> bool {
    stored == 0.0 || (stored / table - 1.0).abs() < SAME_MASS
}

impl dyn Piece + '_ {
    pub(super) fn table_mass(&self, kind: usize) -> Option<f64> {
        self.header().mass_table.get(kind).copied().filter(|mass| *mass > 0.0)
    }

    pub(super) fn has_masses(&self, kind: usize) -> bool {
        self.table_mass(kind).is_some() || self.width(kind, Column::Mass).is_some()
    }

    /// In the file's units. Each particle's own comes first, unless all of these are 0.
    pub(super) fn masses(&self, kind: usize, rows: Range<usize>) -> Result<Vec<f64>> {
        let Some(mass) = self.table_mass(kind) else { return self.doubles(kind, Column::Mass, rows) };
        if self.width(kind, Column::Mass).is_some() {
            let stored = self.doubles(kind, Column::Mass, rows.clone())?;
            if stored.iter().any(|mass| *mass != 0.0) {
                return Ok(stored);
            }
        }
        Ok(vec![mass; rows.len()])
    }
}

/// A warning for each type whose first particle has another mass than the table's.
pub(super) fn contradictions(pieces: &[Box<dyn Piece>]) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for kind in 0..pieces[0].counts().len() {
        let Some(piece) = pieces.iter().find(|piece| piece.counts()[kind] > 0) else { continue };
        let Some(table) = piece.table_mass(kind) else { continue };
        let stored = piece.masses(kind, 0..1)?[0];
        if !repeats(stored, table) {
            warnings.push(format!(
                "the header's mass table gives particles of type {kind} a mass of {}, but the first has its own of {}. \
                 Their own are used; remove those from the file if the table is right",
                rounded(table, 5),
                rounded(stored, 5)
            ));
        }
    }
    Ok(warnings)
}
