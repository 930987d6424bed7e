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
    /// Of Q, with those of rejected steps. A run that began in format 1 has no count.
    pub evaluations: Option<u64>,
    /// The velocity box.
    pub grid: Grid,
    /// The model's values.
    #[serde(skip)]
    pub f: Vec<f64>,
    /// What a multistep method knows of the steps before.
    pub memory: Option<Memory>,
    /// Times and values of whatever the model watches, to know when to stop.
    #[serde(default)]
    pub trail: Vec<[f64; 2]>,
    /// For a fixed step, its estimated error as a share of the change that it made.
    #[serde(skip)]
    pub step_error: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub order: usize,
    /// Steps since the size or the order changed.
    pub equal_steps: usize,
    /// Steps since the Jacobian was made.
    pub age: usize,
    /// By how much an iteration of Newton's method has lately shrunk its error.
    pub contraction: f64,
    /// Each is as long as the state's values.
    #[serde(skip)]
    pub vectors: Vec<Vec<f64>>,
}

impl State {
    pub fn at_start(grid: Grid, f: Vec<f64>) -> Self {
        let (evaluations, memory, trail) = (Some(1), None, Vec::new());
        Self {
            step: 0,
            t: 0.0,
            last_dt: 0.0,
            next_dt: None,
            rejected_steps: 0,
            evaluations,
            grid,
            f,
            memory,
            trail,
            step_error: 0.0,
        }
    }

    /// The state one step on, which took this many rejections and evaluations.
    pub fn after(&self, t: f64, grid: Grid, f: Vec<f64>, rejected: u64, evaluations: u64) -> Self {
        Self {
            step: self.step + 1,
            t,
            last_dt: t - self.t,
            next_dt: self.next_dt,
            rejected_steps: self.rejected_steps + rejected,
            evaluations: self.evaluations.map(|before| before + evaluations),
            grid,
            f,
            memory: None,
            trail: self.trail.clone(),
            step_error: 0.0,
        }
    }
}
