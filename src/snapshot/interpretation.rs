//! From what a file says, and what the user overrides, to the meaning of its numbers.

use super::column::{GADGET_UNITS, Scaling};
use super::expansion::Expansion;
use super::{
    Assumptions, CodeUnits, Column, Conventions, GAS, Piece, Snapshot, SpectrumPart, StatedUniverse, gadget_factors,
};
use crate::base::error::{Error, Result, require};
use crate::base::numerals::rounded;
use crate::base::units::{LIGHT_SPEED, Length, MagneticField, Mass, Speed};
use crate::physics::cosmic_rays::{Grid, Species};
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::path::Path;
use std::sync::OnceLock;

/// A cell is smoothed over 2.5 times its radius, which is this many times its volume.
const CELL_NEIGHBOURS: f64 = 15.625;

impl Snapshot {
    pub(super) fn interpret(
        path: &Path,
        pieces: Vec<Box<dyn Piece>>,
        mut conventions: Conventions,
        given: &Assumptions,
    ) -> Result<Self> {
        let header = pieces[0].header().clone();
        let findings = gadget_factors::settle(&pieces, &mut conventions, given)?;
        let expansion = Expansion::of(path, &header, &conventions, given)?;
        let is_cosmological = expansion.a.is_some();
        let a = expansion.a.unwrap_or(1.0);
        let h = expansion.h;
        let mut assumed = [expansion.assumed, findings.assumed].concat();
        let (units, factors) = unit_factors(&conventions, given, a, h, &mut assumed);
        if let Some((column, _)) = factors.iter().find(|(_, factor)| !(factor.is_normal() && **factor > 0.0)) {
            return Err(Error::in_file(
                path,
                format!(
                    "its units make no sense for {}; give them with --length-unit, --mass-unit and --velocity-unit",
                    column.name()
                ),
            ));
        }
        let has_box = header.box_size.is_finite() && header.box_size.min_element() > 0.0;
        let box_size = has_box.then(|| header.box_size * factors[&Column::Position]);
        let stated_periodic = conventions.periodic.map(|periodic| periodic && has_box);
        let known_periodic = given.periodic.map(bool::from).or(stated_periodic);
        let periodic = known_periodic.unwrap_or(is_cosmological && has_box);
        require(has_box || !periodic, "periodic", format!("needs a box size, and {} has none", path.display()))?;
        let kernel = given.kernel.or(conventions.kernel).unwrap_or_default();
        let mut snapshot = Self {
            path: path.to_owned(),
            location: path.to_owned(),
            files: Default::default(),
            format: conventions.format.clone(),
            time: if is_cosmological {
                conventions.cosmic_time.unwrap_or(0.0)
            } else {
                header.time * units.length / (units.velocity * h)
            },
            redshift: conventions.observation_redshift.unwrap_or(1.0 / a - 1.0),
            is_cosmological,
            universe: StatedUniverse::of(&header, &conventions, box_size),
            softening: conventions.softening.map(|comoving| comoving * a),
            cooling_redshift: conventions.cooling_redshift,
            acceleration: conventions.acceleration,
            seed_electrons: conventions.seed_electrons.clone(),
            turbulence: conventions.turbulence,
            momentum_diffusion: conventions.momentum_diffusion,
            is_ours: conventions.observation_redshift.is_some(),
            period: box_size.filter(|_| periodic),
            kernel,
            units,
            assumed,
            assumed_for_maps: Vec::new(),
            warnings: [expansion.warnings, findings.warnings].concat(),
            grids: conventions.grids.clone().map_or([None, None], |grids| grids.map(Some)),
            assumptions: given.clone(),
            gas_columns: shared_columns(&pieces)?,
            entropy_density: header.holds_entropy.then(|| factors[&Column::Density] * a.powi(3)),
            energy_stand_in: None,
            neighbours: given.neighbours.map_or(
                if conventions.cells { CELL_NEIGHBOURS } else { kernel.default_neighbours() as f64 },
                |count| count.0 as f64,
            ),
            pieces,
            factors,
            measured: OnceLock::new(),
        };
        if known_periodic.is_none() {
            snapshot.assume_for_maps(format!("{} boundaries (--periodic)", if periodic { "periodic" } else { "open" }));
        }
        if given.kernel.or(conventions.kernel).is_none() {
            snapshot.assume_for_maps("maps use the Wendland C2 kernel (--kernel)".into());
        }
        snapshot.gas_columns.retain(|column| !(conventions.blank_field && *column == Column::MagneticField));
        snapshot.settle_field_unit(&conventions.field_unit, a, h)?;
        if snapshot.has(Column::SmoothingLength) && given.support_factor.is_none() && given.neighbours.is_none() {
            conventions.support_guess.into_iter().for_each(|guess| snapshot.assume_for_maps(guess));
        }
        snapshot.take_momentum_range()?;
        snapshot.warn_of_other_universe();
        snapshot.note_idle_overrides();
        Ok(snapshot)
    }

    /// Records an assumption that does not bear on a simulation.
    fn assume_for_maps(&mut self, assumption: String) {
        self.assumed_for_maps.push(self.assumed.len());
        self.assumed.push(assumption);
    }

    /// What had to be assumed to start a simulation from it.
    pub(crate) fn assumed_for_simulation(&self) -> impl Iterator<Item = &String> {
        let places = (0..self.assumed.len()).filter(|place| !self.assumed_for_maps.contains(place));
        places.map(|place| &self.assumed[place])
    }

    /// OpenGadget3's files do not record their grid.
    fn take_momentum_range(&mut self) -> Result<()> {
        let Some((p_min, p_max)) = self.given_momentum_range() else { return Ok(()) };
        for species in Species::BOTH {
            if let Some(bins) = self.bins_in(Column::CosmicRays(species, SpectrumPart::LogNorm)) {
                self.grids[species as usize] = Some(Grid::with_bins(p_min, p_max, bins)?);
            }
        }
        let is_given =
            |grid: &Grid| (grid.p_min() / p_min - 1.0).abs() < 1e-6 && (grid.p_max() / p_max - 1.0).abs() < 1e-6;
        require(
            self.grids.iter().flatten().all(is_given),
            "p_min",
            "and `p_max` differ from the grid that the snapshot records; leave them out",
        )
    }

    pub(crate) fn given_momentum_range(&self) -> Option<(f64, f64)> {
        self.assumptions.p_min.zip(self.assumptions.p_max)
    }

    pub(super) fn bins_in(&self, column: Column) -> Option<usize> {
        self.pieces.iter().filter(|_| self.has(column)).find_map(|piece| piece.width(GAS, column))
    }

    fn note_idle_overrides(&mut self) {
        let given = &self.assumptions;
        let foreign_spectra = self.has(Column::CosmicRays(Species::Electrons, SpectrumPart::LogNorm));
        let idle = [
            (
                "keep_star_forming",
                given.keep_star_forming.is_some() && !self.has(Column::StarFormationRate),
                "has no star-formation rates",
            ),
            ("sqrt_a_velocities", given.sqrt_a_velocities.is_some() && !self.is_cosmological, "is not cosmological"),
            ("field_unit", given.field_unit.is_some() && !self.has(Column::MagneticField), "has no magnetic field"),
            (
                "support_factor",
                given.support_factor.is_some() && !self.has(Column::SmoothingLength),
                "has no smoothing lengths",
            ),
            ("spectrum_factor", given.spectrum_factor.is_some() && !foreign_spectra, "has no OpenGadget3 spectra"),
            ("pressure_check", given.pressure_check.is_some() && !foreign_spectra, "has no OpenGadget3 spectra"),
        ];
        self.warnings.extend(
            idle.iter()
                .filter(|(_, is_idle, _)| *is_idle)
                .map(|(key, _, reason)| format!("`{key}` has no effect, because the snapshot {reason}")),
        );
    }

    /// Decides which of the gas's columns are used, and what stands in for those that it lacks.
    pub(super) fn settle_columns(&mut self) -> Result<()> {
        self.drop_blank_columns()?;
        if !self.has(Column::InternalEnergy) {
            let pressure = self.has(Column::ThermalPressure) && self.has(Column::Density);
            let stand_in = if pressure { Column::ThermalPressure } else { Column::Temperature };
            self.energy_stand_in = self.has(stand_in).then_some(stand_in);
        }
        if let Some(stand_in) = self.energy_stand_in {
            self.assumed.push(match stand_in {
                Column::Temperature => {
                    "internal energies follow from the temperatures, for ionised gas with μ = 0.6".into()
                }
                _ => "internal energies follow from the pressures and densities, with γ = 5/3".into(),
            });
            self.gas_columns.push(Column::InternalEnergy);
            self.gas_columns.sort();
        }
        self.gas_columns.retain(|column| !matches!(column, Column::ThermalPressure | Column::Temperature));
        if self.assumptions.keep_star_forming().0 {
            self.gas_columns.retain(|column| *column != Column::StarFormationRate);
        } else if self.has(Column::StarFormationRate) {
            self.assume_for_maps(
                "star-forming gas is no hot plasma, and is left out of all but the surface density (--keep-star-forming)"
                    .into(),
            );
        }
        Ok(())
    }

    /// Initial conditions often carry blocks of zeros in place of densities and smoothing lengths.
    fn drop_blank_columns(&mut self) -> Result<()> {
        let Some(chunk) = self.chunks().into_iter().next() else { return Ok(()) };
        for column in [Column::Density, Column::SmoothingLength] {
            let is_replaced = column == Column::SmoothingLength && self.assumptions.neighbours.is_some();
            if self.has(column)
                && (is_replaced
                    || self.pieces[chunk.piece]
                        .doubles(GAS, column, chunk.rows.clone())?
                        .iter()
                        .all(|value| *value == 0.0))
            {
                self.gas_columns.retain(|kept| *kept != column);
            }
        }
        let neighbours = rounded(self.neighbours, 3);
        if !self.has(Column::Density) {
            self.assume_for_maps(format!(
                "densities are computed from {neighbours} neighbours, as are missing smoothing lengths (--neighbours)"
            ));
        } else if !self.has(Column::SmoothingLength) {
            self.assume_for_maps(format!(
                "each kernel holds {neighbours} times its particle's volume m/ρ (--neighbours)"
            ));
        }
        Ok(())
    }
}

/// The code units, and each column's factor to physical cgs.
fn unit_factors(
    conventions: &Conventions,
    given: &Assumptions,
    a: f64,
    h: f64,
    assumed: &mut Vec<String>,
) -> (CodeUnits, BTreeMap<Column, f64>) {
    let file_units = conventions.units.unwrap_or(GADGET_UNITS);
    let mut choose = |given: Option<f64>, of_file: f64, assumption: &str| {
        if given.is_none() && conventions.units.is_none() {
            assumed.push(assumption.to_owned());
        }
        given.unwrap_or(of_file)
    };
    let units = CodeUnits {
        length: choose(given.length_unit.map(Length::cgs), file_units.length, "lengths in kpc (--length-unit)"),
        mass: choose(given.mass_unit.map(Mass::cgs), file_units.mass, "masses in 1e10 Msun (--mass-unit)"),
        velocity: choose(
            given.velocity_unit.map(Speed::cgs),
            file_units.velocity,
            "velocities in km/s (--velocity-unit)",
        ),
    };
    let factor = |column: Column| {
        let usual = column.scaling(units);
        let stated = conventions.scalings.get(&column);
        let scaling = match (column, stated) {
            (
                Column::MagneticField | Column::UnresolvedField | Column::SideField(_) | Column::SideUnresolvedField(_),
                _,
            ) if given.field_unit.is_some() => {
                Scaling { to_cgs: given.field_unit.map_or(1.0, MagneticField::cgs), ..usual }
            }
            // OpenGadget3's f is in units of the pressure over m c.
            (Column::CosmicRays(species, SpectrumPart::LogNorm), _) => {
                let pressure = Column::CosmicRays(species, SpectrumPart::Pressure).scaling(units).to_cgs;
                Scaling {
                    to_cgs: 4.0 * PI * pressure * LIGHT_SPEED / species.rest_energy()
                        * given.spectrum_factor.unwrap_or(1.0),
                    ..usual
                }
            }
            (_, Some(stated)) if usual.to_cgs == column.scaling(file_units).to_cgs => *stated,
            (_, Some(stated)) => Scaling { to_cgs: usual.to_cgs, ..*stated },
            (_, None) => usual,
        };
        let support = if column == Column::SmoothingLength {
            given.support_factor.or(conventions.support_factor).unwrap_or(1.0)
        } else {
            1.0
        };
        (column, support * scaling.to_cgs * a.powf(scaling.a) * h.powf(scaling.h))
    };
    (units, Column::all().map(factor).collect())
}

/// The gas columns, which every piece that has gas must have alike.
fn shared_columns(pieces: &[Box<dyn Piece>]) -> Result<Vec<Column>> {
    let mut with_gas = pieces.iter().filter(|piece| piece.counts()[GAS] > 0);
    let Some(first) = with_gas.next() else { return Ok(Vec::new()) };
    for piece in with_gas {
        if let Some(column) = Column::all().find(|&column| piece.width(GAS, column) != first.width(GAS, column)) {
            let problem = format!(
                "differs from {} in its {} column; the pieces must be whole and of one snapshot",
                first.path().display(),
                column.name()
            );
            return Err(Error::in_file(piece.path(), problem));
        }
    }
    Ok(Column::all().filter(|&column| first.width(GAS, column).is_some()).collect())
}
