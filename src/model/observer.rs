//! What is measured of a run, as named columns, arrays and findings.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::findings::Findings;
use super::state::State;
use super::warnings::Warnings;
use crate::physics::resample::Axis;

/// The names and values in one row of a table.
pub(crate) type Row = Vec<(&'static str, f64)>;

/// A state as its users get it: in `final.npy`, in a snapshot, or as `Result.f`.
#[derive(Clone)]
pub(crate) struct Array<'a> {
    pub axes: Vec<Axis>,
    /// In C order.
    pub values: Cow<'a, [f64]>,
}

impl Array<'_> {
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.nodes.len()).collect()
    }

    pub fn into_owned(self) -> Array<'static> {
        Array { axes: self.axes, values: Cow::Owned(self.values.into_owned()) }
    }
}

/// Turns the states of a run into what its folder and its report hold.
pub(crate) trait Observer {
    /// Measures a state, and raises any warning that holds for it. It is called once for each step, in order.
    ///
    /// Returns the step's row of `diagnostics.csv`. The columns `t`, `step` and `dt` are added where they are missing.
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row;

    /// The axes of a state's array.
    fn axes(&self, state: &State) -> Vec<Axis>;

    /// The values of a state's array, in C order.
    fn values<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        Cow::Borrowed(&state.y)
    }

    /// A state's rows in the table that the model's description names. Each starts with the column `t`.
    fn table_rows(&self, _state: &State) -> Vec<Row> {
        Vec::new()
    }

    /// What the summary, the report and a sweep say of a run that stands at this state.
    fn findings(&self, state: &State) -> Findings;

    /// What it remembers of the steps so far, as a JSON object for the checkpoint. Its size must not grow with them.
    fn history(&self) -> Value {
        json!({})
    }

    /// Takes back what [`Observer::history`] gave.
    fn restore(&mut self, _history: Value) -> serde_json::Result<()> {
        Ok(())
    }
}
