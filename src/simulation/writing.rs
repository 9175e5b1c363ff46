//! Handing the particles to a snapshot, in the order of their IDs.

use super::Simulation;
use super::motion::Motion;
use crate::base::ranks::SharedRows;
use crate::physics::cosmic_rays::AccelerationSettings;
use crate::snapshot::{SnapshotContents, SnapshotFile, write_snapshot};
use std::path::Path;

impl Simulation {
    /// A static run is meant to be observed at `redshift`. Dark matter that is heavier than `finest` is a zoom's boundary. All
    /// ranks take part, and those that write this kind of `file` have a `path`. Returns the datasets to which this rank has
    /// written a value that is not finite.
    pub(crate) fn write_snapshot(
        &self,
        (file, path): (SnapshotFile, Option<&Path>),
        redshift: f64,
        finest: Option<f64>,
    ) -> hdf5::Result<Vec<String>> {
        let [gas, dark] = self.id_orders();
        let is_fine =
            |&index: &usize| finest.is_none_or(|mass| self.dark[index].mass * self.scales.mass <= 1.001 * mass);
        let dark: [Vec<usize>; 2] = dark.into_iter().partition::<Vec<_>, _>(is_fine).into();
        let background = self.physics.background;
        let redshift = background.map_or(redshift, |background| background.redshift_at(self.time()));
        let writers = if matches!(file, SnapshotFile::Whole) { 1 } else { self.ranks.count() };
        let rows = |motion: &[Motion], order: &[usize]| {
            SharedRows::new(self.ranks, writers, order.iter().map(|&index| motion[index].id))
        };
        let contents = SnapshotContents {
            file,
            time: self.time(),
            redshift,
            background,
            period: self.period(),
            kernel: self.scheme.kernel,
            softening: self.physics.softening,
            cooling_redshift: self.physics.cooling_redshift(1.0 / (1.0 + redshift)),
            acceleration: (self.physics.cosmic_rays.as_ref())
                .map(|rays| AccelerationSettings::new(&rays.acceleration, rays.reaccelerates_fossils)),
            seed_electrons: self.physics.cosmic_rays.as_ref().map_or(&[], |rays| &rays.seed_electrons),
            turbulence: self.physics.turbulence,
            momentum_diffusion: self.physics.momentum_diffusion(),
            magnetic: self.scheme.magnetic,
            grids: self.physics.cosmic_rays.as_ref().map(|rays| &rays.grids),
            rows: [rows(&self.gas.motion, &gas), rows(&self.dark, &dark[0]), rows(&self.dark, &dark[1])],
            motion: &|row| self.moving(&self.gas.motion[gas[row]]),
            gas: &|row| self.gas(gas[row]),
            record: &|row| self.crossing_record(gas[row]),
            dark: &|kind, row| self.moving(&self.dark[dark[kind - 1][row]]),
            spectrum: &|row, species| self.spectrum(gas[row], species),
            restart: &mut self.restart_blocks(&gas, file),
        };
        write_snapshot(path, contents)
    }
}
