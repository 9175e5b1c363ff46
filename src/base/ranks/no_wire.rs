//! What stands in for `wire.rs` in a build without MPI, where there is never a second rank.

use super::{Launch, Ranks, Traffic};
use crate::base::error::{Error, Result};

pub(super) fn share(work: impl FnOnce(Ranks) -> Result<()>) -> Result<()> {
    let problem = "this radiorelic is built without MPI; start one process, or build it with `make build FEATURES=mpi`";
    match Launch::of_this_process() {
        // Many clusters offer MPI to every task, whether it is meant to use that or not.
        Launch { is_slurm_task: true, .. } => work(Ranks::ALONE),
        Launch { is_silent: true, .. } => Ok(()),
        _ => Err(Error::Input(problem.into())),
    }
}

pub(super) fn traffic() -> Traffic {
    Traffic::default()
}

pub(super) fn merge(_ranks: Ranks, own: Vec<u8>, _join: &dyn Fn(Vec<u8>, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    own
}

pub(super) fn announce(_ranks: Ranks, outgoing: &[&[u8]]) -> Vec<usize> {
    vec![0; outgoing.len()]
}

pub(super) fn exchange(_outgoing: &[&[u8]], _incoming: Vec<&mut [u8]>) {}
