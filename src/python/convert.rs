//! Settings, arrays and records on their way between Python and the library.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Error, Result, require};
use crate::model::start::Samples;
use crate::output::record::{Record, Snapshot, Table};
use crate::settings::Settings;
use crate::settings::values::Initial;

/// Keywords as a config, over a case or a config file, and any array that stands for the initial file.
#[derive(FromPyObject)]
pub(super) struct Request<'py>(String, Option<String>, Option<PathBuf>, Option<PyReadonlyArrayDyn<'py, f64>>);

impl Request<'_> {
    /// The keywords alone.
    pub fn flags(&self) -> Result<Settings> {
        // The place in a text that the user never saw would only mislead.
        let placeless = |error: Error| match error {
            Error::Input(message) if message.starts_with("line ") => {
                Error::Input(message.split_once(": ").map_or(message.as_str(), |parts| parts.1).into())
            }
            other => other,
        };
        let mut flags = Settings::from_bytes(self.0.as_bytes()).map_err(placeless)?.into_given();
        if self.3.is_some() {
            flags.initial = Some(Initial::File("an array".into()));
        }
        Ok(flags)
    }

    pub fn names_a_problem(&self) -> bool {
        self.1.is_some() || self.2.is_some()
    }

    pub fn open(&self) -> Result<(Settings, Option<Samples>)> {
        require!(self.1.is_none() || self.2.is_none(), "give a case or a config, not both");
        let settings = self.flags()?.over(Settings::beneath(self.1.as_deref(), self.2.as_deref())?)?;
        let samples = self.3.as_ref().map(|array| {
            Samples::of_shape(array.shape(), settings.cells, values(array)).map_err(|error| error.within("the array"))
        });
        Ok((settings, samples.transpose()?))
    }
}

/// In C order.
pub(super) fn values(array: &PyReadonlyArrayDyn<'_, f64>) -> Vec<f64> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec)
}

pub(super) fn array(py: Python<'_>, samples: Samples) -> PyResult<Bound<'_, PyArrayDyn<f64>>> {
    let shape = samples.shape();
    PyArray1::from_vec(py, Arc::unwrap_or_clone(samples.values)).reshape(shape)
}

fn columns<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    for (index, name) in table.names.iter().enumerate() {
        columns.set_item(name, PyArray1::from_iter(py, table.rows.iter().map(|row| row[index])))?;
    }
    Ok(columns)
}

/// What the package makes a `Result` of.
pub(super) fn record(py: Python<'_>, record: Record) -> PyResult<Bound<'_, PyDict>> {
    let (parts, snapshots) = (PyDict::new(py), PyDict::new(py));
    for (step, snapshot) in record.snapshots {
        match snapshot {
            Snapshot::Held(samples) => snapshots.set_item(step, array(py, samples)?)?,
            Snapshot::File(path) => snapshots.set_item(step, std::path::absolute(&path).unwrap_or(path))?,
        }
    }
    let tables = PyDict::new(py);
    record.table.iter().try_for_each(|(name, table)| tables.set_item(name, columns(py, table)?))?;
    parts.set_item("summary", record.summary.brief().to_string())?;
    parts.set_item("config", record.config.to_string())?;
    parts.set_item("diagnostics", columns(py, &record.diagnostics)?)?;
    parts.set_item("tables", tables)?;
    parts.set_item("f", array(py, record.last)?)?;
    parts.set_item("snapshots", snapshots)?;
    parts.set_item("report", record.report)?;
    Ok(parts)
}
