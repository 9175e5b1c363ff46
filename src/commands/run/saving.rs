//! Writing a run's snapshots and checkpoints: as one file each, or in a piece for each rank.

use crate::base::error::{Error, Result};
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::formats::{Folder, write_whole};
use crate::pipeline::{CHECKPOINT, CHECKPOINT_PIECES, Resolved, piece_names};
use crate::simulation::Simulation;
use crate::snapshot::{SnapshotFile, checkpoint};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// With so many particles, the first rank would take some seconds to write all of a snapshot.
const FEWEST_PARTICLES_IN_PIECES: usize = 2_000_000;

/// A run's folder, as one rank has it.
pub(super) struct RunFolder<'a> {
    /// The first rank alone has it.
    folder: Option<&'a Folder<'a>>,
    path: &'a Path,
    resolved: &'a Resolved,
    ranks: Ranks,
    has_pieces: bool,
    /// The datasets of the present snapshot to which this rank has written a value that is not finite.
    not_finite: RefCell<Vec<String>>,
    log: &'a Log,
}

impl<'a> RunFolder<'a> {
    pub(super) fn new(
        folder: Option<&'a Folder>,
        path: &'a Path,
        resolved: &'a Resolved,
        particles: usize,
        log: &'a Log,
    ) -> Self {
        let ranks = resolved.ranks;
        let is_wanted = resolved.settings.simulation.file_pieces.map(|choice| choice.0);
        if ranks.is_alone() && is_wanted == Some(true) {
            log.warn("`file_pieces` has no effect in a single process");
        }
        let has_pieces = !ranks.is_alone() && is_wanted.unwrap_or(particles >= FEWEST_PARTICLES_IN_PIECES);
        Self { folder, path, resolved, ranks, has_pieces, not_finite: RefCell::default(), log }
    }

    /// Each rank writes the file that has its place among the `names`. All are on disk when this returns.
    fn write_pieces<E: Display>(
        &self,
        names: &[String],
        fill: impl FnOnce(&Path) -> std::result::Result<(), E>,
    ) -> Result<()> {
        let claim = |folder: &Folder| names.iter().try_for_each(|name| folder.claim(name).map(drop));
        self.ranks.agree(self.folder.map_or(Ok(()), claim))?;
        write_whole(self.path.join(&names[self.ranks.index()]), fill)?;
        self.ranks.agree(Ok(()))
    }

    /// In one file, whatever the size of the run.
    pub(super) fn write_single_snapshot(&self, simulation: &Simulation, name: &str) -> Result<PathBuf> {
        self.write_on_first_rank(simulation, name, SnapshotFile::Whole)
    }

    pub(super) fn write_snapshot(&self, simulation: &Simulation, name: &str) -> Result<PathBuf> {
        let path = match self.has_pieces {
            true => self.write_snapshot_in_pieces(simulation, name)?,
            false => self.write_single_snapshot(simulation, name)?,
        };
        self.warn_of_values_not_finite(name);
        Ok(path)
    }

    /// All ranks take part.
    fn warn_of_values_not_finite(&self, snapshot: &str) {
        let own: String = self.not_finite.take().iter().map(|dataset| format!("{dataset} ")).collect();
        let all = self.ranks.gather(own.into_bytes());
        for dataset in String::from_utf8_lossy(&all).split_whitespace().collect::<BTreeSet<_>>() {
            self.log.warn(format!(
                "{snapshot}: {dataset} has values that are not finite numbers. Check the pipeline's units and sizes, and do not \
                 rely on results that need this dataset"
            ));
        }
    }

    fn write_snapshot_in_pieces(&self, simulation: &Simulation, name: &str) -> Result<PathBuf> {
        let names = piece_names(name, self.ranks.count());
        let without_folders = |count: usize| {
            Vec::from_iter(names.iter().filter_map(|name| name.splitn(count + 1, '/').last()).map(String::from))
        };
        let siblings = without_folders(2);
        self.write_pieces(&names, |path| self.write_file(simulation, SnapshotFile::Piece(&siblings), Some(path)))?;
        self.write_on_first_rank(simulation, name, SnapshotFile::Index(&without_folders(1)))
    }

    fn write_file(&self, simulation: &Simulation, file: SnapshotFile, path: Option<&Path>) -> hdf5::Result<()> {
        let not_finite =
            simulation.write_snapshot((file, path), self.resolved.redshift(), self.resolved.outline.finest_mass)?;
        self.not_finite.borrow_mut().extend(not_finite);
        Ok(())
    }

    fn write_on_first_rank(&self, simulation: &Simulation, name: &str, file: SnapshotFile) -> Result<PathBuf> {
        match self.folder {
            Some(folder) => folder.write_with(name, |path| self.write_file(simulation, file, Some(path))),
            None => (self.write_file(simulation, file, None).map(|()| name.into()))
                .map_err(|cause| Error::unwritable(name.as_ref(), cause)),
        }
    }

    /// The names of the next checkpoint's pieces, which are not those of the last: that must stay whole meanwhile.
    pub(super) fn checkpoint_pieces(&self, last: &[String]) -> Vec<String> {
        if !self.has_pieces {
            return Vec::new();
        }
        let name = |set: char, rank: usize| format!("{CHECKPOINT_PIECES}/{set}.{rank}.bin");
        let set = if last.first() == Some(&name('a', 0)) { 'b' } else { 'a' };
        (0..self.ranks.count()).map(|rank| name(set, rank)).collect()
    }

    /// The checkpoint's own file starts with the run's `progress`. It has the particles too, unless there are `pieces`.
    pub(super) fn write_checkpoint(&self, simulation: &Simulation, progress: Vec<u8>, pieces: &[String]) -> Result<()> {
        let run = simulation.run_section();
        let particles: Box<dyn Iterator<Item = Vec<u8>>> = if pieces.is_empty() {
            Box::new(self.ranks.funnel(simulation.particle_sections().map(|section| vec![section])))
        } else {
            let stamp = checkpoint::stamp(&progress);
            let stamp = self.ranks.gather(vec![stamp])[0].to_le_bytes().to_vec();
            let sections = std::iter::once(stamp).chain(simulation.particle_sections());
            self.write_pieces(pieces, |path| checkpoint::write(path, sections))?;
            Box::new(std::iter::empty())
        };
        let Some(folder) = self.folder else {
            particles.for_each(drop);
            return Ok(());
        };
        folder.write_with(CHECKPOINT, |path| checkpoint::write(path, [progress, run].into_iter().chain(particles)))?;
        let is_piece = |name: &str| Path::new(name).starts_with(CHECKPOINT_PIECES);
        folder.remove(|name| is_piece(name) && !pieces.iter().any(|piece| piece == name))
    }
}
