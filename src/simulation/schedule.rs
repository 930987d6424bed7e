//! Where the steps of a run may end.

use crate::model::equation::is_same_time;
use crate::settings::values::Stepper;

/// The most steps in a run, for every stepper.
pub(super) const MAX_STEPS: u64 = 10_000_000;

/// A step that would leave less than this share of itself before a target goes all the way.
const SLIVER: f64 = 1e-6;

/// How the size of a step is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepSize {
    Fixed(f64),
    /// Each step is sized to meet this tolerance.
    Adaptive(f64),
}

pub(crate) struct Schedule {
    pub t_end: f64,
    pub step_size: StepSize,
    pub stepper: Stepper,
    /// The longest adaptive step.
    pub longest_step: f64,
    /// The snapshot times and the equation's breakpoints, in order.
    pub landing_times: Vec<f64>,
}

impl Schedule {
    /// Has an explicit stepper step from each of these times to the next, and end on the last.
    pub fn follow(&mut self, times: Vec<f64>) {
        self.t_end = times.last().copied().unwrap_or(self.t_end);
        self.step_size = StepSize::Fixed(2.0 * self.t_end);
        self.landing_times = times;
    }

    /// The next time that a step must land on.
    pub(super) fn target(&self, now: f64) -> f64 {
        let next = self.landing_times.partition_point(|&time| time <= now || is_same_time(time, now));
        match self.landing_times.get(next) {
            Some(&time) if time < self.t_end && !is_same_time(time, self.t_end) => time,
            _ => self.t_end,
        }
    }

    /// The end of a step from `now` that aims at `t`: the next target, if only a sliver would be left.
    pub(super) fn landing(&self, now: f64, t: f64) -> f64 {
        let target = self.target(now);
        if t > target - SLIVER * (t - now) { target } else { t }
    }

    /// The end of a fixed step. It is a multiple of `dt`, so that round-off does not pile up in t.
    pub(super) fn end_of_fixed_step(&self, now: f64, dt: f64) -> f64 {
        self.landing(now, ((now / dt + SLIVER).floor() + 1.0) * dt)
    }
}
