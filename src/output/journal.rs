//! What a run remembers of its past. Its size does not grow with the number of steps.

use serde::{Deserialize, Serialize};

use crate::model::Outline;
use crate::model::diagnostics::{Diagnostics, is_resolved};
use crate::model::findings::{Profile, Reading};
use crate::model::state::State;
use crate::model::warnings::{Kind, Warning};
use crate::simulation::problem::Problem;

/// A profile is kept as the run passes each of these shares of its final time.
const PROFILE_MARKS: [f64; 6] = [0.0, 1.0 / 32.0, 1.0 / 8.0, 1.0 / 4.0, 1.0 / 2.0, 1.0];
/// And each time that its peak has grown by this factor.
const PROFILE_GROWTH: f64 = 200.0;
const MOST_PROFILES: usize = 7;

/// Strips are thinned to half when there are more than this.
const MOST_STRIPS: usize = 128;

/// The largest relative change over the run; the velocity's is in thermal speeds. What the equation does
/// not keep has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    pub mass: Option<f64>,
    pub velocity: Option<f64>,
    pub energy: Option<f64>,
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
    /// The last step that has rows in the model's own table.
    pub tabulated: Option<u64>,
    /// Wall-clock time, over every stretch of the run.
    pub seconds: f64,
    /// Of a slab: its total energy at the start, and its density at every `1 << thinned` steps.
    pub first_energy: Option<f64>,
    #[serde(default)]
    pub strips: Vec<(f64, Vec<f64>)>,
    #[serde(default)]
    thinned: u32,
}

impl Journal {
    /// Takes in a step, and returns the warnings that are new with it.
    pub fn note(&mut self, problem: &Problem, state: &State, row: &Diagnostics) -> Vec<Warning> {
        let (Outline { moments: start, limit, .. }, now) = (problem.model.outline(), row.moments);
        let [mass, momentum @ .., energy] = problem.model.conserves();
        let moved = (0..row.grid.dim())
            .filter(|&axis| momentum[axis])
            .map(|axis| (now.velocity[axis] - start.velocity[axis]).abs());
        let heated = match row.slab {
            Some(_) => {
                (row.total_energy() - *self.first_energy.get_or_insert(row.total_energy()))
                    / (0.5 * start.kinetic_energy())
            }
            None => now.energy / start.energy - 1.0,
        };
        let worst = |before: Option<f64>, now: f64| before.unwrap_or(0.0).max(now.abs());
        self.drift = Drift {
            mass: mass.then(|| worst(self.drift.mass, now.mass / start.mass - 1.0)),
            velocity: moved.reduce(f64::max).map(|moved| worst(self.drift.velocity, moved / limit.spread().sqrt())),
            energy: energy.then(|| worst(self.drift.energy, heated)),
        };
        if state.step.trailing_zeros() >= self.thinned {
            self.strips.extend(problem.model.strip(state).map(|strip| (state.t, strip)));
        }
        if self.strips.len() > MOST_STRIPS {
            (self.strips, self.thinned) = (self.strips.iter().step_by(2).cloned().collect(), self.thinned + 1);
        }

        let before = self.latest.map_or(-1.0, |reading| reading.t);
        let marked = PROFILE_MARKS.iter().any(|mark| before < mark * problem.t_end && mark * problem.t_end <= row.t);
        let grown = self
            .profiles
            .last()
            .is_some_and(|last| !last.spectrum.is_empty() && row.central_f > PROFILE_GROWTH * last.peak());
        if marked || grown || problem.is_over(state) {
            self.profiles.push(problem.model.profile(state));
            // The one to go is that which differs least from the one before it.
            let growth = |index: &usize| (self.profiles[*index].peak() / self.profiles[index - 1].peak()).ln().abs();
            let dullest = (1..self.profiles.len() - 1).min_by(|a, b| growth(a).total_cmp(&growth(b)));
            if let Some(index) = dullest.filter(|_| self.profiles.len() > MOST_PROFILES) {
                self.profiles.remove(index);
            }
        }
        let open = Kind::ALL.into_iter().filter(|&kind| self.warnings.iter().all(|warning| warning.kind != kind));
        let check = |kind: Kind| {
            Some(Warning { kind, t: row.t, message: problem.warning(kind, state, row, self.resolved.is_some())? })
        };
        let fresh: Vec<Warning> = open.filter_map(check).collect();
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
        if is_resolved(row.nyquist_share) {
            self.resolved = self.latest;
        }
        fresh
    }
}
