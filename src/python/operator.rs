//! Q, set up once and evaluated often.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::convert::{self, Request};
use super::worker::Worker;
use crate::collision::kernel::Kernel;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::error::{Result, require};
use crate::messages;
use crate::model::uniform::setup::Setup;
use crate::model::velocity::samples::Samples;
use crate::model::velocity::{operator, start};
use crate::physics::grid::Grid;
use crate::run::collide::Collision;
use crate::run::engine::Engine;
use crate::run::workload::Workload;
use crate::settings::values::{Symmetry, vector};
use crate::settings::{Key, Settings, default};

/// `backend="auto"` chooses the device of an operator for this many evaluations.
const EXPECTED_CALLS: f64 = 1000.0;

#[pyclass(frozen, module = "bne_gpu._core")]
pub(super) struct Operator {
    worker: Worker<Collision>,
    grid: Grid,
}

/// The values of a Python function so far, and the first error that it raised.
type Tabulated = Arc<Mutex<(HashMap<[u64; 2], f64>, Option<PyErr>)>>;

/// A kernel that calls `function` once for each pair of lengths. An error makes it NaN, which no plan takes.
fn tabulating(function: Py<PyAny>, table: Tabulated) -> Kernel {
    Kernel::custom(move |z, y| {
        let (values, raised) = &mut *table.lock().unwrap_or_else(PoisonError::into_inner);
        if raised.is_some() || crate::interrupt::check().is_err() {
            return f64::NAN;
        }
        *values.entry([z.to_bits(), y.to_bits()]).or_insert_with(|| {
            let value =
                Python::try_attach(|py| function.bind(py).call1((z, y)).and_then(|value| value.extract::<f64>()));
            value.and_then(|value| value.map_err(|error| *raised = Some(error)).ok()).unwrap_or(f64::NAN)
        })
    })
}

/// An operator serves any state, so it may assume no symmetry. Only its defaults look at the settings' start.
fn specify(settings: &mut Settings, kernel: Option<Kernel>) -> Result<OperatorSpec> {
    settings.convert()?;
    start::refuse_slab(settings)?;
    settings.symmetry = Some(Symmetry::Off);
    let dim = settings.dim.unwrap_or(default::dim);
    let spec = match settings.half_width.filter(|_| settings.hbar_ratio.is_none()) {
        Some(half_width) => {
            let centre = vector("--centre", settings.centre.as_ref(), dim)?.unwrap_or_default();
            let grid = Grid::new(dim, settings.n.unwrap_or(default::n), half_width)?.with_box(centre, half_width);
            operator::from_settings(settings, grid, start::gas(settings, dim, 1.0, 1.0)?)?
        }
        None => Setup::new(settings, None)?.spec,
    };
    let Some(kernel) = kernel else { return Ok(spec) };
    require!(spec.scheme == Scheme::Spectral, "only the scheme spectral takes a kernel; drop scheme");
    let mut notes = Vec::new();
    settings.clone().drop_unused(&[Key::gamma, Key::c_phi, Key::unitarity], "the kernel is a function", &mut notes);
    for note in notes.iter() {
        messages::note(note);
    }
    Ok(OperatorSpec { kernel, ..spec })
}

#[pymethods]
impl Operator {
    #[new]
    fn new(request: Request<'_>, kernel: Option<Py<PyAny>>, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (mut settings, _) = request.open()?;
        let table = Tabulated::default();
        let worker = Worker::new(settings.threads)?;
        let kernel = kernel.map(|function| tabulating(function, Arc::clone(&table)));
        let grid = worker.call(listener, move |held| {
            let spec = specify(&mut settings, kernel)?;
            let engine = Engine::new(&settings, &Workload::of_operator(&spec, EXPECTED_CALLS))?;
            *held = Some(Collision::new(&settings, &spec, &engine)?);
            Ok(spec.grid)
        });
        // After an interruption the worker may hold the lock while it waits for the GIL.
        let raised = table.try_lock().ok().and_then(|mut table| table.1.take());
        raised.map_or(grid, Err).map(|grid| Self { worker, grid })
    }

    /// dim, n, the half-width and the centre.
    fn grid(&self) -> (usize, usize, f64, [f64; 3]) {
        (self.grid.dim(), self.grid.n(), self.grid.half_width(), self.grid.centre())
    }

    fn evaluate<'py>(
        &self,
        f: PyReadonlyArrayDyn<'py, f64>,
        listener: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let grid = self.grid;
        let shape = f.shape().to_vec();
        let f = Samples::new(&self.grid, convert::values(&f));
        let q = self.worker.with(listener, move |collision| {
            require!(shape == f.shape(), "the array has the shape {shape:?}, and this operator takes {:?}", f.shape());
            f.check_finite()?;
            let mut q = vec![0.0; grid.points()];
            collision.evaluate(&f.values, &mut q).map(|_| q)
        })?;
        convert::array(listener.py(), vec![grid.n(); grid.dim()], q)
    }
}
