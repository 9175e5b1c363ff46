//! How this process was started, by the environment that `mpirun` or Slurm gives it.

/// Slurm's plug-ins for PMIx, for PMI-2 and for Cray's PMI each set one of these. Without any, MPI cannot join the tasks.
const SIGNS_OF_MPI: [&str; 3] = ["PMIX_RANK", "PMI_SIZE", "PMI_CONTROL_PORT"];
/// Only Open MPI's `mpirun` and MPICH's set these.
const SIGNS_OF_MPIRUN: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"];

pub(crate) struct Launch {
    pub ranks: usize,
    /// Of those, the ones on this machine.
    pub ranks_here: usize,
    /// Whether another process tells of what is wrong with the command.
    pub is_silent: bool,
    /// Whether `srun` started it. Its tasks can be ranks, or each have work of its own.
    pub is_slurm_task: bool,
}

fn variable(names: [&str; 3]) -> Option<usize> {
    // Slurm writes the tasks of several machines as in "2(x4)".
    let number = |text: String| text.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    names.iter().find_map(|name| number(std::env::var(name).ok()?))
}

fn has_any(names: &[&str]) -> bool {
    names.iter().any(|name| std::env::var_os(name).is_some())
}

impl Launch {
    pub(crate) fn of_this_process() -> Self {
        let is_slurm_task = has_any(&["SLURM_STEP_NUM_TASKS"]) && !has_any(&SIGNS_OF_MPIRUN);
        let is_alone = is_slurm_task && !has_any(&SIGNS_OF_MPI);
        let started = variable(["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]);
        let ranks = started.filter(|_| !is_alone).unwrap_or(1).max(1);
        let here = variable(["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_STEP_TASKS_PER_NODE"]);
        let index = variable(["OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"]).unwrap_or(0);
        let is_silent = ranks > 1 && index > 0 && !is_slurm_task;
        Self { ranks, ranks_here: here.unwrap_or(1).clamp(1, ranks), is_silent, is_slurm_task }
    }

    /// The cores that this rank is bound to, but no more than its share of the machine's.
    pub(crate) fn usual_threads(&self) -> usize {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        let listing = std::fs::read_to_string("/proc/cpuinfo").ok();
        let cores = listing.map_or(allowed, |text| text.lines().filter(|line| line.starts_with("processor")).count());
        (cores / self.ranks_here).clamp(1, allowed)
    }
}
