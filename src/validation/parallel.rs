//! Running the variants of a case side by side.

use crate::base::error::Result;
use rayon::prelude::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The results in the order of the `variants`, or else the first error.
pub(super) fn run_each<V: Sync, R: Send>(variants: &[V], run: impl Fn(&V) -> Result<R> + Sync) -> Result<Vec<R>> {
    let mut results: Vec<Option<Result<R>>> = variants.iter().map(|_| None).collect();
    let run = &run;
    let mut jobs: Vec<Job> = Vec::new();
    for (variant, result) in variants.iter().zip(&mut results) {
        jobs.push(Box::new(move || *result = Some(run(variant))));
    }
    run_all(jobs);
    results.into_iter().flatten().collect()
}

/// The jobs are boxed, so that the parallel loop is compiled once and not for each case.
fn run_all(jobs: Vec<Job>) {
    jobs.into_par_iter().with_max_len(1).for_each(|job| job());
}
