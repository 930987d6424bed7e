//! `bne_gpu._core`, on which the package in `python/` stands. Keywords arrive as a config, so this knows no setting.

mod check;
mod convert;
mod operator;
mod optimise;
mod simulation;
mod threads;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::convert::Request;
use self::worker::once;
use crate::error::{Error, bad_input};
use crate::model::uniform::setup::Setup;
use crate::output::error_bars::ErrorBars;
use crate::output::record::Record;
use crate::output::report;
use crate::output::report::history::History;
use crate::run::collide::{Collision, announce};
use crate::run::engine::Engine;
use crate::run::limit::{self, Question};
use crate::run::single::{Ending, Prepared};
use crate::run::workload::Workload;
use crate::settings::{Key, Settings, cases};

/// Runs in the folder that the settings name, and returns that. A run that diverges has left it whole too.
#[pyfunction]
fn run(request: Request<'_>, listener: &Bound<'_, PyAny>) -> PyResult<Option<PathBuf>> {
    let (settings, given) = request.open()?;
    if settings.out.is_none() {
        return Ok(None);
    }
    once(settings.threads, listener, move || match Prepared::new(&settings, given)?.start("run")? {
        Ending { outcome: Ok(()) | Err(Error::Diverged(_)), .. } => Ok(settings.out),
        Ending { outcome, .. } => outcome.map(|()| None),
    })
}

#[pyfunction]
fn load<'py>(folder: PathBuf, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
    convert::record(listener.py(), once(None, listener, move || Record::read(&folder, crate::run::problem))?)
}

/// The report of a run, from its whole summary, its config, the columns of its diagnostics and any error bars.
#[pyfunction]
fn draw_report(
    summary: &str,
    config: &str,
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
    error_bars: &str,
) -> PyResult<String> {
    let unreadable = |cause: serde_json::Error| bad_input!("cannot draw this run: {cause}");
    let summary = serde_json::from_str(summary).map_err(unreadable)?;
    let config = serde_json::from_str(config).map_err(unreadable)?;
    let error_bars: Option<ErrorBars> = serde_json::from_str(error_bars).map_err(unreadable)?;
    Ok(report::run::draw(&summary, &config, History::new(names, rows.into_iter().map(Ok))?, error_bars.as_ref()))
}

/// The settings with every choice made, in the code's units, and whether they were a laboratory's.
#[pyfunction]
fn resolve(request: Request<'_>, listener: &Bound<'_, PyAny>) -> PyResult<(String, f64, bool)> {
    let (settings, _) = request.open()?;
    once(settings.threads, listener, move || {
        let problem = crate::run::problem(&settings)?;
        let Some(gas) = problem.model.as_gas() else {
            return Err(bad_input!("{} has no velocity grid to sample a function on", problem.description.subject));
        };
        let half_width = gas.gas_outline().grid.half_width();
        Ok((problem.settings.to_plain_config().to_string(), half_width, settings.is_in_lab()))
    })
}

#[pyfunction]
fn collide<'py>(request: Request<'py>, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    let (mut settings, given) = request.open()?;
    let (grid, q) = once(settings.threads, listener, move || {
        let input = crate::run::input_or(&mut settings, given)?;
        let setup = Setup::new(&settings, input.as_ref())?;
        let engine = Engine::new(&settings, &Workload::of_operator(&setup.spec, 1.0))?;
        announce(&settings, &setup, &engine, input);
        let mut q = vec![0.0; setup.f.len()];
        Collision::new(&settings, &setup.spec, &engine)?.evaluate(&setup.f, &mut q)?;
        Ok((setup.spec.grid, q))
    })?;
    convert::array(listener.py(), vec![grid.n(); grid.dim()], q)
}

#[pyfunction]
fn equilibrium(
    request: Request<'_>,
    energy: Option<f64>,
    viscosity: bool,
    listener: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let (settings, given) = request.open()?;
    let has_temperature = request.flags()?.has(Key::temperature);
    if energy.is_some() && has_temperature {
        return Err(Error::Input("give energy or temperature, not both".into()).into());
    }
    let of_start = !has_temperature
        && (request.names_a_problem() || settings.initial_file().is_some() || settings.mixture.is_some());
    once(settings.threads, listener, move || {
        Ok(limit::answer(settings, given, Question { energy, viscosity, of_start })?.to_string())
    })
}

#[pyfunction]
fn devices(py: Python<'_>) -> String {
    py.detach(|| serde_json::json!(crate::gpu::adapters::all()).to_string())
}

/// Each case's name and config.
#[pyfunction(name = "cases")]
fn listed_cases() -> PyResult<Vec<(&'static str, String)>> {
    cases::CASES.iter().map(|&(name, _)| Ok((name, Settings::case(name)?.to_config().to_string()))).collect()
}

/// Runs the command, which takes over the process's signals, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::command(words))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        check::check_folder, check::check_result, collide, command, devices, draw_report, equilibrium, listed_cases,
        load, operator::Operator, optimise::optimise, resolve, run, simulation::Simulation, threads::finish,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
