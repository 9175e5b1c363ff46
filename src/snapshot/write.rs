//! Our own snapshots: Gadget-style HDF5.

use super::Side::{Downstream, Upstream};
use super::column::{CodeUnits, GADGET_UNITS, Scaling};
use super::{Column, Part};
use crate::base::math::kernel::Kernel;
use crate::base::ranks::SharedRows;
use crate::physics::background::Background;
use crate::physics::cosmic_rays::{Bins, Grid, Species};
use crate::physics::particles::{CrossingRecord, Dark, Gas};
use glam::DVec3;
use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, H5Type, Location};
use ndarray::ArrayView2;
use std::ops::Range;
use std::path::Path;

pub(super) const FORMAT_VERSION: u32 = 2;
pub(super) const VERSION_ATTRIBUTE: &str = "RadiorelicFormatVersion";

/// Particles written at a time.
const SLAB: usize = 2048;
/// Spectra are stored in chunks of this many particles; chunks without cosmic rays take no room.
const SPECTRA_CHUNK: usize = 256;

/// What a snapshot holds. A rank's particles are asked for by its own rows, so that no copy of them all is needed.
pub(crate) struct SnapshotContents<'a> {
    pub time: f64,
    pub redshift: f64,
    /// `None` for a static run.
    pub background: Option<Background>,
    pub period: Option<DVec3>,
    pub kernel: Kernel,
    /// Comoving; `None` without gravity.
    pub softening: Option<f64>,
    /// Of the CMB on which the electrons cool; `None` if they do not.
    pub cooling_redshift: Option<f64>,
    /// Whether the run has a magnetic field; its dataset is written either way.
    pub magnetic: bool,
    pub grids: Option<&'a [Grid; 2]>,
    /// Of each type: gas, dark matter, and a zoom's boundary.
    pub rows: [SharedRows; 3],
    /// Of the gas.
    pub motion: &'a (dyn Fn(usize) -> Dark + Sync),
    pub gas: &'a (dyn Fn(usize) -> Gas + Sync),
    pub record: &'a (dyn Fn(usize) -> CrossingRecord + Sync),
    /// By type and row.
    pub dark: &'a (dyn Fn(usize, usize) -> Dark + Sync),
    pub spectrum: &'a (dyn Fn(usize, Species) -> Option<Bins> + Sync),
    /// What only a simulation that goes on from here can read.
    pub restart: &'a mut dyn Iterator<Item = Vec<u8>>,
}

impl SnapshotContents<'_> {
    /// a and h.
    fn expansion(&self) -> Option<[f64; 2]> {
        Some([1.0 / (1.0 + self.redshift), self.background?.hubble_param])
    }
}

/// The group of one type of particles.
struct Particles {
    group: Group,
    expansion: Option<[f64; 2]>,
}

impl Particles {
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

pub(super) fn restart_path(section: usize) -> String {
    format!("Restart/Section{section}")
}

pub(super) fn momenta_path(species: Species) -> String {
    format!("CosmicRays/{}Momenta", ["Proton", "Electron"][species as usize])
}

/// The same contents give the same bytes: nothing records when it was written. Ranks without a `path` get no rows to write,
/// and go through the same steps with a file in memory.
pub(crate) fn write_snapshot(path: Option<&Path>, mut contents: SnapshotContents) -> hdf5::Result<()> {
    let mut options = File::with_options();
    options.with_fcpl(|plist| plist.obj_track_times(false));
    if path.is_none() {
        options.with_fapl(|plist| plist.core_filebacked(false));
    }
    let file = options.create(path.unwrap_or(Path::new("radiorelic snapshot in memory")))?;
    write_restart(&file, &mut contents)?;
    let contents = &contents;
    write_header(&file, contents)?;
    let of_kind = |kind: usize| {
        Ok::<_, hdf5::Error>(Particles {
            group: group(&file, &format!("PartType{kind}"))?,
            expansion: contents.expansion(),
        })
    };
    let gas = of_kind(0)?;
    write_motion(&gas, &contents.rows[0], contents.motion)?;
    write_gas(&gas, contents)?;
    write_records(&gas, contents)?;
    for (kind, rows) in contents.rows.iter().enumerate().skip(1).filter(|(_, rows)| rows.total > 0) {
        write_motion(&of_kind(kind)?, rows, &|row| (contents.dark)(kind, row))?;
    }
    if let Some(grids) = contents.grids {
        group(&file, "CosmicRays")?;
        for (species, grid) in Species::BOTH.into_iter().zip(grids) {
            let edges = file
                .new_dataset_builder()
                .obj_track_times(false)
                .with_data(grid.edges())
                .create(&*momenta_path(species))?;
            text(&edges, "unit", Column::CosmicRays(species, Part::Cutoff).layout().unit)?;
            text(&edges, "LowerBoundary", if grid.is_open() { "open" } else { "closed" })?;
            write_spectra(&gas, contents, species, grid)?;
        }
    }
    drop(gas);
    file.flush()?;
    file.close()
}

fn group(file: &File, name: &str) -> hdf5::Result<Group> {
    file.create_group_builder().obj_track_times(false).create(name)
}

fn scalar<T: H5Type>(location: &Location, name: &str, value: T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(&value)
}

fn array<T: H5Type>(location: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    location.new_attr_builder().with_data(values).create(name).map(drop)
}

fn text(location: &Location, name: &str, value: &str) -> hdf5::Result<()> {
    scalar(location, name, FixedAscii::<64>::from_ascii(value).map_err(|cause| cause.to_string())?)
}

fn write_header(file: &File, contents: &SnapshotContents) -> hdf5::Result<()> {
    let CodeUnits { length, mass, velocity } = GADGET_UNITS;
    let header = group(file, "Header")?;
    let counts = [contents.rows[0].total as u32, contents.rows[1].total as u32, contents.rows[2].total as u32, 0, 0, 0];
    array(&header, "NumPart_ThisFile", &counts)?;
    array(&header, "NumPart_Total", &counts)?;
    array(&header, "NumPart_Total_HighWord", &[0u32; 6])?;
    array(&header, "MassTable", &[0.0; 6])?;
    scalar(&header, "NumFilesPerSnapshot", 1i32)?;
    scalar(&header, VERSION_ATTRIBUTE, FORMAT_VERSION)?;
    // With a box size of 0, yt finds the extent of an open box itself.
    let [a, h] = contents.expansion().unwrap_or([1.0; 2]);
    let period = contents.period.map(|size| size * h / (a * length));
    let time = contents.time * velocity / length;
    let background = contents.background;
    let values = [
        ("Time", background.map_or(time, |_| a)),
        ("BoxSize", period.map_or(0.0, DVec3::max_element)),
        ("Redshift", background.map_or(0.0, |_| contents.redshift)),
        ("Omega0", background.map_or(0.0, |background| background.omega_matter)),
        // yt takes a run with exactly 0 here for a static one.
        ("OmegaLambda", background.map_or(0.0, |background| background.omega_lambda().max(1e-12))),
        ("HubbleParam", h),
        ("ObservationRedshift", contents.redshift),
    ];
    values.iter().try_for_each(|(name, value)| scalar(&header, name, *value))?;
    period.iter().try_for_each(|size| array(&header, "PeriodicBox", &size.to_array()))?;
    background.iter().try_for_each(|_| scalar(&header, "CosmicTime", time))?;
    contents.softening.iter().try_for_each(|softening| scalar(&header, "PlummerSoftening", softening / length))?;
    contents.cooling_redshift.iter().try_for_each(|redshift| scalar(&header, "CoolingRedshift", *redshift))?;
    scalar(&header, "Flag_Magnetic", i32::from(contents.magnetic))?;
    text(&header, "Code", "radiorelic")?;
    text(&header, "Kernel", contents.kernel.name())?;
    let units = group(file, "Units")?;
    let values = [
        ("UnitLength_in_cm", length),
        ("UnitMass_in_g", mass),
        ("UnitVelocity_in_cm_per_s", velocity),
        ("UnitTime_in_s", length / velocity),
    ];
    values.iter().try_for_each(|(name, value)| scalar(&units, name, *value))
}

fn create<T: H5Type>(particles: &Particles, column: Column, rows: usize, bins: usize) -> hdf5::Result<Dataset> {
    let builder = particles.group.new_dataset::<T>().obj_track_times(false);
    let dataset = match column.width() {
        Some(1) => builder.shape(rows).create(column.name())?,
        Some(width) => builder.shape((rows, width)).create(column.name())?,
        None => {
            builder.chunk((SPECTRA_CHUNK.min(rows), bins)).fill_value(0f32).shape((rows, bins)).create(column.name())?
        }
    };
    let layout = column.layout();
    let scaling = particles.scaling(column);
    let factors = [("a", scaling.a), ("h", scaling.h)].into_iter().filter(|(_, power)| *power != 0.0);
    let factors: String = factors.map(|(name, power)| format!(" {name}**{power}")).collect();
    text(&dataset, "unit", &format!("{}{factors}", layout.unit))?;
    // AREPO's attributes, which yt and pynbody know.
    let [length, mass, velocity] = layout.dimensions;
    let values = [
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

fn write_rows<T: H5Type>(dataset: &Dataset, start: usize, values: &[T]) -> hdf5::Result<()> {
    match dataset.shape().get(1) {
        None => dataset.write_slice(values, start..start + values.len()),
        Some(&width) => dataset.write_slice(
            ArrayView2::from_shape((values.len() / width, width), values)?,
            (start..start + values.len() / width, ..),
        ),
    }
}

/// Some `fields` of each row of a `table`.
fn fields_of<T: Copy>(table: &[T], row_width: usize, fields: Range<usize>) -> Vec<T> {
    let rows = table.chunks_exact(row_width);
    if fields.len() == 1 {
        return rows.map(|row| row[fields.start]).collect();
    }
    let mut values = Vec::with_capacity(rows.len() * fields.len());
    rows.for_each(|row| values.extend_from_slice(&row[fields.clone()]));
    values
}

/// One particle's values in a column. Those beyond its width are ignored.
type Values = [f64; 6];

fn one(value: f64) -> Values {
    [value; 6]
}

fn three(vector: DVec3) -> Values {
    [vector.x, vector.y, vector.z, 0.0, 0.0, 0.0]
}

/// Each column with the values that it takes from a particle.
type Getters<'a, P> = [(Column, &'a (dyn Fn(&P) -> Values + Sync))];

fn write_columns<P>(
    group: &Particles,
    rows: &SharedRows,
    particle: &(dyn Fn(usize) -> P + Sync),
    getters: &Getters<P>,
) -> hdf5::Result<()> {
    let width = |column: Column| column.width().unwrap_or(1);
    let is_double = |column: Column| {
        matches!(column, Column::Position | Column::Mass | Column::CrossingPosition | Column::CrossingTime)
    };
    let create = |&(column, _): &(Column, _)| {
        if is_double(column) {
            create::<f64>(group, column, rows.total, 0)
        } else {
            create::<f32>(group, column, rows.total, 0)
        }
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
    rows.stream([SLAB, row_width], tabulate, |slab, table: &[f64]| {
        let mut first = 0;
        for (&(column, _), dataset) in getters.iter().zip(&datasets) {
            let unit = group.unit(column);
            let mut values = fields_of(table, row_width, first..first + width(column));
            first += width(column);
            values.iter_mut().for_each(|value| *value /= unit);
            match is_double(column) {
                true => write_rows(dataset, slab.start, &values)?,
                false => write_rows(dataset, slab.start, &Vec::from_iter(values.iter().map(|value| *value as f32)))?,
            }
        }
        Ok(())
    })
}

fn write_motion(group: &Particles, rows: &SharedRows, particle: &(dyn Fn(usize) -> Dark + Sync)) -> hdf5::Result<()> {
    let dataset = create::<u64>(group, Column::Id, rows.total, 0)?;
    let ids = |own: Range<usize>| own.map(|row| particle(row).id).collect();
    rows.stream([SLAB, 1], ids, |slab, ids: &[u64]| write_rows(&dataset, slab.start, ids))?;
    let getters: &Getters<Dark> = &[
        (Column::Position, &|dark| three(dark.position)),
        (Column::Velocity, &|dark| three(dark.velocity)),
        (Column::Mass, &|dark| one(dark.mass)),
    ];
    write_columns(group, rows, particle, getters)
}

fn write_gas(group: &Particles, contents: &SnapshotContents) -> hdf5::Result<()> {
    let getters: &Getters<Gas> = &[
        (Column::Density, &|gas| one(gas.density)),
        (Column::InternalEnergy, &|gas| one(gas.internal_energy)),
        (Column::SmoothingLength, &|gas| one(gas.smoothing_length)),
        (Column::MagneticField, &|gas| three(gas.magnetic_field)),
        (Column::UnresolvedField, &|gas| one(gas.unresolved_field)),
        (Column::Anisotropy, &|gas| gas.anisotropy.0.map(f64::from)),
        (Column::DownstreamAnisotropy, &|gas| gas.downstream.anisotropy.0.map(f64::from)),
        (Column::FreshShare, &|gas| one(gas.fresh.share)),
        (Column::FreshSlope, &|gas| one(gas.fresh.slope)),
        (Column::OlderCutoff, &|gas| one(gas.fresh.older_cutoff)),
        (Column::FrontDistance, &|gas| one(gas.crossing.distance)),
        (Column::DivergenceError, &|gas| one(gas.divergence_error)),
        (Column::Mach, &|gas| one(gas.shock.mach)),
        (Column::Dissipation, &|gas| one(gas.dissipation)),
        (Column::ShockNormal, &|gas| three(gas.shock.normal)),
        (Column::ShockSpeed, &|gas| one(gas.shock.speed)),
        (Column::ShockCompression, &|gas| one(gas.shock.compression)),
        (Column::ShockObliquity, &|gas| one(gas.shock.obliquity)),
        (Column::AlfvenSpeed, &|gas| one(gas.shock.alfven_speed)),
        (Column::CosmicRays(Species::Protons, Part::Pressure), &|gas| one(gas.cosmic_ray_pressure[0])),
        (Column::CosmicRays(Species::Electrons, Part::Pressure), &|gas| one(gas.cosmic_ray_pressure[1])),
    ];
    write_columns(group, &contents.rows[0], contents.gas, getters)
}

fn write_records(group: &Particles, contents: &SnapshotContents) -> hdf5::Result<()> {
    let getters: &Getters<CrossingRecord> = &[
        (Column::CrossingCount, &|record| one(record.count.into())),
        (Column::CrossingTime, &|record| one(record.time)),
        (Column::CrossingPosition, &|record| three(record.position)),
        (Column::CrossingNormal, &|record| three(record.normal)),
        (Column::CrossingSpeed, &|record| one(record.speed)),
        (Column::CrossingEnergy, &|record| one(record.dissipated_energy)),
        (Column::SideVelocity(Upstream), &|record| three(record.upstream_velocity)),
        (Column::SideDensity(Upstream), &|record| one(record.upstream.density)),
        (Column::SideInternalEnergy(Upstream), &|record| one(record.upstream.internal_energy)),
        (Column::SideField(Upstream), &|record| three(record.upstream.magnetic_field)),
        (Column::SideUnresolvedField(Upstream), &|record| one(record.upstream.unresolved_field)),
        (Column::SideVelocity(Downstream), &|record| three(record.downstream_velocity)),
        (Column::SideDensity(Downstream), &|record| one(record.downstream.density)),
        (Column::SideInternalEnergy(Downstream), &|record| one(record.downstream.internal_energy)),
        (Column::SideField(Downstream), &|record| three(record.downstream.magnetic_field)),
        (Column::SideUnresolvedField(Downstream), &|record| one(record.downstream.unresolved_field)),
    ];
    write_columns(group, &contents.rows[0], contents.record, getters)
}

fn write_restart(file: &File, contents: &mut SnapshotContents) -> hdf5::Result<()> {
    group(file, "Restart")?;
    for (index, section) in contents.restart.enumerate() {
        file.new_dataset_builder().obj_track_times(false).with_data(&section).create(&*restart_path(index))?;
    }
    Ok(())
}

fn write_spectra(group: &Particles, contents: &SnapshotContents, species: Species, grid: &Grid) -> hdf5::Result<()> {
    let count = contents.rows[0].total;
    let bins = grid.bins();
    let column = |part: Part| Column::CosmicRays(species, part);
    let per_bin = [Part::Number, Part::Energy, Part::Slope]
        .iter()
        .map(|&part| create::<f32>(group, column(part), count, bins))
        .collect::<hdf5::Result<Vec<_>>>()?;
    let floors = create::<f64>(group, column(Part::Floor), count, 0)?;
    let cutoffs = create::<f64>(group, column(Part::Cutoff), count, 0)?;
    // A row has the three quantities of each bin, and then the bytes of the floor and the cut-off.
    let width = 3 * bins + 4;
    let rest_energy = species.rest_energy();
    let tabulate = |own: Range<usize>| {
        let mut table = Vec::new();
        for (place, row) in own.clone().enumerate() {
            let Some(spectrum) = (contents.spectrum)(row, species) else { continue };
            table.resize(own.len() * width, 0f32);
            let row = &mut table[place * width..][..width];
            let laws = spectrum.power_laws(grid);
            row.iter_mut().zip(&laws).for_each(|(number, bin)| *number = bin.number as f32);
            row[bins..].iter_mut().zip(&laws).for_each(|(energy, bin)| *energy = (bin.energy * rest_energy) as f32);
            row[2 * bins..].iter_mut().zip(&laws).for_each(|(slope, bin)| *slope = bin.slope as f32);
            row[3 * bins..].copy_from_slice(bytemuck::cast_slice(&[spectrum.floor, spectrum.cutoff]));
        }
        table
    };
    contents.rows[0].stream([SPECTRA_CHUNK, width], tabulate, |chunk, table| {
        let fields = |first: usize, count: usize| fields_of(table, width, first..first + count);
        for (end, dataset) in [&floors, &cutoffs].into_iter().enumerate() {
            let mut values: Vec<f64> = bytemuck::pod_collect_to_vec(&fields(3 * bins + 2 * end, 2));
            values.resize(chunk.len(), 0.0);
            write_rows(dataset, chunk.start, &values)?;
        }
        let mut filled = per_bin.iter().enumerate().filter(|_| !table.is_empty());
        filled.try_for_each(|(part, dataset)| write_rows(dataset, chunk.start, &fields(part * bins, bins)))
    })
}
