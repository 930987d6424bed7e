//! The size of an explicit step, fixed or adaptive.

use super::schedule::{Schedule, StepSize};
use crate::error::{Error, Result};
use crate::model::equation::{Explicit, Flow, Span, Step};
use crate::model::state::State;
use crate::physics::parallel::{gap, peak, sums};
use crate::settings::values::Stepper;

/// A step that changes y by less than this share of its peak is lost in the noise of f32.
const NOISE: f64 = 1e-5;

/// The error of a fixed step is not judged below this share of the peak, where those of the grid and of f32 lie.
const NEGLIGIBLE_ERROR: f64 = 1e-4;

fn distance(a: &[f64], b: &[f64]) -> f64 {
    sums(a, b, |a, b| [(a - b) * (a - b)])[0].sqrt()
}

/// Euler's error is half a step times the change in the rate.
fn euler_error(dt: f64, before: &[f64], after: &[f64]) -> f64 {
    0.5 * dt * gap(after, before)
}

/// The size of the next step, unless it is rejected.
pub(super) fn planned_step(schedule: &Schedule, state: &State, rate: &[f64]) -> f64 {
    match (schedule.step_size, state.next_dt) {
        (StepSize::Fixed(dt), _) | (_, Some(dt)) => dt,
        (StepSize::Adaptive(tolerance), None) => {
            let time_scale = peak(&state.y) / peak(rate);
            let share = if schedule.stepper == Stepper::Etdrk3 { tolerance.cbrt() } else { 0.25 * tolerance.sqrt() };
            (share * time_scale).min(0.25 * schedule.longest_step)
        }
    }
}

/// A state, from which one step is to be taken.
struct Start<'a> {
    equation: &'a mut dyn Explicit,
    schedule: &'a Schedule,
    state: &'a State,
    rate: &'a [f64],
}

impl Start<'_> {
    /// The state at the time `t`, and its error estimate if the stepper has one.
    fn attempt(&mut self, t: f64) -> Result<(State, Option<f64>)> {
        let stepper = self.schedule.stepper;
        let span = Span { start: self.state.t, end: t };
        let integrate = |y: &[f64], rate: &[f64], flow: &mut dyn Flow| stepper.advance(y, rate, span.length(), flow);
        let Step { advanced, auxiliary } = self.equation.step(self.state, self.rate, span, &integrate)?;
        let mut next = State { auxiliary, ..self.state.after(t, advanced.y) };
        next.count_evaluations(stepper.stages() as u64);
        Ok((next, advanced.error))
    }

    fn fixed_step(mut self, dt: f64) -> Result<(State, Vec<f64>)> {
        let (mut next, error) = self.attempt(self.schedule.end_of_fixed_step(self.state.t, dt))?;
        let next_rate = self.equation.rate_of(&next)?;
        let error = error.unwrap_or_else(|| euler_error(next.last_dt, self.rate, &next_rate));
        if error > NEGLIGIBLE_ERROR * peak(&self.state.y) {
            next.step_error = self.schedule.stepper.share_of_change(error / gap(&next.y, &self.state.y));
        }
        Ok((next, next_rate))
    }

    /// The longest step that is stable after this one. A Bose peak is stiffer than the schedule's longest step knows,
    /// and its rate shows in any step that moves y by more than noise.
    fn stable_step(&self, next: &State, next_rate: &[f64], peak: f64) -> f64 {
        let has_moved = gap(&next.y, &self.state.y) > NOISE * peak;
        if !has_moved {
            return self.schedule.longest_step;
        }
        let reach = if self.schedule.stepper == Stepper::Etdrk3 { 2.5 } else { 1.0 };
        self.schedule.longest_step.min(reach * distance(&next.y, &self.state.y) / distance(next_rate, self.rate))
    }

    /// The error of the step to `next` over what is allowed. `excess` is that ratio for a strong disturbance.
    ///
    /// A weak disturbance needs about the steps of a strong one. It is never given shorter ones than that, so that noise in
    /// the rate cannot hold a run back.
    fn excess(&self, next: &State, excess: f64, tolerance: f64) -> f64 {
        let order = self.schedule.stepper.stages().max(2) as f64;
        let always_enough = 2.0 * self.schedule.longest_step * tolerance.powf(1.0 / order);
        let of_disturbance = excess / self.equation.error_scale(next);
        let most = (next.last_dt / always_enough).powf(order);
        if of_disturbance > most { most.max(excess) } else { of_disturbance }
    }

    fn adaptive_step(mut self, tolerance: f64) -> Result<(State, Vec<f64>)> {
        let schedule = self.schedule;
        let now = self.state.t;
        let peak = peak(&self.state.y);
        let shortest = 1e-4 * tolerance.sqrt() * schedule.longest_step;
        let mut dt = planned_step(schedule, self.state, self.rate);
        for rejected in 0.. {
            if dt < shortest {
                break;
            }
            let (mut next, embedded_error) = self.attempt(schedule.landing(now, now + dt))?;
            // A rejected step spares the rate at its end, unless that is what rejects it.
            let mut next_rate = None;
            let error = match embedded_error {
                Some(error) => error,
                None => euler_error(next.last_dt, self.rate, next_rate.insert(self.equation.rate_of(&next)?)),
            };
            let excess = self.excess(&next, error / (tolerance * peak), tolerance);
            let resized = next.last_dt * schedule.stepper.resize(excess);
            if excess <= 1.0 {
                let next_rate = match next_rate {
                    Some(rate) => rate,
                    None => self.equation.rate_of(&next)?,
                };
                // A step cut short by a target says nothing against the one that was planned.
                let has_landed = next.t == schedule.target(now);
                next.next_dt =
                    Some(if has_landed { dt } else { resized.min(self.stable_step(&next, &next_rate, peak)) });
                next.rejected_steps += rejected;
                next.count_evaluations(rejected * (schedule.stepper.stages() as u64 - 1).max(1));
                return Ok((next, next_rate));
            }
            dt = resized;
        }
        Err(Error::Diverged("the time step has collapsed".into()))
    }
}

/// The next state, and its rate.
pub(super) fn step(
    equation: &mut dyn Explicit,
    schedule: &Schedule,
    state: &State,
    rate: &[f64],
) -> Result<(State, Vec<f64>)> {
    let start = Start { equation, schedule, state, rate };
    match schedule.step_size {
        StepSize::Fixed(dt) => start.fixed_step(dt),
        StepSize::Adaptive(tolerance) => start.adaptive_step(tolerance),
    }
}
