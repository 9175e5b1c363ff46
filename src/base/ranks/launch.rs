//! How this process was started, by the environment that `mpirun` or Slurm gives it.

pub(crate) struct Launch {
    pub ranks: usize,
    /// Of those, the ones on this machine.
    pub ranks_here: usize,
    pub is_first: bool,
}

fn variable(names: [&str; 3]) -> Option<usize> {
    // Slurm writes the tasks of several machines as in "2(x4)".
    let number = |text: String| text.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    names.iter().find_map(|name| number(std::env::var(name).ok()?))
}

impl Launch {
    pub(crate) fn of_this_process() -> Self {
        let ranks = variable(["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]).unwrap_or(1).max(1);
        let here = variable(["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE"]);
        let index = variable(["OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"]);
        Self { ranks, ranks_here: here.unwrap_or(1).clamp(1, ranks), is_first: ranks == 1 || index.unwrap_or(0) == 0 }
    }

    /// The cores that this rank is bound to, but no more than its share of the machine's.
    pub(crate) fn usual_threads(&self) -> usize {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        let listing = std::fs::read_to_string("/proc/cpuinfo").ok();
        let cores = listing.map_or(allowed, |text| text.lines().filter(|line| line.starts_with("processor")).count());
        (cores / self.ranks_here).clamp(1, allowed)
    }
}
