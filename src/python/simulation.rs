//! A run that Python steps, with nothing on the disk.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert;
use super::convert::{Request, Start};
use super::worker::Worker;
use crate::messages;
use crate::model::observer::Row;
use crate::run::in_memory::InMemoryRun;
use crate::run::local::Check;
use crate::run::single::Prepared;
use crate::settings::{Key, Settings};

#[pyclass(frozen, module = "bne_gpu._core")]
pub(super) struct Simulation {
    worker: Worker<InMemoryRun>,
    /// The latest row of the diagnostics.
    /// It and `is_finished` are read without waiting for the worker, so that another thread can watch a run.
    latest: Arc<Mutex<Row>>,
    is_finished: Arc<AtomicBool>,
}

fn note_unused(mut settings: Settings) {
    let mut notes = Vec::new();
    settings.drop_unused(
        &[Key::out, Key::checkpoint_every, Key::vtk, Key::force],
        "this run writes no folder",
        &mut notes,
    );
    for note in notes {
        messages::note(note);
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(request: Request<'_>, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (settings, given) = request.open()?;
        let worker = Worker::new(settings.threads)?;
        let (latest, is_finished) = worker.call(listener, move |held| {
            let Prepared { problem, engine, stopwatch } = Prepared::new(&settings, given)?;
            let run = held.insert(InMemoryRun::new(problem, &engine, Check::AtStartUp, stopwatch)?);
            note_unused(settings);
            Ok((Arc::clone(&run.recorder.store.latest), run.driver.is_finished()))
        })?;
        Ok(Self { worker, latest, is_finished: Arc::new(is_finished.into()) })
    }

    /// Takes up to this many steps, and returns whether the solution has diverged.
    fn advance(&self, steps: u64, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        let is_finished = Arc::clone(&self.is_finished);
        self.worker.with(listener, move |run| {
            run.advance(steps)?;
            is_finished.store(run.driver.is_finished(), Ordering::Relaxed);
            Ok(run.has_diverged())
        })
    }

    fn is_finished(&self) -> bool {
        self.is_finished.load(Ordering::Relaxed)
    }

    /// The latest row of the diagnostics.
    fn diagnostics(&self) -> Row {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn axes(&self, listener: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<f64>>> {
        let axes = self.worker.with(listener, |run| Ok(run.driver.problem.model.axes(&run.driver.state)))?;
        Ok(axes.into_iter().map(|axis| axis.nodes).collect())
    }

    fn field<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let array = self.worker.with(listener, |run| Ok(run.driver.problem.array(&run.driver.state).into_owned()))?;
        convert::state(listener.py(), array)
    }

    fn record<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let (record, start) = self
            .worker
            .with(listener, |run| Ok((run.to_record(), run.driver.problem.model.outline().input.clone())))?;
        let parts = convert::record(listener.py(), record)?;
        parts.set_item("start", start.map(Start))?;
        Ok(parts)
    }
}
