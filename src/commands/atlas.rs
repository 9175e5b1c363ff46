//! Making the atlas of mergers, and checking it against fresh simulations.

use super::options::Options;
use crate::atlas::{Atlas, AtlasEntry, InterpolatedMerger, MergerShape, MergerStage, Survey};
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::math::mean;
use crate::formats::{Destination, Existing, Folder};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

const TABLE: &str = "mergers.txt";
const ATLAS_PARTICLES: usize = 30_000;
/// Of the fresh mergers, and of so many of the table's own that are run again.
const FINE_PARTICLES: usize = 100_000;
const FINE_RUNS: usize = 10;
/// Fewer mergers than this cannot be interpolated.
const FEWEST_RUNS: usize = 20;

/// Makes a table of so many `runs`, and sets so many `fresh` mergers beside it, or beside the built-in one if there are no
/// runs. Returns what is to be printed.
pub(crate) fn make_atlas(runs: usize, fresh: usize, options: &Options) -> Result<String> {
    let is_enough = runs >= FEWEST_RUNS || (runs == 0 && fresh > 0);
    require(is_enough, "runs", format!("must be at least {FEWEST_RUNS}, or 0 along with --fresh"))?;
    let existing = if options.existing == Existing::Replace { Existing::Replace } else { Existing::Keep };
    let names = vec![TABLE.to_owned()];
    let output =
        Destination { path: options.output.clone(), existing, inputs: Vec::new(), names, can_resume: false }.open()?;
    let folder = output.root();
    let entries_of =
        |stem: &str, shapes: &[MergerShape], particles: usize| entries_in(&folder, stem, shapes, particles, options);
    let mut lines = Vec::new();
    let shapes = MergerShape::spread(runs);
    let mut entries = entries_of("run", &shapes, ATLAS_PARTICLES)?;
    if runs > 0 {
        AtlasEntry::correct(&mut entries, &entries_of("fine", &shapes[..FINE_RUNS], FINE_PARTICLES)?);
        let path = folder.write(TABLE, AtlasEntry::write_all(&entries))?;
        lines.push(format!("wrote {}", path.display()));
    }
    if fresh > 0 {
        let own = (runs > 0).then(|| Atlas::new(&entries));
        let fresh = entries_of("fresh", &MergerShape::fresh(fresh), FINE_PARTICLES)?;
        lines.extend(errors(own.as_ref().unwrap_or_else(|| Atlas::built_in()), &fresh));
    }
    Ok(lines.join("\n"))
}

/// A table of the rms and the largest error at each age, among the mergers whose cores are not passing again.
fn errors(atlas: &Atlas, fresh: &[AtlasEntry]) -> Vec<String> {
    let measures: [fn(&MergerStage) -> f64; 4] = [
        MergerStage::core_separation,
        MergerStage::front_separation,
        |stage| stage.mach_at_nose(0),
        |stage| stage.mach_at_nose(1),
    ];
    let mut pairs: Vec<_> =
        fresh.iter().flat_map(|entry| atlas.beside(entry)).filter(|pair| !pair.2.has_returned).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let row = |pairs: &[(f64, &MergerStage, InterpolatedMerger)]| {
        let cells = measures.map(|measure| {
            let errors =
                pairs.iter().map(|(_, truth, predicted)| 100.0 * (measure(&predicted.stage) / measure(truth) - 1.0));
            let largest = errors
                .clone()
                .fold(0.0, |largest: f64, error| if error.abs() > largest.abs() { error } else { largest });
            format!("{:.1}%; {largest:+.0}%", mean(errors.map(|error| error * error)).sqrt())
        });
        format!("| {:.1} | {} | {} |", pairs[0].0, pairs.len(), cells.join(" | "))
    };
    let heading = "The atlas against fresh simulations, as the rms and the largest error:\n\n\
        | Gyr | Mergers | Cores' separation | Fronts' separation | Mach number, small halo | Mach number, large halo |\n\
        |---|---|---|---|---|---|";
    [heading.to_owned()].into_iter().chain(pairs.chunk_by(|a, b| a.0 == b.0).map(row)).collect()
}

/// Those that the folder holds are kept. Each thread makes one of the others at a time.
fn entries_in(
    folder: &Folder,
    stem: &str,
    shapes: &[MergerShape],
    particles: usize,
    options: &Options,
) -> Result<Vec<AtlasEntry>> {
    let log = options.log();
    let next = AtomicUsize::new(0);
    let name = |index: usize| format!("{stem}_{index:03}.json");
    let path = |index: usize| folder.path(&name(index));
    let work = || loop {
        let index = next.fetch_add(1, Ordering::Relaxed);
        let Some(&shape) = shapes.get(index) else { return Ok(()) };
        let is_kept = |kept: Survey| kept.shape == shape && kept.particles == particles;
        if !read(&path(index)).is_ok_and(is_kept) {
            log.note(format_args!("{stem} {} of {}", index + 1, shapes.len()));
            let survey = options
                .clone()
                .threads(1)
                .with_threads(|| Survey::run(shape, particles, index + 1, &Log::new(true)))?;
            let text = serde_json::to_string(&survey).map_err(|cause| Error::unwritable(&path(index), cause))?;
            folder.write(&name(index), text)?;
        }
    };
    let threads = options.with_threads(|| Ok(rayon::current_num_threads()))?;
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("a survey does not panic"))
    })?;
    let entry = |index: usize| {
        let problem = "is of a merger that has lost one of its fronts, and cannot be in the table";
        AtlasEntry::of(&read(&path(index))?).ok_or_else(|| Error::in_file(&path(index), problem))
    };
    (0..shapes.len()).map(entry).collect()
}

fn read(path: &Path) -> Result<Survey> {
    let text = std::fs::read_to_string(path).map_err(|cause| Error::unreadable(path, cause))?;
    serde_json::from_str(&text).map_err(|cause| Error::unreadable(path, cause))
}
