//! `optimise`.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Request};
use super::worker::{OnInterrupt, Worker};
use crate::error::bad_input;
use crate::output::record::Record;
use crate::run::optimise::Optimiser;
use crate::run::optimise::goal::SearchRequest;
use crate::settings::values;

/// Returns the parts of the best run.
#[pyfunction]
pub(super) fn optimise<'py>(
    request: Request<'py>,
    goal: Option<&str>,
    purity: Option<f64>,
    keep: Option<f64>,
    seed: u64,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (settings, _) = request.open()?;
    let goal = goal.map(values::choice).transpose().map_err(|expected| bad_input!("goal: {expected}"))?;
    let folder = settings.out.clone();
    let record = Worker::<()>::new(settings.threads)?.call_with(listener, OnInterrupt::Wait, move |_| {
        let optimiser = Optimiser::new(&settings, SearchRequest { goal, purity, keep, seed })?;
        let Some(folder) = &settings.out else { return optimiser.run_in_memory() };
        optimiser.run("run")?;
        Record::read(folder, crate::run::problem)
    })?;
    let parts = convert::record(listener.py(), record)?;
    parts.set_item("folder", folder)?;
    Ok(parts)
}
