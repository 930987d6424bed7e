//! Where a run stands.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// All that changes in a run, and so all that a checkpoint must hold to go on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub step: u64,
    pub t: f64,
    /// The step that led here; zero at the start.
    pub last_dt: f64,
    /// The adaptive step to try next.
    pub next_dt: Option<f64>,
    pub rejected_steps: u64,
    /// The evaluations of the rate so far, rejected steps included. A run that began in format 1 has no count.
    pub evaluations: Option<u64>,
    /// The unknowns of the equation.
    #[serde(skip)]
    pub y: Vec<f64>,
    #[serde(skip)]
    pub auxiliary: Auxiliary,
    /// What the multistep method knows of the steps before.
    pub memory: Option<StepperMemory>,
    /// For a fixed step, its estimated error as a share of the change that it made.
    #[serde(skip)]
    pub step_error: f64,
}

/// Named values that a model carries from step to step beside y, and which no stepper integrates: a box that moves, or
/// the guesses of a solver.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Auxiliary(pub BTreeMap<String, Vec<f64>>);

impl Auxiliary {
    /// The values under a name, which are none if it was never set.
    pub fn get(&self, name: &str) -> &[f64] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn set(&mut self, name: &str, values: Vec<f64>) {
        self.0.insert(name.to_owned(), values);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StepperMemory {
    pub order: usize,
    /// Steps since the size or the order changed.
    pub equal_steps: usize,
    /// Steps since the Jacobian was made.
    pub age: usize,
    /// The time at which the Jacobian was made.
    #[serde(default)]
    pub jacobian_time: f64,
    /// By how much an iteration of Newton's method has lately shrunk its error.
    pub contraction: f64,
    /// The values at which the Jacobian was made, and then the backward differences. Each is as long as y.
    #[serde(skip)]
    pub vectors: Vec<Vec<f64>>,
}

impl State {
    pub fn at_start(y: Vec<f64>) -> Self {
        Self { y, evaluations: Some(0), ..Self::default() }
    }

    /// The state one step on, at the time `t`, with the same auxiliary values.
    pub fn after(&self, t: f64, y: Vec<f64>) -> Self {
        Self {
            step: self.step + 1,
            t,
            last_dt: t - self.t,
            next_dt: self.next_dt,
            rejected_steps: self.rejected_steps,
            evaluations: self.evaluations,
            y,
            auxiliary: self.auxiliary.clone(),
            memory: None,
            step_error: 0.0,
        }
    }

    pub fn count_evaluations(&mut self, count: u64) {
        if let Some(evaluations) = &mut self.evaluations {
            *evaluations += count;
        }
    }
}
