//! Processes that `mpirun` or `srun` started together.

use crate::error::{Error, Result, bad_input};

/// How many processes a launcher started, if one did.
fn launched_ranks() -> Option<usize> {
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
    let sized = sizes.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    // A rank above 0 proves that there are others.
    sized.or_else(|| Some(std::env::var("PMIX_RANK").ok()?.parse::<usize>().ok()?.saturating_add(1)))
}

/// The refusal of processes that would each do the whole job.
fn unjoined(ranks: usize, cause: &str, cure: &str) -> Error {
    bad_input!(
        "{cause}, so its {ranks} ranks would each do the whole job; {cure}. If Slurm's tasks are separate jobs, or this is \
         a shell from srun --pty, start with `env -u SLURM_STEP_NUM_TASKS -u PMI_SIZE -u PMIX_RANK bne-gpu`"
    )
}

/// Runs `lead` in this process, or on rank 0 with the other ranks serving it. Returns the exit code.
pub(crate) fn launch(lead: impl FnOnce() -> u8 + std::panic::UnwindSafe) -> Result<u8> {
    super::local::OWNS_PROCESS.store(true, std::sync::atomic::Ordering::Relaxed);
    let ranks = launched_ranks().unwrap_or(1);
    #[cfg(feature = "mpi")]
    if ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"].iter().any(|name| std::env::var_os(name).is_some()) {
        return super::cluster::launch(ranks, lead).map_err(|super::cluster::TooFewJoined(joined)| {
            let cause = format!("MPI joined only {joined} of the launcher's processes");
            unjoined(
                ranks,
                &cause,
                "use the mpirun of the MPI that this was built with, or the srun --mpi=… that suits it",
            )
        });
    }
    if ranks <= 1 {
        return Ok(lead());
    }
    Err(if cfg!(feature = "mpi") {
        unjoined(ranks, "srun has not set up MPI", "give srun --mpi=pmix")
    } else {
        unjoined(ranks, "this build has no MPI", "install it with `--features mpi`")
    })
}
