//! Where a run stands.

use serde::{Deserialize, Serialize};

use crate::physics::grid::Grid;

/// All that changes in a run, and so all that a checkpoint must hold to go on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub step: u64,
    pub t: f64,
    /// The step that led here; zero at the start.
    pub last_dt: f64,
    /// The adaptive step to try next.
    pub next_dt: Option<f64>,
    pub rejected_steps: u64,
    /// The velocity box.
    pub grid: Grid,
    /// The model's values.
    #[serde(skip)]
    pub f: Vec<f64>,
}

impl State {
    pub fn at_start(grid: Grid, f: Vec<f64>) -> Self {
        Self { step: 0, t: 0.0, last_dt: 0.0, next_dt: None, rejected_steps: 0, grid, f }
    }
}
