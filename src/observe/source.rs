//! Where the gas comes from: a snapshot that streams chunk by chunk, or one that is held in memory.

use crate::base::error::Result;
use crate::base::log::Log;
use crate::base::ranks::Ranks;
use crate::base::text::entries;
use crate::physics::cosmic_rays::Species;
use crate::physics::fronts::SurfaceCache;
use crate::physics::particles::{Gas, Sphere};
use crate::snapshot::{Chunk, Scratch, Snapshot, Spectra};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Chunks that are worked on at a time, at most.
const LARGEST_WAVE: usize = 16;

/// The snapshots in a run's folder or in its `snapshots`; none if `path` is no such folder.
pub(crate) fn snapshots_in(path: &Path) -> Vec<PathBuf> {
    let folder = Some(path.join("snapshots")).filter(|folder| folder.is_dir()).unwrap_or(path.to_owned());
    let is_ours = |path: &PathBuf| {
        let name = path.file_name().and_then(|name| name.to_str());
        name.and_then(|name| name.strip_prefix("snap_")?.strip_suffix(".hdf5")?.parse::<u32>().ok()).is_some()
    };
    let mut paths: Vec<PathBuf> = entries(&folder).into_iter().filter(is_ours).collect();
    paths.sort_by_key(|path| path.as_os_str().len());
    paths
}

/// Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Source {
    pub snapshot: Arc<Snapshot>,
    /// One for each chunk, once the snapshot is loaded.
    pub(super) loaded: Option<Arc<[LoadedChunk]>>,
    /// `None` until then too.
    pub(super) surface: Option<Arc<SurfaceCache>>,
    /// The temporary folder that holds the snapshot, and is removed with its last user.
    pub(super) scratch: Option<Arc<Scratch>>,
    /// `None` unless it is observed at a time between its own and another snapshot's.
    pub between: Option<Arc<Between>>,
}

pub(crate) struct Between {
    /// The one that is farther from that time.
    pub other: Source,
    pub time: f64,
}

/// All that an observation could ask of a chunk.
pub(crate) struct LoadedChunk {
    pub spheres: Vec<Sphere>,
    pub gas: Arc<Vec<Gas>>,
    pub electrons: Option<Arc<Spectra>>,
}

impl Source {
    pub(crate) fn new(snapshot: Snapshot) -> Self {
        Self::in_scratch(snapshot, None)
    }

    pub(crate) fn in_scratch(snapshot: Snapshot, scratch: Option<Arc<Scratch>>) -> Self {
        Self { snapshot: Arc::new(snapshot), loaded: None, surface: None, scratch, between: None }
    }

    /// At a `time` between its own and that of an `other`.
    pub(crate) fn towards(&self, other: &Self, time: f64) -> Self {
        Self { between: Some(Arc::new(Between { other: other.clone(), time })), ..self.clone() }
    }

    /// At which it is observed.
    pub(crate) fn time(&self) -> f64 {
        self.between.as_ref().map_or(self.snapshot.time, |between| between.time)
    }

    /// Its own, and any other that it is blended with.
    pub(crate) fn snapshots(&self) -> impl Iterator<Item = &Arc<Snapshot>> {
        [&self.snapshot].into_iter().chain(self.between.iter().map(|between| &between.other.snapshot))
    }

    /// The same snapshot, with its gas and its electrons' spectra in memory.
    pub(crate) fn load(&self, log: &Log) -> Result<Self> {
        if self.loaded.is_some() {
            return Ok(self.clone());
        }
        let snapshot = &self.snapshot;
        snapshot.require_gas()?;
        let grid = snapshot.grid(Species::Electrons).ok().filter(|_| snapshot.has_spectra(Species::Electrons));
        let bytes_each =
            size_of::<Sphere>() + size_of::<Gas>() + grid.map_or(0, |grid| 2 * size_of::<f32>() * grid.bins());
        let remedy = "observe it by its path, which streams it";
        crate::base::memory::require_room((bytes_each * snapshot.gas_count()) as f64, "snapshot", remedy)?;
        let columns = snapshot.particle_columns();
        snapshot.prepare(&columns, Ranks::ALONE)?;
        let read = |chunk: &Chunk, _: Option<&LoadedChunk>| {
            let electrons = if grid.is_some() { snapshot.read_spectra(chunk, Species::Electrons)? } else { None };
            let gas = snapshot.read_gas(chunk, &columns)?;
            Ok(LoadedChunk { spheres: Sphere::all_of(&gas), gas: Arc::new(gas), electrons: electrons.map(Arc::new) })
        };

        log.note(format_args!("loading {}", snapshot.path.display()));
        let loaded = self.collect(Ranks::ALONE, log, read)?;
        Ok(Self { loaded: Some(loaded.into()), surface: Some(Arc::default()), ..self.clone() })
    }

    /// Does `work` on several of this rank's chunks at once, and has `take` take the results in order.
    pub(crate) fn stream<T: Send>(
        &self,
        ranks: Ranks,
        log: &Log,
        work: impl Fn(&Chunk, Option<&LoadedChunk>) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        crate::base::memory::keep_freed_chunks();
        let chunks = ranks.own(self.snapshot.chunks().into_iter().enumerate());
        let work_on = |(index, chunk): &(usize, Chunk)| work(chunk, self.loaded.as_ref().map(|all| &all[*index]));
        let files = Some(&self.snapshot.files).filter(|_| self.loaded.is_none());
        files.map_or(Ok(()), |files| files.require_unchanged())?;
        let mut done = 0;
        for wave in chunks.chunks(rayon::current_num_threads().min(LARGEST_WAVE)) {
            log.check_stop()?;
            let results: Vec<Result<T>> = wave.par_iter().map(work_on).collect();
            results.into_iter().try_for_each(|result| take(result?))?;
            done += wave.len();
            log.advance(done as f64 / chunks.len() as f64);
        }
        if let Some(files) = files.filter(|_| ranks.is_first()) {
            // The results may be written later, and must then name the files that were read here.
            files.fingerprint()?;
            files.require_unchanged()?;
        }
        Ok(())
    }

    /// The same, with all the results kept.
    pub(crate) fn collect<T: Send>(
        &self,
        ranks: Ranks,
        log: &Log,
        work: impl Fn(&Chunk, Option<&LoadedChunk>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        self.stream(ranks, log, work, |result| {
            results.push(result);
            Ok(())
        })?;
        Ok(results)
    }

    pub(super) fn spheres<'a>(&self, chunk: &Chunk, loaded: Option<&'a LoadedChunk>) -> Result<Cow<'a, [Sphere]>> {
        match loaded {
            Some(loaded) => Ok(Cow::Borrowed(&loaded.spheres)),
            None => self.snapshot.read_spheres(chunk).map(Cow::Owned),
        }
    }
}
