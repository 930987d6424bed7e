//! A run from start to end: the choice of device, MPI, the loop, resume and sweeps.

pub(crate) mod check;
#[cfg(feature = "mpi")]
mod cluster;
pub(crate) mod collide;
pub(crate) mod engine;
pub(crate) mod in_memory;
pub(crate) mod launcher;
pub(crate) mod library;
pub(crate) mod limit;
pub(crate) mod local;
pub(crate) mod optimise;
pub(crate) mod paper;
pub(crate) mod progress;
mod reopen;
pub(crate) mod resume;
pub(crate) mod selection;
pub(crate) mod single;
pub(crate) mod sweep;
pub(crate) mod workload;

use crate::error::Result;
use crate::model::uniform::model::Uniform;
use crate::model::velocity::measured;
use crate::model::velocity::start::Input;
use crate::settings::values::Nodes;
use crate::settings::{Key, Settings, default};
use crate::simulation::problem::Problem;
use crate::timings::{self, Part};

/// The initial state, if the settings name a file. Writes what is known of its box into them, and
/// converts any laboratory units.
pub(crate) fn input(settings: &mut Settings) -> Result<Option<Input>> {
    input_or(settings, None)
}

/// As [`input`], where `given` stands in for the file.
pub(crate) fn input_or(settings: &mut Settings, given: Option<Input>) -> Result<Option<Input>> {
    let input = placed_input(settings, given)?;
    measured::convert(settings, input.as_ref())?;
    Ok(input)
}

/// The initial state, from `given` or from any file that the settings name. Writes what is known of its box into them,
/// but converts no laboratory units, which a sweep leaves to each of its runs.
fn placed_input(settings: &mut Settings, given: Option<Input>) -> Result<Option<Input>> {
    engine::start_threads(settings)?;
    crate::output::input::read_tables(settings)?;
    let input = match (given, settings.initial_file()) {
        (Some(given), _) => Some(given),
        (None, Some(path)) => Some(crate::output::input::read(path, settings.array.as_deref(), settings.cells)?),
        (None, None) => None,
    };
    let origin = if let Some(Input::Array(samples)) = &input { samples.origin.clone() } else { None };
    settings.inherit(matches!(input, Some(Input::Radial(_))), origin.is_some());
    if let Some(origin) = origin {
        if !settings.has(Key::half_width) {
            settings.set_speeds(Key::half_width, &[origin.half_width])?;
        }
        if *settings.nodes.get_or_insert(default::nodes) == Nodes::Periodic && !settings.has(Key::centre) {
            settings.set_speeds(Key::centre, &origin.centre)?;
        }
    }
    Ok(input)
}

/// The problem that the settings ask for, with any file that they name.
pub(crate) fn problem(settings: &Settings) -> Result<Problem> {
    problem_or(settings, None)
}

/// As [`problem`], where `given` stands in for the file.
pub(crate) fn problem_or(settings: &Settings, given: Option<Input>) -> Result<Problem> {
    let mut settings = settings.clone();
    timings::measure(Part::SetUp, || {
        let input = input_or(&mut settings, given)?;
        Problem::new(&settings, input)
    })
}

/// The model on a uniform grid that the settings ask for, with any file that they name.
pub(crate) fn uniform(settings: &mut Settings) -> Result<Uniform> {
    let input = input(settings)?;
    Uniform::new(settings, input)
}
