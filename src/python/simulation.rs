//! A run that Python steps, with nothing on the disk.

use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::convert::{self, Request};
use super::worker::Worker;
use crate::error::{Error, Result};
use crate::messages;
use crate::output::record::Kept;
use crate::run::engine::Engine;
use crate::run::single::{self, Prepared};
use crate::settings::{Note, Settings};

type Row = Vec<(String, f64)>;

struct Run {
    simulation: crate::Simulation,
    engine: Engine,
    kept: Kept,
    /// Why the last step failed, if it did so.
    divergence: Option<String>,
}

#[pyclass(frozen, module = "bne_gpu._core")]
pub(super) struct Simulation(Worker<Run>);

fn note_unused(mut settings: Settings) {
    let mut notes: Vec<Note> = Vec::new();
    settings.void(&["out", "checkpoint_every", "vtk", "force"], "this run writes no folder", &mut notes);
    notes.iter().for_each(|note| messages::note(note));
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(request: Request<'_>, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (settings, given) = request.open()?;
        let worker = Worker::new(settings.threads)?;
        worker.call(listener, move |held| {
            let ((mut simulation, engine), mut kept) = (Prepared::new(&settings, given)?.begin(), Kept::default());
            note_unused(settings);
            kept.timed(|kept| {
                single::connect(&mut simulation, &engine).and_then(|()| single::advance(&mut simulation, kept, 0))
            })?;
            *held = Some(Run { simulation, engine, kept, divergence: None });
            Ok(())
        })?;
        Ok(Self(worker))
    }

    /// Takes up to this many steps, and returns whether the solution has diverged.
    fn advance(&self, steps: u64, listener: &Bound<'_, PyAny>) -> PyResult<bool> {
        self.0.with(listener, move |Run { simulation, kept, divergence, .. }| {
            *divergence = match kept.timed(|kept| single::advance(simulation, kept, steps)) {
                Err(Error::Diverged(message)) => Some(message),
                other => other.map(|()| None)?,
            };
            Ok(divergence.is_some())
        })
    }

    /// Whether it is finished, its settings, and its latest row of diagnostics.
    fn status(&self, listener: &Bound<'_, PyAny>) -> PyResult<(bool, String, Row)> {
        self.0.with(listener, |Run { simulation, kept, .. }| {
            let row =
                kept.diagnostics.names.iter().cloned().zip(kept.diagnostics.rows.last().into_iter().flatten().copied());
            Ok((simulation.is_finished(), simulation.problem().settings.to_plain_config().to_string(), row.collect()))
        })
    }

    fn field<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        convert::array(
            listener.py(),
            self.0.with(listener, |Run { simulation, .. }| Ok(simulation.problem().samples(simulation.state())))?,
        )
    }

    fn record<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let record = self.0.with(listener, |Run { simulation, engine, kept, divergence }| {
            let stopped: Result<()> = if simulation.is_finished() { Ok(()) } else { Err(Error::Interrupted) };
            let outcome = divergence.clone().map_or(stopped, |message| Err(Error::Diverged(message)));
            kept.record_of(simulation.problem(), simulation.state(), &outcome, engine.hardware())
        })?;
        convert::record(listener.py(), record)
    }
}
