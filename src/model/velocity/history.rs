//! What the run of a gas remembers of its past. Its size does not grow with the number of steps.

use serde::{Deserialize, Serialize};

use super::diagnostics::Diagnostics;
use super::gas::GasOutline;
use crate::physics::max_difference;
use crate::physics::moments::Moments;

/// A profile is kept as the run passes each of these shares of its final time.
const PROFILE_MARKS: [f64; 6] = [0.0, 1.0 / 32.0, 1.0 / 8.0, 1.0 / 4.0, 1.0 / 2.0, 1.0];
const MAX_PROFILES: usize = 7;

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

/// A relative change in each conserved quantity; the velocity's is in thermal speeds. What the equation does not keep
/// has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    pub mass: Option<f64>,
    pub velocity: Option<f64>,
    pub energy: Option<f64>,
}

impl Drift {
    /// The drift of a closed gas since its start.
    pub fn since_start(gas: &GasOutline, now: &Moments) -> Self {
        let dim = gas.grid.dim();
        let moved = max_difference(&now.velocity[..dim], &gas.moments.velocity[..dim]);
        Self {
            mass: Some(now.mass / gas.moments.mass - 1.0),
            velocity: Some(moved / gas.limit.spread().sqrt()),
            energy: Some(now.energy / gas.moments.energy - 1.0),
        }
    }

    fn larger(self, now: Self) -> Self {
        let larger = |before: Option<f64>, now: Option<f64>| Some(before.unwrap_or(0.0).max(now?.abs()));
        Self {
            mass: larger(self.mass, now.mass),
            velocity: larger(self.velocity, now.velocity),
            energy: larger(self.energy, now.energy),
        }
    }
}

/// A curve that a report draws for a few moments of a run.
pub(crate) trait Profile: Clone {
    fn time(&self) -> f64;

    fn peak(&self) -> f64;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GasHistory<P> {
    pub profiles: Vec<P>,
    /// The largest drift of each conserved quantity over the run.
    pub drift: Drift,
    /// `None` until the row of t = 0 is written.
    pub first: Option<Reading>,
    pub latest: Option<Reading>,
    /// The last step that was resolved.
    pub resolved: Option<Reading>,
}

impl<P> Default for GasHistory<P> {
    fn default() -> Self {
        Self { profiles: Vec::new(), drift: Drift::default(), first: None, latest: None, resolved: None }
    }
}

impl<P: Profile> GasHistory<P> {
    /// Whether the step to `t` passes one of the times at which a profile is kept. Ask before [`GasHistory::record`].
    pub fn passes_a_mark(&self, t: f64, t_end: f64) -> bool {
        let before = self.latest.map_or(-1.0, |reading| reading.t);
        PROFILE_MARKS.iter().any(|mark| before < mark * t_end && mark * t_end <= t)
    }

    /// Adds a profile. If that makes too many, the one that differs least from the one before it goes.
    pub fn add_profile(&mut self, profile: P) {
        self.profiles.push(profile);
        if self.profiles.len() <= MAX_PROFILES {
            return;
        }
        let growth = |index: usize| (self.profiles[index].peak() / self.profiles[index - 1].peak()).ln().abs();
        if let Some(index) = (1..self.profiles.len() - 1).min_by(|&a, &b| growth(a).total_cmp(&growth(b))) {
            self.profiles.remove(index);
        }
    }

    /// The profiles up to a time, whose own `last` makes if it was not kept.
    pub fn profiles_to(&self, t: f64, last: impl FnOnce() -> P) -> Vec<P> {
        let mut profiles = self.profiles.clone();
        if profiles.last().is_none_or(|profile| profile.time() < t) {
            profiles.push(last());
        }
        profiles
    }

    pub fn record(&mut self, row: &Diagnostics, drift: Drift, is_resolved: bool) {
        let distance = row.distances[0];
        self.drift = self.drift.larger(drift);
        self.latest = Some(Reading {
            t: row.t,
            entropy: row.entropy,
            min_f: row.min_f,
            max_f: row.max_f,
            core_mass: row.core_mass,
            l1_to_equilibrium: distance.is_finite().then_some(distance),
        });
        self.first = self.first.or(self.latest);
        if is_resolved {
            self.resolved = self.latest;
        }
    }
}
