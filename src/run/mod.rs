//! A run from start to end: the choice of device, MPI, the loop, resume and sweeps.

#[cfg(feature = "mpi")]
mod cluster;
pub(crate) mod engine;
pub(crate) mod launcher;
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
use crate::model::uniform::Uniform;
use crate::settings::Settings;
use crate::settings::values::Nodes;
use crate::simulation::problem::Problem;

/// The initial state, if the settings name a file. Writes what is known of its box into them.
pub(crate) fn input(settings: &mut Settings) -> Result<Option<Input>> {
    engine::start_threads(settings)?;
    let Some(path) = settings.initial_file() else { return Ok(None) };
    let input = crate::output::input::read(path, settings.array.as_deref())?;
    let origin = if let Input::Array(samples) = &input { samples.origin.clone() } else { None };
    settings.inherit(matches!(input, Input::Radial(_)), origin.is_some());
    if let Some(origin) = origin {
        settings.half_width.get_or_insert(origin.half_width);
        if *settings.nodes.get_or_insert(Nodes::Periodic) == Nodes::Periodic {
            settings.centre.get_or_insert(origin.centre);
        }
    }
    Ok(Some(input))
}

/// The problem that the settings ask for, with any file that they name.
pub(crate) fn problem(settings: &Settings) -> Result<Problem> {
    let mut settings = settings.clone();
    let input = input(&mut settings)?;
    Problem::new(&settings, input)
}

/// The model on a uniform grid that the settings ask for, with any file that they name.
pub(crate) fn uniform(settings: &mut Settings) -> Result<Uniform> {
    let input = input(settings)?;
    Uniform::new(settings, input)
}
