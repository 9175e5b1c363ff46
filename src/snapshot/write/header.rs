//! The header, the units, and the groups that state the run's models.

use super::datasets::{array, group, scalar, text};
use super::{
    DIFFUSION_GROUP, FORMAT_VERSION, SEED_GROUP, SnapshotContents, SnapshotFile, TURBULENCE_GROUP, VERSION_ATTRIBUTE,
};
use crate::base::keys::KeyTable;
use crate::base::ranks::SharedRows;
use crate::base::units::{GYR, KPC};
use crate::physics::cosmic_rays::{AccelerationSettings, SeedElectrons};
use crate::snapshot::column::{CodeUnits, GADGET_UNITS};
use crate::snapshot::run_acceleration;
use glam::DVec3;
use hdf5::File;

pub(super) fn write_header(file: &File, contents: &SnapshotContents) -> hdf5::Result<()> {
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

pub(super) fn write_acceleration(file: &File, acceleration: &AccelerationSettings) -> hdf5::Result<()> {
    let group = group(file, run_acceleration::GROUP)?;
    let plain = |value: &toml::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    acceleration.to_table().iter().try_for_each(|(key, value)| text(&group, key, &plain(value)))
}

pub(super) fn write_seed_electrons(file: &File, seeds: &[SeedElectrons]) -> hdf5::Result<()> {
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

pub(super) fn write_turbulence(file: &File, contents: &SnapshotContents) -> hdf5::Result<()> {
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
