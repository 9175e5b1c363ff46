//! The processes that share an observation under `mpirun`. Without the `mpi` feature there is only one.

use crate::base::error::{Error, Result};
#[cfg(feature = "mpi")]
use mpi::traits::{Communicator, CommunicatorCollectives};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranks {
    index: usize,
    count: usize,
}

impl Ranks {
    pub(crate) const ALONE: Self = Self { index: 0, count: 1 };

    /// How many processes a launcher has started, by its environment.
    pub(crate) fn launched() -> usize {
        ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]
            .iter()
            .find_map(|name| std::env::var(name).ok()?.parse().ok())
            .unwrap_or(1)
    }

    /// Runs `work` on every rank. One rank's error ends them all.
    #[cfg(feature = "mpi")]
    pub(crate) fn share<T>(work: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        if Self::launched() == 1 {
            return work(Self::ALONE);
        }
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::Failed("MPI could not be started".into()))?;
        let world = universe.world();
        work(Self { index: world.rank() as usize, count: world.size() as usize }).inspect_err(|error| {
            crate::base::log::Log::new(false).note(format_args!("error on rank {}: {error}", world.rank()));
            world.abort(error.exit_code().into())
        })
    }

    #[cfg(not(feature = "mpi"))]
    pub(crate) fn share<T>(work: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        match Self::launched() {
            1 => work(Self::ALONE),
            _ => Err(Error::Input(
                "this radiorelic is built without MPI; start one process, or build it with `--features mpi`".into(),
            )),
        }
    }

    /// The rank that writes the files.
    pub(crate) fn is_first(self) -> bool {
        self.index == 0
    }

    /// This rank's share of `items`.
    pub(crate) fn own<T>(self, items: Vec<T>) -> Vec<T> {
        items.into_iter().skip(self.index).step_by(self.count).collect()
    }

    /// Replaces `values` on every rank by their sum over all ranks.
    pub(crate) fn sum(self, values: &mut [f64]) {
        for _part in values.chunks_mut(1 << 22).filter(|_| self.count > 1) {
            #[cfg(feature = "mpi")]
            mpi::topology::SimpleCommunicator::world().all_reduce_into(
                &_part.to_vec()[..],
                _part,
                mpi::collective::SystemOperation::sum(),
            );
        }
    }

    /// Every rank's `own` values.
    pub(crate) fn gather<const N: usize>(self, own: [f64; N]) -> Vec<[f64; N]> {
        let mut all = vec![[0.0; N]; self.count];
        all[self.index] = own;
        self.sum(all.as_flattened_mut());
        all
    }
}
