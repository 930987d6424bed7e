//! `check`, of a folder or of a result in memory.

use std::path::PathBuf;

use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use serde_json::json;

use super::convert::{self, Request};
use super::worker::once;
use crate::error::bad_input;
use crate::model::observer::Array;
use crate::output::record::{Columns, Record};
use crate::output::summary::Summary;
use crate::run::check;
use crate::run::engine::Engine;
use crate::settings::Settings;

#[pyfunction]
pub(super) fn check_folder(folder: PathBuf, accuracy: Option<f64>, listener: &Bound<'_, PyAny>) -> PyResult<String> {
    once(None, listener, move || Ok(json!(check::check_folder(&folder, &Settings::default(), accuracy)?).to_string()))
}

/// `request` has the run's own config and start, `times` those of its steps, and `last` its last state.
#[pyfunction]
pub(super) fn check_result(
    request: Request<'_>,
    summary: &str,
    times: Vec<f64>,
    last: PyReadonlyArrayDyn<'_, f64>,
    accuracy: Option<f64>,
    listener: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let (settings, given) = request.reopen()?;
    let summary: Summary =
        serde_json::from_str(summary).map_err(|cause| bad_input!("cannot check this run: {cause}"))?;
    let last = Array { axes: summary.axes.clone(), values: convert::values(&last).into() };
    if last.shape().iter().product::<usize>() != last.values.len() {
        return Err(bad_input!("this result's f has been replaced; check the result as it was returned").into());
    }
    let diagnostics = Columns { names: vec!["t".to_owned()], rows: times.into_iter().map(|t| vec![t]).collect() };
    let record = Record { summary, config: settings.to_config(), diagnostics, table: None, last, snapshots: [].into() };
    once(settings.threads, listener, move || {
        let problem = crate::run::problem_or(&settings, given)?;
        let engine = Engine::for_run(&problem)?;
        Ok(json!(check::check(&problem, &record, &engine, accuracy)?).to_string())
    })
}
