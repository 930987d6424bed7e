//! How far a run still is from its steady state.
//!
//! A slow change says little by itself: a gas that diffuses over a long time changes slowly from the start. So the rate of
//! change is multiplied by the time over which it will last, and held against the size of whatever drives the gas.

use super::state::State;
use crate::physics::max_difference;

/// The names of the auxiliary values: the fields of [`Approach`], and what was watched at its mark.
const APPROACH: &str = "approach";
const MARKED: &str = "marked";

/// The rate is a mean over this share of the time so far. Noise then cancels in it.
const WINDOW_SHARE: f64 = 1.0 / 32.0;

/// A change of this size is round-off, in quantities of order one.
const ROUND_OFF: f64 = 1e-13;

/// What a model knows of the way to its steady state.
pub(crate) struct Scales {
    /// The size of what drives the gas, in the units of the watched quantities.
    pub drive: f64,
    /// No mode is known to take longer than this to decay.
    pub slowest_time: f64,
    /// The distance is known to be at least this share of the drive.
    pub least_distance: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Approach {
    /// The end of the last window.
    mark_time: f64,
    /// The mean rate of change of the watched quantities over the last window.
    rate: f64,
    /// The time in which the rate of change has lately fallen by a factor of e.
    decay_time: f64,
    /// The estimated distance to the steady state, over the drive.
    pub distance: f64,
    /// The estimated distance to the steady state one window earlier, over the drive.
    earlier_distance: f64,
}

impl Approach {
    pub fn of(state: &State) -> Self {
        let unknown = f64::INFINITY;
        match *state.auxiliary.get(APPROACH) {
            [mark_time, rate, decay_time, distance, earlier_distance] => {
                Self { mark_time, rate, decay_time, distance, earlier_distance }
            }
            _ => Self {
                mark_time: 0.0,
                rate: unknown,
                decay_time: unknown,
                distance: unknown,
                earlier_distance: unknown,
            },
        }
    }

    /// Whether a window ends at this state, so that [`Approach::update`] is due. A window has at least so many steps.
    pub fn is_due(state: &State, min_steps: f64) -> bool {
        let window = (WINDOW_SHARE * state.t).max(min_steps * state.last_dt);
        state.auxiliary.get(MARKED).is_empty() || state.t - Self::of(state).mark_time >= window
    }

    /// Ends a window. `watched` are the quantities that must settle, each scaled to be of order one.
    pub fn update(state: &mut State, watched: Vec<f64>, scales: &Scales) {
        let before = Self::of(state);
        let mut now = Self { mark_time: state.t, earlier_distance: before.distance, ..before };
        let marked = state.auxiliary.get(MARKED);
        if !marked.is_empty() {
            let window = state.t - before.mark_time;
            let change = max_difference(&watched, marked);
            now.rate = change / window;
            // A rate that has not fallen may last as long again as the run has.
            let e_folds = (before.rate / now.rate).ln();
            now.decay_time = if e_folds > 0.0 && e_folds.is_finite() { state.t.min(window / e_folds) } else { state.t };
            let remaining_change = now.rate * now.decay_time.max(scales.slowest_time);
            now.distance =
                if change < ROUND_OFF { 0.0 } else { (remaining_change / scales.drive).max(scales.least_distance) };
        }
        state.auxiliary.set(MARKED, watched);
        state
            .auxiliary
            .set(APPROACH, vec![now.mark_time, now.rate, now.decay_time, now.distance, now.earlier_distance]);
    }

    /// Ends a window of a run that leaps, and so must bound its distance by other means.
    pub fn bound(state: &mut State, change: f64, window: f64, distance: f64) {
        let rate = change / window;
        let distance = if change < ROUND_OFF { 0.0 } else { distance };
        // Each window then takes off about a factor of two.
        state.auxiliary.set(APPROACH, vec![state.t, rate, 2.0 * window, distance, Self::of(state).distance]);
    }

    /// It takes two windows in a row, since an oscillation can come back to where it was.
    pub fn is_within(self, tolerance: f64) -> bool {
        self.distance.max(self.earlier_distance) < tolerance
    }

    /// About when the distance will be within a tolerance.
    pub fn expected_end(self, t: f64, tolerance: f64) -> f64 {
        let e_folds = (self.distance / tolerance).ln().max(0.0);
        t + 2.0 * WINDOW_SHARE * t + e_folds * self.decay_time
    }
}
