//! Groups, attributes, and the particles' datasets with their units.

use super::SnapshotFile;
use super::chunks::{ChunkWriter, compressed};
use crate::base::math::first_fault;
use crate::base::ranks::SharedRows;
use crate::snapshot::Column;
use crate::snapshot::column::{ColumnLayout, GADGET_UNITS, Scaling};
use bytemuck::Pod;
use glam::DVec3;
use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, H5Type, Location, Selection};
use std::cell::RefCell;
use std::ops::Range;

/// The particles in a chunk. It divides the number that are read at a time.
pub(super) const CHUNK: usize = 8192;
/// The same for spectra, whose chunks without cosmic rays take no room.
pub(super) const SPECTRA_CHUNK: usize = 512;

/// The group of one type of particles.
pub(super) struct ParticleGroup<'a> {
    pub group: Group,
    pub rows: &'a SharedRows,
    pub file: SnapshotFile<'a>,
    pub expansion: Option<[f64; 2]>,
    /// The datasets to which a value has been written that is not finite.
    pub not_finite: &'a RefCell<Vec<String>>,
}

impl ParticleGroup<'_> {
    /// Fills its datasets, unless they are an index's. `make` gives `width` values for each of some of this rank's particles,
    /// and `write` gets those of one chunk's rows.
    pub(super) fn fill<T: Pod + Send>(
        &self,
        [chunk_rows, width]: [usize; 2],
        make: impl Fn(Range<usize>) -> Vec<T> + Sync,
        mut write: impl FnMut(&mut ChunkWriter, Range<usize>, &[T]) -> hdf5::Result<()>,
    ) -> hdf5::Result<()> {
        if matches!(self.file, SnapshotFile::Index(_)) {
            return Ok(());
        }
        let mut writer = ChunkWriter::default();
        self.rows.stream([chunk_rows, width], make, |rows, values| write(&mut writer, rows, values))?;
        writer.flush()
    }

    /// Writes one chunk, and notes if a value in it is not finite.
    pub(super) fn write_reals<T: Pod + H5Type + Into<f64>>(
        &self,
        writer: &mut ChunkWriter,
        (dataset, first_row): (&Dataset, usize),
        values: &[T],
    ) -> hdf5::Result<()> {
        if first_fault(values.iter().map(|value| !(*value).into().is_finite())).is_some() {
            self.not_finite.borrow_mut().push(dataset.name());
        }
        writer.write(dataset, first_row, values)
    }

    /// Its rows lie in the datasets of the same name in the `pieces`.
    fn virtual_dataset<T: H5Type>(&self, name: &str, row: &[usize], pieces: &[String]) -> hdf5::Result<Dataset> {
        let whole = shape(self.rows.total, row);
        let source = format!("{}/{name}", self.group.name());
        let mut builder = self.group.new_dataset::<T>().obj_track_times(false).shape(&whole);
        for (piece, rows) in pieces.iter().zip((0..).map(|rank| self.rows.written_by(rank))) {
            if !rows.is_empty() {
                let own = shape(rows.len(), row);
                let place = if row.is_empty() { Selection::from(rows) } else { Selection::from((rows, ..)) };
                builder = builder.virtual_map(piece, &source, own, Selection::All, &whole, place);
            }
        }
        builder.create(name)
    }

    /// Gadget's, in which a static run has no factors of a and h.
    fn scaling(&self, column: Column) -> Scaling {
        let usual = column.scaling(GADGET_UNITS);
        if self.expansion.is_some() { usual } else { Scaling { a: 0.0, h: 0.0, ..usual } }
    }

    /// In physical cgs.
    fn unit(&self, column: Column) -> f64 {
        let Scaling { to_cgs, a: power_of_a, h: power_of_h } = self.scaling(column);
        self.expansion.map_or(to_cgs, |[a, h]| to_cgs * a.powf(power_of_a) * h.powf(power_of_h))
    }
}

pub(super) fn group(file: &File, name: &str) -> hdf5::Result<Group> {
    file.create_group_builder().obj_track_times(false).create(name)
}

pub(super) fn scalar<T: H5Type>(location: &Location, name: &str, value: T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub(super) fn array<T: H5Type>(location: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    location.new_attr_builder().with_data(values).create(name).map(drop)
}

pub(super) fn text(location: &Location, name: &str, value: &str) -> hdf5::Result<()> {
    scalar(location, name, FixedAscii::<64>::from_ascii(value).map_err(|cause| cause.to_string())?)
}

/// A `row` of one number has no axis.
fn shape(rows: usize, row: &[usize]) -> Vec<usize> {
    [&[rows], row].concat()
}

/// `bins` is the width of a column that has none of its own.
pub(super) fn create<T: H5Type>(
    particles: &ParticleGroup,
    column: Column,
    chunk_rows: usize,
    bins: usize,
) -> hdf5::Result<Dataset> {
    let row = column.width().map_or(vec![bins], |width| Vec::from_iter((width > 1).then_some(width)));
    let dataset = match particles.file {
        SnapshotFile::Index(pieces) => particles.virtual_dataset::<T>(column.name(), &row, pieces)?,
        _ => compressed::<T>(&particles.group, &shape(particles.rows.written(), &row), chunk_rows)
            .create(column.name())?,
    };
    let layout = column.layout();
    let scaling = particles.scaling(column);
    let factors = [("a", scaling.a), ("h", scaling.h)].into_iter().filter(|(_, power)| *power != 0.0);
    let factors: String = factors.map(|(name, power)| format!(" {name}**{power}")).collect();
    text(&dataset, "unit", &format!("{}{factors}", layout.unit))?;
    text(&dataset, "VarDescription", &description(&layout))?;
    let [length, mass, velocity] = layout.dimensions;
    let values = [
        // EAGLE's attributes, from which pynbody takes a dataset's unit.
        ("CGSConversionFactor", scaling.to_cgs),
        ("aexp-scale-exponent", scaling.a),
        ("h-scale-exponent", scaling.h),
        // AREPO's.
        ("to_cgs", scaling.to_cgs),
        ("a_scaling", scaling.a),
        ("h_scaling", scaling.h),
        ("length_scaling", length),
        ("mass_scaling", mass),
        ("velocity_scaling", velocity),
    ];
    values.iter().try_for_each(|(name, value)| scalar(&dataset, name, *value))?;
    Ok(dataset)
}

/// EAGLE's way to name a unit, as in `U_L^-3 U_M^1 [1e10 Msun/kpc**3]`.
fn description(layout: &ColumnLayout) -> String {
    let powers = ["U_L", "U_M", "U_V"].into_iter().zip(layout.dimensions).filter(|(_, power)| *power != 0.0);
    let powers: String = powers.map(|(unit, power)| format!("{unit}^{power} ")).collect();
    format!("{powers}[{}]", layout.unit)
}

/// Some `fields` of each row of a `table`.
pub(super) fn fields_of<T: Copy>(table: &[T], row_width: usize, fields: Range<usize>) -> Vec<T> {
    let rows = table.chunks_exact(row_width);
    if fields.len() == 1 {
        return rows.map(|row| row[fields.start]).collect();
    }
    let mut values = Vec::with_capacity(rows.len() * fields.len());
    rows.for_each(|row| values.extend_from_slice(&row[fields.clone()]));
    values
}

/// One particle's values in a column. Those beyond its width are ignored.
pub(super) type Values = [f64; 6];

pub(super) fn one(value: f64) -> Values {
    [value; 6]
}

pub(super) fn three(vector: DVec3) -> Values {
    [vector.x, vector.y, vector.z, 0.0, 0.0, 0.0]
}

/// Each column with the values that it takes from a particle.
pub(super) type Getters<'a, P> = [(Column, &'a (dyn Fn(&P) -> Values + Sync))];

pub(super) fn write_columns<P>(
    group: &ParticleGroup,
    particle: &(dyn Fn(usize) -> P + Sync),
    getters: &Getters<P>,
) -> hdf5::Result<()> {
    let width = |column: Column| column.width().unwrap_or(1);
    let is_double = |column: Column| {
        matches!(column, Column::Position | Column::Mass | Column::CrossingPosition | Column::CrossingTime)
    };
    let create = |&(column, _): &(Column, _)| {
        if is_double(column) { create::<f64>(group, column, CHUNK, 0) } else { create::<f32>(group, column, CHUNK, 0) }
    };
    let datasets = getters.iter().map(create).collect::<hdf5::Result<Vec<_>>>()?;
    let widths: Vec<usize> = getters.iter().map(|(column, _)| width(*column)).collect();
    let row_width: usize = widths.iter().sum();
    let tabulate = |own: Range<usize>| {
        let mut table = Vec::with_capacity((own.len() + 1) * row_width);
        for particle in own.map(particle) {
            // Copying all values and dropping the spare ones is quicker than copying a few.
            for ((_, get), width) in getters.iter().zip(&widths) {
                let end = table.len() + width;
                table.extend_from_slice(&get(&particle));
                table.truncate(end);
            }
        }
        table
    };
    group.fill([CHUNK, row_width], tabulate, |writer, slab, table: &[f64]| {
        let mut first = 0;
        for (&(column, _), dataset) in getters.iter().zip(&datasets) {
            let unit = group.unit(column);
            let mut values = fields_of(table, row_width, first..first + width(column));
            first += width(column);
            values.iter_mut().for_each(|value| *value /= unit);
            match is_double(column) {
                true => group.write_reals(writer, (dataset, slab.start), &values)?,
                false => {
                    let singles = Vec::from_iter(values.iter().map(|value| *value as f32));
                    group.write_reals(writer, (dataset, slab.start), &singles)?
                }
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::{CHUNK, Column, Getters, ParticleGroup, RefCell, SharedRows, SnapshotFile, group, one, write_columns};
    use crate::base::ranks::Ranks;

    #[test]
    fn a_value_that_is_not_finite_as_stored_is_noted_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let file = hdf5::File::create(folder.path().join("snapshot.hdf5")).unwrap();
        let not_finite = RefCell::default();
        let particles = ParticleGroup {
            group: group(&file, "PartType0").unwrap(),
            rows: &SharedRows::new(Ranks::default(), 1, (0..CHUNK as u32 + 2).map(u64::from)),
            file: SnapshotFile::Whole,
            expansion: None,
            not_finite: &not_finite,
        };
        let in_last_row = |row: usize, value: f64| one(if row > CHUNK { value } else { 2.0 });
        let getters: &Getters<usize> = &[
            (Column::Mach, &|row| in_last_row(*row, f64::NAN)),
            (Column::FreshSlope, &|row| in_last_row(*row, 1e30)),
            (Column::ShockCompression, &|row| in_last_row(*row, 1e60)),
        ];
        write_columns(&particles, &|row| row, getters).unwrap();
        let names = [Column::Mach, Column::ShockCompression].map(|column| format!("/PartType0/{}", column.name()));
        assert_eq!(*not_finite.borrow(), names);
        assert!(file.dataset(&names[0]).unwrap().read_raw::<f32>().unwrap()[CHUNK + 1].is_nan());
    }
}
