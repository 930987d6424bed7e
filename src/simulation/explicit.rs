//! The size of an explicit step, fixed or adaptive.

use super::problem::{MOST_STEPS, Pace, Problem};
use crate::error::{Error, Result};
use crate::model::Rate;
use crate::model::state::State;
use crate::physics::parallel::{gap, peak, sums};
use crate::settings::values::Stepper;

fn distance(a: &[f64], b: &[f64]) -> f64 {
    sums(a, b, |a, b| [(a - b) * (a - b)])[0].sqrt()
}

/// The state at about time `t`, and its error estimate if the stepper has one.
fn attempt(problem: &mut Problem, state: &State, rate: &Rate, t: f64) -> Result<(State, Option<f64>)> {
    let t = problem.landing(state.t, t);
    let (dt, stepper) = (t - state.t, problem.stepper);
    let (grid, advanced) =
        problem.model.carry(state, rate, dt, &|start, first, rate| stepper.advance(start, first, dt, rate))?;
    let evaluations = problem.model.evaluations().map_or(stepper.stages() as u64, |counts| counts[1]);
    Ok((state.after(t, grid, advanced.state, 0, evaluations), advanced.error))
}

/// Euler's error is half a step times the change in the rate.
fn euler_error(next: &State, before: &Rate, after: &Rate) -> f64 {
    0.5 * next.last_dt * gap(&after.values, &before.values)
}

/// The size of the next step, unless it is rejected.
pub(super) fn planned_step(problem: &Problem, state: &State, rate: &Rate) -> f64 {
    match problem.pace {
        Pace::Fixed(dt) => dt,
        Pace::Adaptive(tolerance) => state.next_dt.unwrap_or_else(|| {
            let time_scale = peak(&state.f) / peak(&rate.values);
            let share = if problem.stepper == Stepper::Etdrk3 { tolerance.cbrt() } else { 0.25 * tolerance.sqrt() };
            (share * time_scale).min(0.25 * problem.longest_step())
        }),
    }
}

fn adaptive_step(problem: &mut Problem, state: &State, rate: &Rate, tolerance: f64) -> Result<(State, Rate)> {
    let (stepper, longest) = (problem.stepper, problem.longest_step());
    let peak = peak(&state.f);
    let mut dt = planned_step(problem, state, rate);
    for rejected in 0.. {
        if dt < 1e-4 * tolerance.sqrt() * longest || state.step >= MOST_STEPS {
            break;
        }
        let (mut next, error) = attempt(problem, state, rate, state.t + dt)?;

        let early = if error.is_none() { Some(problem.model.rate(&next.grid, &next.f)?) } else { None };
        let euler = |after: &Rate| euler_error(&next, rate, after);
        let excess = error.or(early.as_ref().map(euler)).unwrap_or(f64::NAN) / (tolerance * peak);
        let resized = next.last_dt * stepper.resize(excess);
        if excess <= 1.0 {
            let after = early.map_or_else(|| problem.model.rate(&next.grid, &next.f), Ok)?;
            // A Bose peak is stiffer than `longest` knows. Its rate shows in any step that moves f
            // by more than the noise of f32.
            let mut stable = longest;
            if gap(&next.f, &state.f) > 1e-5 * peak {
                let reach = if stepper == Stepper::Etdrk3 { 2.5 } else { 1.0 };
                stable = stable.min(reach * distance(&next.f, &state.f) / distance(&after.values, &rate.values));
            }
            // A step cut short by a target says nothing against the one that was planned.
            let landed = next.t == problem.target(state.t);
            next.next_dt = Some(if landed { dt } else { resized.min(stable) });
            next.rejected_steps += rejected;
            // A rejected step spares the rate at its end, unless that is what rejects it.
            next.evaluations = next.evaluations.map(|count| count + rejected * (stepper.stages() as u64 - 1).max(1));
            return Ok((next, after));
        }
        dt = resized;
    }
    Err(Error::Diverged("the time step has collapsed".into()))
}

/// The next state, and its rate.
pub(super) fn step(problem: &mut Problem, state: &State, rate: &Rate) -> Result<(State, Rate)> {
    match problem.pace {
        Pace::Fixed(dt) => {
            // Multiples of dt, so that round-off does not pile up in t.
            let (mut next, error) = attempt(problem, state, rate, ((state.t / dt + 1e-6).floor() + 1.0) * dt)?;
            let after = problem.model.rate(&next.grid, &next.f)?;
            let error = error.unwrap_or_else(|| euler_error(&next, rate, &after));
            // An error this small is lost in those of the grid and of f32, however little f has changed.
            if error > 1e-4 * peak(&state.f) {
                next.step_error = problem.stepper.share_of_change(error / gap(&next.f, &state.f));
            }
            Ok((next, after))
        }
        Pace::Adaptive(tolerance) => adaptive_step(problem, state, rate, tolerance),
    }
}
