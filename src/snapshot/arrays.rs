//! Gas as plain arrays: a snapshot made of them, and any snapshot's gas as such.

use super::column::GADGET_UNITS;
use super::field_unit::FieldUnit;
use super::packing::BorrowedPiece;
use super::{Assumptions, Column, Conventions, GAS, GadgetHeader, Piece, Snapshot, SpectrumPart};
use crate::base::error::{Error, Result, require};
use crate::base::memory::require_room;
use crate::physics::cosmic_rays::{Bin, Grid, Species};
use crate::physics::particles::Gas;
use glam::DVec3;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// Stands for a file's name in messages.
const ORIGIN: &str = "the arrays";

/// Gas particles in physical cgs. Each array has a row for each particle, or is empty. Start from the default, and
/// fill at least the positions and the masses.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GasArrays {
    /// In cm.
    pub positions: Vec<[f64; 3]>,
    /// In g.
    pub masses: Vec<f64>,
    /// In g/cm³. Without them, they are computed from the neighbours.
    pub densities: Vec<f64>,
    /// The radii in cm at which the kernels end. Without them, they follow from the densities.
    pub smoothing_lengths: Vec<f64>,
    /// In cm/s.
    pub velocities: Vec<[f64; 3]>,
    /// In erg/g.
    pub internal_energies: Vec<f64>,
    /// In gauss.
    pub magnetic_fields: Vec<[f64; 3]>,
    /// The rms in gauss of an isotropic field below the resolution, which adds to that.
    pub unresolved_fields: Vec<f64>,
    /// 0 outside shocks.
    pub mach_numbers: Vec<f64>,
    /// The power in erg/s that a shock dissipates in each particle.
    pub dissipation: Vec<f64>,
    /// 1 for gas that forms stars, and so is no hot plasma; 0 for the rest.
    pub star_forming: Vec<f64>,
    /// Without them, the particles count from 1.
    pub ids: Vec<u64>,
    /// The edges of the electrons' bins in m_e c, evenly spaced in the logarithm.
    pub momenta: Vec<f64>,
    /// The electrons per gram of gas in each bin, particle after particle.
    pub electron_numbers: Vec<f32>,
    /// q in each bin, where f ∝ p^−q.
    pub electron_slopes: Vec<f32>,
    /// The momentum at which each spectrum starts. Without them, all start at the first edge.
    pub electron_floors: Vec<f64>,
    /// The momentum at which each spectrum ends. Without them, all end at the last edge.
    pub electron_cutoffs: Vec<f64>,
    /// The sides in cm of a periodic box that has a corner at the origin.
    pub box_size: Option<[f64; 3]>,
}

/// The values that an array may hold.
#[derive(Clone, Copy)]
enum Allowed {
    Finite,
    NotNegative,
    Positive,
}

impl Allowed {
    /// `width` is the number of values in a row.
    fn check(self, name: &str, values: &[impl Copy + Into<f64>], width: usize, rows: usize) -> Result<()> {
        require_rows(name, values.len(), width, rows)?;
        let (least, rule) = match self {
            Self::Finite => (f64::MIN, "finite"),
            Self::NotNegative => (0.0, "finite and not negative"),
            Self::Positive => (f64::MIN_POSITIVE, "finite and above 0"),
        };
        let mut values = values.iter().map(|value| (*value).into()).enumerate();
        let Some((place, value)) = values.find(|(_, value)| !(least..=f64::MAX).contains(value)) else { return Ok(()) };
        let row = place / width;
        let finding = format!("holds {value:e} in row {row}, but its values must be {rule}");
        Err(Error::setting(name, format!("{finding}; mend that particle, or leave it out")))
    }
}

/// Refuses an array of this `length` unless it has `rows` rows of `width` values.
fn require_rows(name: &str, length: usize, width: usize, rows: usize) -> Result<()> {
    let found = length as f64 / width as f64;
    let problem = format!("has {found} rows, but `positions` has {rows}; give one for each particle");
    require(length == rows * width, name, problem)
}

const fn electrons(part: SpectrumPart) -> Column {
    Column::CosmicRays(Species::Electrons, part)
}

impl GasArrays {
    /// `None` without spectra.
    fn grid(&self) -> Result<Option<Grid>> {
        let given = [self.momenta.len(), self.electron_numbers.len(), self.electron_slopes.len()];
        if given == [0; 3] && self.electron_floors.is_empty() && self.electron_cutoffs.is_empty() {
            return Ok(None);
        }
        for (name, length) in ["momenta", "electron_numbers", "electron_slopes"].into_iter().zip(given) {
            require(length > 0, name, "is missing; spectra need `momenta`, `electron_numbers` and `electron_slopes`")?;
        }
        let bins = self.momenta.len() - 1;
        let is_ours =
            |grid: &Grid| grid.edges().iter().zip(&self.momenta).all(|(ours, given)| (given / ours - 1.0).abs() < 1e-5);
        let grid = Grid::with_bins(self.momenta[0], self.momenta[bins], bins).ok().filter(is_ours);
        let rule =
            "must be the rising edges of 1 to 4096 bins, evenly spaced in the logarithm, between 1e-4 and 1e10 m_e c";
        grid.map(Some).ok_or_else(|| Error::setting("momenta", rule))
    }
}

/// The arrays as one file would hold them, in Gadget's units.
#[derive(Serialize, Deserialize)]
pub(super) struct ArrayPiece {
    header: GadgetHeader,
    counts: [usize; 1],
    ids: Vec<u64>,
    columns: BTreeMap<Column, Vec<f64>>,
    spectra: BTreeMap<Column, Vec<f32>>,
}

impl ArrayPiece {
    fn new(gas: GasArrays, grid: Option<&Grid>) -> Result<Self> {
        let rows = gas.positions.len();
        require(rows > 0, "positions", "is missing or empty; give at least one particle")?;
        require(!gas.masses.is_empty(), "masses", "is missing; give one for each particle")?;
        require(
            gas.unresolved_fields.is_empty() || !gas.magnetic_fields.is_empty(),
            "unresolved_fields",
            "needs `magnetic_fields`, which may be 0",
        )?;
        let mut columns = BTreeMap::new();
        let mut add = |name: &str, column: Column, allowed: Allowed, mut values: Vec<f64>| {
            if !values.is_empty() {
                allowed.check(name, &values, column.width().unwrap_or(1), rows)?;
                let unit = column.scaling(GADGET_UNITS).to_cgs;
                values.iter_mut().for_each(|value| *value /= unit);
                columns.insert(column, values);
            }
            Ok::<_, Error>(())
        };
        add("positions", Column::Position, Allowed::Finite, gas.positions.into_flattened())?;
        add("masses", Column::Mass, Allowed::NotNegative, gas.masses)?;
        add("densities", Column::Density, Allowed::Positive, gas.densities)?;
        add("smoothing_lengths", Column::SmoothingLength, Allowed::Positive, gas.smoothing_lengths)?;
        add("velocities", Column::Velocity, Allowed::Finite, gas.velocities.into_flattened())?;
        add("internal_energies", Column::InternalEnergy, Allowed::NotNegative, gas.internal_energies)?;
        add("magnetic_fields", Column::MagneticField, Allowed::Finite, gas.magnetic_fields.into_flattened())?;
        add("unresolved_fields", Column::UnresolvedField, Allowed::NotNegative, gas.unresolved_fields)?;
        add("mach_numbers", Column::Mach, Allowed::NotNegative, gas.mach_numbers)?;
        add("dissipation", Column::Dissipation, Allowed::Finite, gas.dissipation)?;
        add("star_forming", Column::StarFormationRate, Allowed::NotNegative, gas.star_forming)?;
        add("electron_floors", electrons(SpectrumPart::Floor), Allowed::NotNegative, gas.electron_floors)?;
        add("electron_cutoffs", electrons(SpectrumPart::Cutoff), Allowed::NotNegative, gas.electron_cutoffs)?;
        let mut spectra = BTreeMap::new();
        if let Some(grid) = grid {
            Allowed::NotNegative.check("electron_numbers", &gas.electron_numbers, grid.bins(), rows)?;
            Allowed::Finite.check("electron_slopes", &gas.electron_slopes, grid.bins(), rows)?;
            spectra.insert(electrons(SpectrumPart::Number), gas.electron_numbers);
            spectra.insert(electrons(SpectrumPart::Slope), gas.electron_slopes);
        }
        if !gas.ids.is_empty() {
            require_rows("ids", gas.ids.len(), 1, rows)?;
        }
        let box_size = gas.box_size.map(DVec3::from_array);
        require(
            box_size.is_none_or(|size| size.is_finite() && size.min_element() > 0.0),
            "box_size",
            "must be finite and above 0",
        )?;
        let box_size = box_size.unwrap_or_default() / Column::Position.scaling(GADGET_UNITS).to_cgs;
        let header = GadgetHeader { box_size, ..GadgetHeader::default() };
        Ok(Self { header, counts: [rows], ids: gas.ids, columns, spectra })
    }

    fn rows_of<T: Copy>(&self, values: Option<&Vec<T>>, rows: Range<usize>) -> Vec<T> {
        let values = values.map_or(&[][..], Vec::as_slice);
        let width = values.len() / self.counts[GAS];
        values[rows.start * width..rows.end * width].to_vec()
    }
}

impl Piece for ArrayPiece {
    fn path(&self) -> &Path {
        Path::new(ORIGIN)
    }

    fn with_kind(&self) -> BorrowedPiece<'_> {
        BorrowedPiece::Arrays(self)
    }

    fn counts(&self) -> &[usize] {
        &self.counts
    }

    fn width(&self, _: usize, column: Column) -> Option<usize> {
        let length = match column {
            Column::Id => Some(self.ids.len()).filter(|length| *length > 0),
            _ => self.columns.get(&column).map(Vec::len).or(self.spectra.get(&column).map(Vec::len)),
        };
        length.map(|length| length / self.counts[GAS])
    }

    fn doubles(&self, _: usize, column: Column, rows: Range<usize>) -> Result<Vec<f64>> {
        Ok(self.rows_of(self.columns.get(&column), rows))
    }

    fn singles(&self, _: usize, column: Column, rows: Range<usize>) -> Result<Vec<f32>> {
        Ok(self.rows_of(self.spectra.get(&column), rows))
    }

    fn ids(&self, _: usize, rows: Range<usize>) -> Result<Vec<u64>> {
        Ok(self.rows_of(Some(&self.ids), rows))
    }

    fn header(&self) -> &GadgetHeader {
        &self.header
    }
}

impl Snapshot {
    pub(crate) fn from_arrays(gas: GasArrays, assumptions: &Assumptions) -> Result<Self> {
        assumptions.check()?;
        let given = crate::base::keys::KeyTable::to_table(assumptions);
        let factors = ["comoving", "hubble_param", "h_factors", "sqrt_a_velocities"];
        for key in factors.into_iter().chain(["length_unit", "mass_unit", "velocity_unit", "field_unit"]) {
            require(!given.contains_key(key), key, "is for files; arrays are in physical units already")?;
        }
        let grid = gas.grid()?;
        let conventions = Conventions {
            format: "arrays in memory".into(),
            units: Some(GADGET_UNITS),
            comoving: Some(false),
            field_unit: FieldUnit::Stated,
            periodic: Some(gas.box_size.is_some()),
            grids: grid.clone().map(|grid| [grid.clone(), grid]),
            ..Conventions::default()
        };
        let piece = ArrayPiece::new(gas, grid.as_ref())?;
        let mut snapshot = Self::interpret(Path::new(ORIGIN), vec![Box::new(piece)], conventions, assumptions)?;
        snapshot.settle_columns()?;
        Ok(snapshot)
    }

    /// All columns that fill a [`Gas`], with those that can be derived.
    pub(crate) fn particle_columns(&self) -> Vec<Column> {
        let is_spectral =
            |column: &Column| matches!(column, Column::CosmicRays(_, part) if *part != SpectrumPart::Pressure);
        let mut columns: Vec<Column> = self.gas_columns.iter().copied().filter(|column| !is_spectral(column)).collect();
        columns.extend([Column::Id, Column::Density, Column::SmoothingLength]);
        columns.sort();
        columns.dedup();
        columns
    }

    pub(crate) fn gas_arrays(&self) -> Result<GasArrays> {
        self.require_gas()?;
        let grid = self.grid(Species::Electrons).ok().filter(|_| self.has_spectra(Species::Electrons));
        let bytes_each = 160 + grid.map_or(0, |grid| 2 * size_of::<f32>() * grid.bins());
        require_room((bytes_each * self.gas_count()) as f64, "snapshot", "read a part of it with another tool")?;
        let columns = self.particle_columns();
        self.prepare(&columns, crate::base::ranks::Ranks::ALONE)?;
        let mut arrays = GasArrays {
            momenta: grid.map(|grid| grid.edges().to_vec()).unwrap_or_default(),
            box_size: self.period.map(|size| size.to_array()),
            ..GasArrays::default()
        };
        for chunk in self.chunks() {
            let gas = self.read_gas(&chunk, &columns)?;
            let having = |column: Column| gas.iter().filter(move |_| self.has(column));
            arrays.ids.extend(gas.iter().map(|gas| gas.id));
            arrays.positions.extend(gas.iter().map(|gas| gas.position.to_array()));
            arrays.masses.extend(gas.iter().map(|gas| gas.mass));
            arrays.densities.extend(gas.iter().map(|gas| gas.density));
            arrays.smoothing_lengths.extend(gas.iter().map(|gas| gas.smoothing_length));
            arrays.velocities.extend(having(Column::Velocity).map(|gas| gas.velocity.to_array()));
            arrays.internal_energies.extend(having(Column::InternalEnergy).map(|gas| gas.internal_energy));
            arrays.magnetic_fields.extend(having(Column::MagneticField).map(|gas| gas.magnetic_field.to_array()));
            arrays.unresolved_fields.extend(having(Column::UnresolvedField).map(|gas| gas.unresolved_field));
            arrays.mach_numbers.extend(having(Column::Mach).map(|gas| gas.shock.mach));
            arrays.dissipation.extend(having(Column::Dissipation).map(|gas| gas.dissipation));
            arrays.star_forming.extend(having(Column::StarFormationRate).map(|gas| f64::from(gas.forms_stars)));
            if let Some(grid) = grid {
                arrays.extend_spectra(grid, self.read_spectra(&chunk, Species::Electrons)?.as_ref(), &gas);
            }
        }
        Ok(arrays)
    }
}

impl GasArrays {
    /// `spectra` is `None` if none of `gas` has electrons.
    fn extend_spectra(&mut self, grid: &Grid, spectra: Option<&super::Spectra>, gas: &[Gas]) {
        for (row, gas) in gas.iter().enumerate() {
            let (floor, cutoff) = spectra.map_or((0.0, 0.0), |spectra| spectra.range(row));
            self.electron_floors.push(floor);
            self.electron_cutoffs.push(cutoff);
            for bin in 0..grid.bins() {
                let (norm, slope) = spectra.map_or((0.0, 0.0), |spectra| spectra.power_law(row, bin, gas.density));
                let (low, high) = grid.span(bin, floor, cutoff);
                let number = if norm > 0.0 { Bin::from_norm(low, high, norm, slope).number } else { 0.0 };
                self.electron_numbers.push(number as f32);
                self.electron_slopes.push(slope as f32);
            }
        }
    }
}
