//! A run that Python steps, with nothing on the disk.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert;
use super::convert::Request;
use super::worker::Worker;
use crate::messages;
use crate::output::record::Columns;
use crate::run::in_memory::InMemoryRun;
use crate::run::single::Prepared;
use crate::settings::Settings;

#[pyclass(frozen, module = "bne_gpu._core")]
pub(super) struct Simulation(Worker<InMemoryRun>);

fn note_unused(mut settings: Settings) {
    let mut notes = Vec::new();
    settings.drop_unused(&["out", "checkpoint_every", "vtk", "force"], "this run writes no folder", &mut notes);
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
        worker.call(listener, move |held| {
            *held = Some(InMemoryRun::new(Prepared::new(&settings, given)?)?);
            note_unused(settings);
            Ok(())
        })?;
        Ok(Self(worker))
    }

    /// Takes up to this many steps, and returns whether the solution has diverged.
    fn advance(&self, steps: u64, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.with(listener, move |run| {
            run.advance(steps)?;
            Ok(run.has_diverged())
        })
    }

    fn is_finished(&self, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.with(listener, |run| Ok(run.driver.is_finished()))
    }

    /// The latest row of the diagnostics.
    fn diagnostics(&self, listener: &Bound<'_, PyAny>) -> PyResult<Vec<(String, f64)>> {
        self.0.with(listener, |run| {
            let Columns { names, rows } = &run.recorder.store.diagnostics;
            Ok(names.iter().cloned().zip(rows.last().cloned().unwrap_or_default()).collect())
        })
    }

    fn axes(&self, listener: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<f64>>> {
        let axes = self.0.with(listener, |run| Ok(run.driver.problem.model.axes(&run.driver.state)))?;
        Ok(axes.into_iter().map(|axis| axis.nodes).collect())
    }

    fn field<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let array = self.0.with(listener, |run| Ok(run.driver.problem.array(&run.driver.state).into_owned()))?;
        convert::state(listener.py(), array)
    }

    fn record<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        convert::record(listener.py(), self.0.with(listener, |run| Ok(run.to_record()))?)
    }
}
