//! Reading the particles that are not gas, and so only gravitate.

use super::{CHUNK_ROWS, Column, GAS, Snapshot};
use crate::base::error::Result;
use crate::physics::particles::Dark;
use glam::DVec3;
use std::ops::Range;

/// The particle type that is never one of tracers.
const DARK_MATTER: usize = 1;

/// A run of particles of one type in one piece.
pub(crate) struct DarkChunk {
    piece: usize,
    kind: usize,
    rows: Range<usize>,
    /// How many particles come before it, all the gas included.
    pub first: usize,
}

impl DarkChunk {
    /// Whether it is of the type that a zoom resolves best.
    pub(crate) fn is_dark_matter(&self) -> bool {
        self.kind == DARK_MATTER
    }
}

impl Snapshot {
    /// Types that have no masses at all are left out.
    pub(crate) fn dark_chunks(&self) -> Vec<DarkChunk> {
        let mut chunks = Vec::new();
        let mut first = self.gas_count();
        for (index, piece) in self.pieces.iter().enumerate() {
            for (kind, &count) in piece.counts().iter().enumerate().filter(|(kind, _)| *kind != GAS) {
                if kind != DARK_MATTER && !piece.has_masses(kind) {
                    continue;
                }
                chunks.extend((0..count).step_by(CHUNK_ROWS).map(|start| DarkChunk {
                    piece: index,
                    kind,
                    rows: start..count.min(start + CHUNK_ROWS),
                    first: first + start,
                }));
                first += count;
            }
        }
        chunks
    }

    /// Less the tracers: those that have no mass.
    pub(crate) fn read_dark(&self, DarkChunk { piece, kind, rows, first }: &DarkChunk) -> Result<Vec<Dark>> {
        let piece = self.piece(*piece)?;
        let read = |column: Column| self.values(piece, *kind, column, rows.clone());
        let positions = read(Column::Position)?;
        let velocities = read(Column::Velocity)?;
        let masses = read(Column::Mass)?;
        let ids = match piece.width(*kind, Column::Id) {
            Some(_) => piece.ids(*kind, rows.clone())?,
            None => (*first as u64 + 1..).take(rows.len()).collect(),
        };
        let vector = |values: &[f64], row: usize| DVec3::from_slice(&values[3 * row..]);
        let particle = |row: usize| Dark {
            id: ids[row],
            position: vector(&positions, row),
            velocity: vector(&velocities, row),
            mass: masses[row],
        };
        Ok((0..rows.len()).filter(|&row| masses[row] > 0.0).map(particle).collect())
    }
}
