//! A run from start to end: the choice of device, MPI, the loop, resume and sweeps.

#[cfg(feature = "mpi")]
mod cluster;
pub(crate) mod engine;
pub(crate) mod library;
pub(crate) mod local;
pub(crate) mod paper;
pub(crate) mod progress;
mod reopen;
pub(crate) mod resume;
pub(crate) mod single;
pub(crate) mod sweep;

use crate::error::Result;
use crate::model::start::Input;
use crate::settings::Settings;
use crate::simulation::problem::Problem;

/// The initial state, if the settings name a file.
pub(crate) fn input(settings: &Settings) -> Result<Option<Input>> {
    settings.initial_file().map(|path| crate::output::input::read(path, settings.array.as_deref())).transpose()
}

/// The problem that the settings ask for, with any file that they name.
fn problem(settings: &Settings) -> Result<Problem> {
    Problem::new(settings, input(settings)?)
}

/// How many processes an MPI launcher started, if one did.
fn launched_ranks() -> Option<usize> {
    let sized = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    sized.or_else(|| std::env::var_os("PMIX_RANK").map(|_| 1))
}

/// Runs `lead` in this process, or on rank 0 with the other ranks serving it. Returns the exit code.
pub(crate) fn launch(lead: fn() -> u8) -> Result<u8> {
    match launched_ranks() {
        #[cfg(feature = "mpi")]
        Some(_) => Ok(cluster::launch(lead)),
        #[cfg(not(feature = "mpi"))]
        Some(ranks @ 2..) => Err(crate::error::bad_input!(
            "this build has no MPI, so its {ranks} ranks would each do the whole job; install it with `--features mpi`"
        )),
        _ => Ok(lead()),
    }
}
