//! Settings, arrays and records on their way between Python and the library.

use std::path::PathBuf;

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::error::{Result, require};
use crate::model::observer::Array;
use crate::model::velocity::radial::RadialColumns;
use crate::model::velocity::samples::{Origin, Samples};
use crate::model::velocity::start::Input;
use crate::output::record::{Columns, Record, Snapshot};
use crate::settings::Settings;
use crate::settings::table::Column;
use crate::settings::values::Initial;

/// What a call asks for. The package has a class of the same fields.
#[derive(FromPyObject)]
pub(super) struct Request<'py> {
    /// The keywords, as a config.
    keywords: String,
    /// A case or a config file that lies beneath them.
    case: Option<String>,
    config: Option<PathBuf>,
    /// An array or a table that stands for the initial file.
    array: Option<PyReadonlyArrayDyn<'py, f64>>,
    table: Option<Vec<(String, Vec<f64>)>>,
    /// The half-width, the centre and the condensed share of the run that the array comes from.
    origin: Option<(f64, Vec<f64>, f64)>,
}

impl Request<'_> {
    /// The keywords alone.
    pub fn flags(&self) -> Result<Settings> {
        let mut flags = Settings::from_keywords(&self.keywords)?.into_given();
        if self.array.is_some() || self.table.is_some() {
            flags.initial = Some(Initial::File("an array".into()));
        }
        Ok(flags)
    }

    pub fn names_a_problem(&self) -> bool {
        self.case.is_some() || self.config.is_some()
    }

    /// The start, if it is an array or a table.
    fn input(&self, cells: Option<usize>) -> Result<Option<Input>> {
        if let Some(table) = self.table.clone() {
            let columns: Vec<Column> = table.into_iter().map(|(heading, values)| Column { heading, values }).collect();
            let table = RadialColumns::new(&columns, |row| format!("row {row}"));
            return Ok(Some(Input::Radial(table.map_err(|error| error.within("the table"))?.into())));
        }
        let Some(array) = &self.array else { return Ok(None) };
        let samples =
            Samples::of_shape(array.shape(), cells, values(array)).map_err(|error| error.within("the array"))?;
        let origin =
            self.origin.clone().map(|(half_width, centre, condensed)| Origin { half_width, centre, condensed });
        Ok(Some(Input::Array(Samples { origin, ..samples })))
    }

    pub fn open(&self) -> Result<(Settings, Option<Input>)> {
        require!(self.case.is_none() || self.config.is_none(), "give a case or a config, not both");
        let settings = self.flags()?.over(Settings::beneath(self.case.as_deref(), self.config.as_deref())?)?;
        let input = self.input(settings.cells)?;
        Ok((settings, input))
    }

    /// As [`Request::open`], for keywords that are a run's own config. Nothing in it is chosen again.
    pub fn reopen(&self) -> Result<(Settings, Option<Input>)> {
        let settings = Settings::from_keywords(&self.keywords)?;
        let input = self.input(settings.cells)?;
        Ok((settings, input))
    }
}

/// The start of a run, which Python gets as an array or as a list of columns.
pub(super) struct Start(pub Input);

impl<'py> IntoPyObject<'py> for Start {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0 {
            Input::Array(samples) => Ok(array(py, samples.shape(), samples.values.to_vec())?.into_any()),
            Input::Radial(table) => {
                [&table.abscissa, &table.value].map(|column| (&column.heading, &column.values)).into_pyobject(py)
            }
        }
    }
}

/// The values of an array, in C order.
pub(super) fn values(array: &PyReadonlyArrayDyn<'_, f64>) -> Vec<f64> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[f64]>::to_vec)
}

pub(super) fn array<'py>(
    py: Python<'py>,
    shape: Vec<usize>,
    values: Vec<f64>,
) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    PyArray1::from_vec(py, values).reshape(shape)
}

pub(super) fn state<'py>(py: Python<'py>, state: Array<'_>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    array(py, state.shape(), state.values.into_owned())
}

fn columns<'py>(py: Python<'py>, table: &Columns) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    for (index, name) in table.names.iter().enumerate() {
        columns.set_item(name, PyArray1::from_iter(py, table.rows.iter().map(|row| row[index])))?;
    }
    Ok(columns)
}

/// What the package makes a `Result` of.
pub(super) fn record(py: Python<'_>, record: Record) -> PyResult<Bound<'_, PyDict>> {
    let snapshots = PyDict::new(py);
    for (step, snapshot) in record.snapshots {
        match snapshot {
            Snapshot::Held(array) => snapshots.set_item(step, state(py, array)?)?,
            Snapshot::File(path) => snapshots.set_item(step, std::path::absolute(&path).unwrap_or(path))?,
        }
    }
    let tables = PyDict::new(py);
    if let Some((name, table)) = &record.table {
        tables.set_item(name, columns(py, table)?)?;
    }
    let parts = PyDict::new(py);
    parts.set_item("summary", record.summary.brief().to_string())?;
    parts.set_item("whole_summary", json!(record.summary).to_string())?;
    parts.set_item("config", record.config.to_string())?;
    parts.set_item("diagnostics", columns(py, &record.diagnostics)?)?;
    parts.set_item("tables", tables)?;
    parts.set_item("axes", record.last.axes.iter().map(|axis| axis.nodes.clone()).collect::<Vec<_>>())?;
    parts.set_item("f", state(py, record.last)?)?;
    parts.set_item("snapshots", snapshots)?;
    Ok(parts)
}
