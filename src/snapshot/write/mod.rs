//! Our own snapshots: Gadget-style HDF5.

pub(super) mod chunks;
mod datasets;

use super::ShockSide::{Downstream, Upstream};
use super::column::{CodeUnits, GADGET_UNITS};
use super::restart::RestartBlock;
use super::run_acceleration;
use super::{Column, SpectrumPart};
use crate::base::keys::KeyTable;
use crate::base::math::kernel::Kernel;
use crate::base::ranks::SharedRows;
use crate::base::units::{GYR, KPC};
use crate::physics::background::Background;
use crate::physics::cosmic_rays::{AccelerationSettings, Bins, DiffusionModel, Grid, SeedElectrons, Species};
use crate::physics::particles::{CrossingRecord, Dark, Gas};
use crate::physics::turbulence::Turbulence;
use datasets::{
    CHUNK, Getters, ParticleGroup, SPECTRA_CHUNK, array, create, fields_of, group, one, scalar, text, three,
    write_columns,
};
use glam::DVec3;
use hdf5::File;
use std::ops::Range;
use std::path::Path;

pub(super) const FORMAT_VERSION: u32 = 3;
pub(super) const VERSION_ATTRIBUTE: &str = "RadiorelicFormatVersion";
pub(super) const TURBULENCE_GROUP: &str = "Turbulence";
pub(super) const DIFFUSION_GROUP: &str = "CosmicRays/MomentumDiffusion";
pub(super) const SEED_GROUP: &str = "CosmicRays/SeedElectrons";

/// A node of a chunked dataset's tree has twice as many entries. With the default, the nodes would outweigh small datasets.
const CHUNK_TREE_RANK: u32 = 4;

/// Which file of a snapshot is written. The names are those of all its pieces, from that file's folder.
#[derive(Clone, Copy)]
pub(crate) enum SnapshotFile<'a> {
    /// The only one.
    Whole,
    /// One rank's, with a run of the rows of each dataset.
    Piece(&'a [String]),
    /// One whose virtual datasets show the pieces as one snapshot.
    Index(&'a [String]),
}

/// What a snapshot holds. A rank's particles are asked for by its own rows, so that no copy of them all is needed.
pub(crate) struct SnapshotContents<'a> {
    pub file: SnapshotFile<'a>,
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
    /// `None` without cosmic rays.
    pub acceleration: Option<AccelerationSettings>,
    pub seed_electrons: &'a [SeedElectrons],
    pub turbulence: Option<Turbulence>,
    pub momentum_diffusion: Option<DiffusionModel>,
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
    pub restart: &'a mut dyn Iterator<Item = (String, RestartBlock)>,
}

impl SnapshotContents<'_> {
    /// a and h.
    fn expansion(&self) -> Option<[f64; 2]> {
        Some([1.0 / (1.0 + self.redshift), self.background?.hubble_param])
    }
}

pub(super) fn momenta_path(species: Species) -> String {
    format!("CosmicRays/{}Momenta", ["Proton", "Electron"][species as usize])
}

/// The same contents give the same bytes: nothing records when it was written. Ranks without a `path` get no rows to write,
/// and go through the same steps with a file in memory.
pub(crate) fn write_snapshot(path: Option<&Path>, contents: SnapshotContents) -> hdf5::Result<()> {
    let mut options = File::with_options();
    options.with_fcpl(|plist| plist.obj_track_times(false).istore_k(CHUNK_TREE_RANK));
    if path.is_none() {
        options.with_fapl(|plist| plist.core_filebacked(false));
    }
    // Nobody else knows of the file until it is whole.
    super::hdf5::without_locks(&mut options)?;
    let file = options.create(path.unwrap_or(Path::new("radiorelic snapshot in memory")))?;
    super::restart::write(&file, contents.restart)?;
    let contents = &contents;
    write_header(&file, contents)?;
    let of_kind = |kind: usize| {
        Ok::<_, hdf5::Error>(ParticleGroup {
            group: group(&file, &format!("PartType{kind}"))?,
            rows: &contents.rows[kind],
            file: contents.file,
            expansion: contents.expansion(),
        })
    };
    let gas = of_kind(0)?;
    write_motion(&gas, contents.motion)?;
    write_gas(&gas, contents)?;
    write_records(&gas, contents)?;
    for kind in (1..contents.rows.len()).filter(|&kind| contents.rows[kind].total > 0) {
        write_motion(&of_kind(kind)?, &|row| (contents.dark)(kind, row))?;
    }
    if let Some(grids) = contents.grids {
        group(&file, "CosmicRays")?;
        for (species, grid) in Species::BOTH.into_iter().zip(grids) {
            let edges = file
                .new_dataset_builder()
                .obj_track_times(false)
                .with_data(grid.edges())
                .create(&*momenta_path(species))?;
            text(&edges, "unit", Column::CosmicRays(species, SpectrumPart::Cutoff).layout().unit)?;
            text(&edges, "LowerBoundary", if grid.is_open() { "open" } else { "closed" })?;
            write_spectra(&gas, contents, species, grid)?;
        }
    }
    contents.acceleration.iter().try_for_each(|acceleration| write_acceleration(&file, acceleration))?;
    write_seed_electrons(&file, contents.seed_electrons)?;
    write_turbulence(&file, contents)?;
    drop(gas);
    file.flush()?;
    file.close()
}

fn write_header(file: &File, contents: &SnapshotContents) -> hdf5::Result<()> {
    let CodeUnits { length, mass, velocity } = GADGET_UNITS;
    let header = group(file, "Header")?;
    let counts = |count: &dyn Fn(&SharedRows) -> usize| -> [u32; 6] {
        std::array::from_fn(|kind| contents.rows.get(kind).map_or(0, count) as u32)
    };
    let (files, in_this_file) = match contents.file {
        SnapshotFile::Piece(all) => (all.len(), counts(&SharedRows::written)),
        _ => (1, counts(&|rows| rows.total)),
    };
    array(&header, "NumPart_ThisFile", &in_this_file)?;
    array(&header, "NumPart_Total", &counts(&|rows| rows.total))?;
    array(&header, "NumPart_Total_HighWord", &counts(&|rows| (rows.total as u64 >> u32::BITS) as usize))?;
    array(&header, "MassTable", &[0.0; 6])?;
    scalar(&header, "NumFilesPerSnapshot", files as i32)?;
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
        // Without this, pynbody takes the age of a universe for the time.
        ("Time_GYR", contents.time / GYR),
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

fn write_acceleration(file: &File, acceleration: &AccelerationSettings) -> hdf5::Result<()> {
    let group = group(file, run_acceleration::GROUP)?;
    let plain = |value: &toml::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    acceleration.to_table().iter().try_for_each(|(key, value)| text(&group, key, &plain(value)))
}

fn write_seed_electrons(file: &File, seeds: &[SeedElectrons]) -> hdf5::Result<()> {
    if seeds.is_empty() {
        return Ok(());
    }
    let group = group(file, SEED_GROUP)?;
    let write =
        |name: &str, value: fn(&SeedElectrons) -> f64| array(&group, name, &Vec::from_iter(seeds.iter().map(value)));
    write("Slope", |seed| seed.slope)?;
    write("Cutoff", |seed| seed.cutoff)?;
    write("Birth_GYR", |seed| seed.birth / GYR)
}

fn write_turbulence(file: &File, contents: &SnapshotContents) -> hdf5::Result<()> {
    if let Some(turbulence) = contents.turbulence {
        let group = group(file, TURBULENCE_GROUP)?;
        scalar(&group, "EddySize_KPC", turbulence.eddy_size / KPC)?;
        scalar(&group, "ShockShare", turbulence.shock_share)?;
    }
    let Some(model) = contents.momentum_diffusion else { return Ok(()) };
    let group = group(file, DIFFUSION_GROUP)?;
    scalar(&group, "AccelerationTime_GYR", model.acceleration_time / GYR)?;
    model.shares.iter().try_for_each(|shares| array(&group, "CascadeShares", shares))
}

fn write_motion(group: &ParticleGroup, particle: &(dyn Fn(usize) -> Dark + Sync)) -> hdf5::Result<()> {
    let dataset = create::<u64>(group, Column::Id, CHUNK, 0)?;
    let ids = |own: Range<usize>| own.map(|row| particle(row).id).collect();
    group.fill([CHUNK, 1], ids, |writer, rows, ids: &[u64]| writer.write(&dataset, rows.start, ids))?;
    let getters: &Getters<Dark> = &[
        (Column::Position, &|dark| three(dark.position)),
        (Column::Velocity, &|dark| three(dark.velocity)),
        (Column::Mass, &|dark| one(dark.mass)),
    ];
    write_columns(group, particle, getters)
}

fn write_gas(group: &ParticleGroup, contents: &SnapshotContents) -> hdf5::Result<()> {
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
        (Column::MachError, &|gas| one(gas.crossing.mach_error)),
        (Column::DivergenceError, &|gas| one(gas.divergence_error)),
        (Column::Mach, &|gas| one(gas.shock.mach)),
        (Column::Dissipation, &|gas| one(gas.dissipation)),
        (Column::ShockNormal, &|gas| three(gas.shock.normal)),
        (Column::ShockSpeed, &|gas| one(gas.shock.speed)),
        (Column::ShockCompression, &|gas| one(gas.shock.compression)),
        (Column::ShockObliquity, &|gas| one(gas.shock.obliquity)),
        (Column::AlfvenSpeed, &|gas| one(gas.shock.alfven_speed)),
        (Column::CosmicRays(Species::Protons, SpectrumPart::Pressure), &|gas| one(gas.cosmic_ray_pressure[0])),
        (Column::CosmicRays(Species::Electrons, SpectrumPart::Pressure), &|gas| one(gas.cosmic_ray_pressure[1])),
    ];
    let of_turbulence: &Getters<Gas> = &[(Column::TurbulentEnergy, &|gas| one(gas.turbulent_energy))];
    let of_diffusion: &Getters<Gas> = &[
        (Column::DownstreamTurbulence, &|gas| one(gas.shocked_electrons.turbulent_energy.into())),
        (Column::DownstreamElectrons, &|gas| one(gas.shocked_electrons.energy.into())),
        (Column::ShockShare, &|gas| one(gas.shocked_electrons.share.into())),
    ];
    let of_turbulence = contents.turbulence.map_or(&[][..], |_| of_turbulence);
    let of_diffusion = contents.momentum_diffusion.map_or(&[][..], |_| of_diffusion);
    write_columns(group, contents.gas, &[getters, of_turbulence, of_diffusion].concat())
}

fn write_records(group: &ParticleGroup, contents: &SnapshotContents) -> hdf5::Result<()> {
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
    write_columns(group, contents.record, getters)
}

fn write_spectra(
    group: &ParticleGroup,
    contents: &SnapshotContents,
    species: Species,
    grid: &Grid,
) -> hdf5::Result<()> {
    let bins = grid.bins();
    let column = |part: SpectrumPart| Column::CosmicRays(species, part);
    let per_bin = [SpectrumPart::Number, SpectrumPart::Energy, SpectrumPart::Slope]
        .iter()
        .map(|&part| create::<f32>(group, column(part), SPECTRA_CHUNK, bins))
        .collect::<hdf5::Result<Vec<_>>>()?;
    let floors = create::<f64>(group, column(SpectrumPart::Floor), SPECTRA_CHUNK, 0)?;
    let cutoffs = create::<f64>(group, column(SpectrumPart::Cutoff), SPECTRA_CHUNK, 0)?;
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
    group.fill([SPECTRA_CHUNK, width], tabulate, |writer, rows, table| {
        if table.is_empty() {
            return Ok(());
        }
        let fields = |first: usize, count: usize| fields_of(table, width, first..first + count);
        for (end, dataset) in [&floors, &cutoffs].into_iter().enumerate() {
            writer.write::<f64>(dataset, rows.start, &bytemuck::pod_collect_to_vec(&fields(3 * bins + 2 * end, 2)))?;
        }
        (0..)
            .zip(&per_bin)
            .try_for_each(|(part, dataset)| writer.write(dataset, rows.start, &fields(part * bins, bins)))
    })
}
