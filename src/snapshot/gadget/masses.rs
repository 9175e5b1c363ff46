//! Which particles a record of masses holds.
//!
//! By Gadget's rule those are the types whose mass in the header's table is 0. Some writers repeat the table's masses in
//! the record, and MUSIC writes an empty one where a piece needs none. Format 1 does not say whether a record is that
//! of the masses, and neither format states its precision, so its values are held against the table.

use super::header::TYPES;
use super::records::FortranRecord;
use super::{GadgetBlock, GadgetPiece};
use crate::base::error::{Error, Result};
use crate::snapshot::mass_table::repeats;
use crate::snapshot::{Column, GAS};

/// Only so many of the table's types are looked for in a record, in all their combinations.
const MOST_REPEATED: usize = 6;

impl GadgetPiece {
    /// Whether, in format 1, the first of the `records` that follow the IDs is that of the masses.
    pub(super) fn starts_with_masses(&self, records: &[FortranRecord]) -> Result<bool> {
        let Some(&record) = records.first() else { return Ok(false) };
        if record.length == 0 || self.particles_in(self.usual_kinds(Column::Mass)) > 0 {
            return Ok(true);
        }
        let gas = self.counts[GAS] as u64;
        let may_be_energies = [4, 8].iter().any(|bytes| gas.checked_mul(*bytes) == Some(record.length));
        if gas == 0 || (may_be_energies && records.len() == 1 && self.particles_in([true; TYPES]) == gas) {
            // Such a record is of no use, or is the one that initial conditions must have.
            return Ok(false);
        }
        let layouts = self.layouts_with_table_types(record);
        if !may_be_energies {
            return Ok(!layouts.is_empty());
        }
        // Initial conditions may leave the energies at 0, so here zeros are no sign of masses.
        if self.first_that_repeats_table(&layouts, |stored, table| stored != 0.0 && repeats(stored, table))?.is_some() {
            return Ok(true);
        }
        if records.get(1).is_none_or(|next| next.length != record.length) {
            self.refuse_doubt(&layouts, record.length / gas, "the gas's internal energies")?;
        }
        Ok(false)
    }

    /// The layout of a record of masses, if it holds more types than Gadget's rule says.
    pub(super) fn unusual_masses(&self, record: FortranRecord) -> Result<Option<GadgetBlock>> {
        let layouts = self.layouts_with_table_types(record);
        if let Some(block) = self.first_that_repeats_table(&layouts, repeats)? {
            return Ok(Some(block));
        }
        let usual = self.particles_in(self.usual_kinds(Column::Mass));
        match [4, 8].into_iter().find(|bytes| usual.checked_mul(*bytes) == Some(record.length)) {
            Some(bytes) => self.refuse_doubt(&layouts, bytes, "the masses that the table lacks").map(|()| None),
            None => Ok(layouts.into_iter().find(|block| self.holds_all(block))),
        }
    }

    /// The ways in which `record` could hold one value for each particle of the usual types and of some others. Those
    /// with the most types come first.
    fn layouts_with_table_types(&self, record: FortranRecord) -> Vec<GadgetBlock> {
        let usual = self.usual_kinds(Column::Mass);
        let in_table: Vec<usize> =
            (0..TYPES).filter(|&kind| !usual[kind] && self.counts[kind] > 0).take(MOST_REPEATED).collect();
        let layout = |choice: usize| {
            let mut kinds = usual;
            in_table.iter().enumerate().for_each(|(bit, &kind)| kinds[kind] = choice >> bit & 1 == 1);
            let fits = |bytes: &usize| self.particles_in(kinds).checked_mul(*bytes as u64) == Some(record.length);
            [4, 8].into_iter().find(fits).map(|bytes| GadgetBlock { start: record.start, width: 1, bytes, kinds })
        };
        (1..1 << in_table.len()).rev().filter_map(layout).collect()
    }

    fn holds_all(&self, block: &GadgetBlock) -> bool {
        self.particles_in(block.kinds) == self.particles_in([true; TYPES])
    }

    /// The first of the `layouts` in which the first and last mass of each type `agree` with the table.
    fn first_that_repeats_table(
        &self,
        layouts: &[GadgetBlock],
        agree: fn(f64, f64) -> bool,
    ) -> Result<Option<GadgetBlock>> {
        let table = &self.header.mass_table;
        for block in layouts {
            let mut all_agree = true;
            for kind in (0..TYPES).filter(|&kind| block.kinds[kind] && table[kind] > 0.0) {
                for row in [0, self.counts[kind] - 1] {
                    let stored = self.floats(self.place_in(block, kind, row..row + 1), f64::from, |value| value)?;
                    all_agree &= agree(stored[0], table[kind]);
                }
            }
            if all_agree {
                return Ok(Some(*block));
            }
        }
        Ok(None)
    }

    /// Refuses a record that would be what is `usual` only with other `bytes` per value than the positions have, and
    /// with the same would hold the masses of all particles.
    fn refuse_doubt(&self, layouts: &[GadgetBlock], bytes: u64, usual: &str) -> Result<()> {
        let precision = self.blocks.get(&Column::Position).map(|block| block.bytes);
        let is_rival = |block: &GadgetBlock| self.holds_all(block) && Some(block.bytes) == precision;
        if precision == Some(bytes as usize) || !layouts.iter().any(is_rival) {
            return Ok(());
        }
        let problem = format!(
            "is ambiguous: the record after the IDs could hold {usual}, with {bytes} bytes each, or the masses of all \
             particles, which then differ from those in the header's mass table. If it holds all masses, set that table \
             to 0; if not, write all blocks in one precision"
        );
        Err(Error::in_file(&self.path, problem))
    }
}
