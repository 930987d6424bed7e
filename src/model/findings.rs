//! What a model has to say for the summary and the report.

use serde::{Deserialize, Serialize};

use crate::physics::Vector;
use crate::physics::grid::Grid;

/// f along v_x through the mean velocity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub t: f64,
    pub first_velocity: f64,
    pub spacing: f64,
    pub f: Vec<f64>,
}

impl Profile {
    pub fn new(t: f64, grid: &Grid, field: &[f64], through: Vector) -> Self {
        let [_, y, z] = grid.nearest_node(through);
        let f = (0..grid.n()).map(|x| field[grid.position([x, y, z])]).collect();
        Self { t, first_velocity: grid.centre()[0] + grid.offset(0), spacing: grid.spacing(), f }
    }
}

/// The measurements of a step that a summary quotes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub t: f64,
    pub entropy: f64,
    pub min_f: f64,
    pub max_f: f64,
    pub core_mass: f64,
    /// `None` where there is no limit state.
    pub l1_to_equilibrium: Option<f64>,
}

/// A condensing run beside its prediction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Condensate {
    /// m0.
    pub predicted_mass: f64,
    pub core_radius: f64,
    /// What the core holds in the limit: m0, and the part of the thermal cloud that lies there.
    pub predicted_core_mass: f64,
    /// What it held at the last resolved step.
    pub resolved_core_mass: Option<f64>,
}

/// The part of a summary that only the model can give.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub condensate: Option<Condensate>,
    /// Relative to max f, for a BKW run.
    pub error_against_exact: Option<f64>,
    pub limit_profile: Option<Profile>,
}
