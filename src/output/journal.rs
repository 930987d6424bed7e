//! What a run remembers of its past. Its size does not grow with the number of steps.

use serde::{Deserialize, Serialize};

use crate::physics::grid::Grid;
use crate::physics::{Vector, max_difference};
use crate::simulation::diagnostics::Diagnostics;
use crate::simulation::problem::{Problem, State};
use crate::simulation::warnings::{self, NYQUIST_LIMIT, Warning};

/// A profile is kept as the run passes each of these shares of its final time.
const PROFILE_MARKS: [f64; 6] = [0.0, 1.0 / 32.0, 1.0 / 8.0, 1.0 / 4.0, 1.0 / 2.0, 1.0];
const MOST_PROFILES: usize = 8;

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

/// The largest relative change over the run; the velocity's is in thermal speeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    pub mass: f64,
    pub velocity: f64,
    pub energy: f64,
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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Journal {
    pub warnings: Vec<Warning>,
    pub profiles: Vec<Profile>,
    pub drift: Drift,
    /// `None` until the row of t = 0 is written.
    pub first: Option<Reading>,
    pub latest: Option<Reading>,
    /// The last step that the grid resolved.
    pub resolved: Option<Reading>,
    /// Wall-clock time, over every stretch of the run.
    pub seconds: f64,
}

impl Journal {
    /// Takes in a step, and returns the warnings that are new with it.
    pub fn note(&mut self, problem: &Problem, state: &State, row: &Diagnostics) -> Vec<Warning> {
        let (start, now) = (problem.setup.moments, row.moments);
        self.drift = Drift {
            mass: self.drift.mass.max((now.mass / start.mass - 1.0).abs()),
            velocity: self
                .drift
                .velocity
                .max(max_difference(&now.velocity, &start.velocity) / problem.limit.spread().sqrt()),
            energy: self.drift.energy.max((now.energy / start.energy - 1.0).abs()),
        };
        let before = self.latest.map_or(-1.0, |reading| reading.t);
        if PROFILE_MARKS.iter().any(|mark| before < mark * problem.t_end && mark * problem.t_end <= row.t) {
            if self.profiles.len() >= MOST_PROFILES {
                self.profiles.remove(MOST_PROFILES / 2);
            }
            self.profiles.push(Profile::new(row.t, &state.grid, &state.f, start.velocity));
        }
        let fresh = warnings::fresh(problem, row, self.resolved.is_some(), &self.warnings);
        self.warnings.extend(fresh.iter().cloned());
        let Diagnostics { t, entropy, min_f, max_f, core_mass, distances: [distance, ..], .. } = *row;
        self.latest = Some(Reading {
            t,
            entropy,
            min_f,
            max_f,
            core_mass,
            l1_to_equilibrium: distance.is_finite().then_some(distance),
        });
        self.first = self.first.or(self.latest);
        if row.nyquist_share <= NYQUIST_LIMIT {
            self.resolved = self.latest;
        }
        fresh
    }
}
