//! The unit of a snapshot's magnetic field. Codes store gauss or their own unit under the same name.

use super::{Column, GAS, Snapshot};
use crate::base::error::Result;
use crate::base::math::quantile;
use crate::base::numerals::rounded;
use glam::DVec3;

/// No cluster's gas has so many gauss throughout, and in the usual code units it is only 3 nG.
const STRONGEST_FIELD: f64 = 1e-3;
/// The field's strength is judged from the first rows of at most this many chunks.
const SAMPLED_CHUNKS: usize = 4;
const SAMPLED_ROWS: usize = 4096;

/// What a format says of it.
#[derive(Clone, Debug, Default)]
pub(super) enum FieldUnit {
    /// The conventions' scalings hold it, or it is surely gauss.
    Stated,
    /// They hold a guess, which this describes.
    Guessed(String),
    /// Gauss is the custom of the code that wrote the file.
    Gauss,
    /// The root of the code's unit of pressure, as in AREPO.
    Code,
    /// Only the values can tell between those two.
    #[default]
    Unknown,
}

impl Snapshot {
    /// Until here, a field whose unit the file does not state has the factor 1.
    pub(super) fn settle_field_unit(&mut self, unit: &FieldUnit, a: f64, h: f64) -> Result<()> {
        let is_known = matches!(unit, FieldUnit::Stated) || self.assumptions.field_unit.is_some();
        if is_known || !self.has(Column::MagneticField) {
            return Ok(());
        }
        let pressure = self.units.mass / self.units.length.powi(3) * self.units.velocity.powi(2);
        let code_unit = pressure.sqrt() * h / (a * a);
        let in_code_units = format!("{}uG", rounded(1e6 * code_unit, 5));
        let stored = self.stored_field()?;
        let may_be_cells = !self.has(Column::SmoothingLength);
        let is_code = match unit {
            FieldUnit::Code => true,
            FieldUnit::Unknown => may_be_cells && stored > STRONGEST_FIELD,
            _ => false,
        };
        if is_code {
            self.factors.insert(Column::MagneticField, code_unit);
        }
        self.assumed.push(match unit {
            FieldUnit::Guessed(guess) => format!("{guess} (--field-unit)"),
            _ if is_code => {
                format!("the magnetic field is in AREPO's code unit, which is {in_code_units} here (--field-unit)")
            }
            _ => "the magnetic field is in gauss (--field-unit)".into(),
        });
        let strength = stored * self.factors[&Column::MagneticField];
        let choice = format!("--field-unit: 1G for gauss, {in_code_units} for AREPO's code unit, or the run's own");
        if strength > STRONGEST_FIELD {
            self.warnings.push(format!(
                "the magnetic field comes out at {} G, far beyond any cluster's, so its unit is probably wrong. Give {choice}",
                rounded(strength, 2)
            ));
        } else if matches!(unit, FieldUnit::Unknown)
            && stored > 0.0
            && (is_code || (may_be_cells && self.has(Column::Density)))
        {
            self.warnings.push(format!(
                "the file names neither its code nor the unit of its magnetic field, which is guessed from its values \
                 and comes out at {} µG. Settle it with {choice}",
                rounded(1e6 * strength, 2)
            ));
        }
        Ok(())
    }

    /// The strength, in the file's numbers, that a tenth of the magnetised gas exceeds; 0 if none is found.
    fn stored_field(&self) -> Result<f64> {
        let chunks = self.chunks();
        let mut strengths = Vec::new();
        for chunk in chunks.iter().step_by(chunks.len().div_ceil(SAMPLED_CHUNKS).max(1)) {
            let rows = chunk.part(0..chunk.len().min(SAMPLED_ROWS)).rows;
            let values = self.pieces[chunk.piece].doubles(GAS, Column::MagneticField, rows)?;
            strengths.extend(values.as_chunks().0.iter().map(|field| DVec3::from_array(*field).length()));
        }
        strengths.retain(|strength| strength.is_normal());
        Ok(if strengths.is_empty() { 0.0 } else { quantile(strengths, 0.9) })
    }
}
