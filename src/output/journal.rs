//! What the recorder remembers of a run's past. The model's observer has a history of its own.

use serde::{Deserialize, Serialize};

use crate::model::warnings::Warnings;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Journal {
    pub warnings: Warnings,
    /// The last step that has rows in the model's own table.
    pub tabulated: Option<u64>,
    /// Wall-clock time, over every stretch of the run.
    pub seconds: f64,
}
