//! An equation dy/dt = F(t, y), as the steppers see it.

use std::sync::Arc;
use std::time::Duration;

use super::state::{Auxiliary, State};
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::settings::values::Stepper;

/// Two times count as one if they differ by no more than this share, as 3·0.1 and 0.3 do.
const ROUND_OFF: f64 = 1e-12;

/// Whether two times differ by no more than round-off.
pub(crate) fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUND_OFF * a.abs().max(b.abs())
}

/// An equation in time, with its start. All that changes during a run is in the [`State`], so that a resumed run
/// takes the same steps.
pub(crate) trait Equation {
    /// The state at t = 0.
    fn start(&self) -> State;

    /// Whether a state from a checkpoint has this equation's shape.
    fn fits(&self, state: &State) -> bool;

    /// How a step is taken.
    fn form(&mut self) -> Form<'_>;

    /// The times at which F has a corner or a jump, in rising order.
    ///
    /// Steps land on each, and none looks across one. At a breakpoint itself F has the value that follows it, so a
    /// step that ends there asks for F just before.
    fn breakpoints(&self) -> &[f64] {
        &[]
    }

    /// The collision operator that the equation needs from a device, if it needs one.
    fn operator_spec(&self) -> Option<&OperatorSpec> {
        None
    }

    /// Takes the operator that [`Equation::operator_spec`] asks for.
    /// It is called once, before the first rate is needed.
    fn connect(&mut self, _operator: Box<dyn CollisionOperator>) {}

    /// The time that the collision operator has taken, if there is one.
    fn operator_time(&self) -> Option<Duration> {
        None
    }

    /// Completes the state of an accepted step: updates its auxiliary values, or makes a jump at a breakpoint. A
    /// stiff equation may jump at any step, if it clears the stepper's memory.
    fn complete(&self, _state: &mut State) -> Result<()> {
        Ok(())
    }

    /// The status of a run that is over at this state, whatever its final time: "steady", for one.
    fn stop(&self, _state: &State) -> Option<&'static str> {
        None
    }

    /// About when [`Equation::stop`] will end the run, if that can be foreseen.
    fn expected_end(&self, _state: &State) -> Option<f64> {
        None
    }

    /// What is wrong with a state that has left every physical bound.
    fn divergence(&self, state: &State) -> Option<&'static str> {
        state.y.iter().any(|value| !value.is_finite()).then_some("the state is no longer finite")
    }
}

/// The ways in which an equation can be stepped.
pub(crate) enum Form<'a> {
    /// By the Runge–Kutta method that `--stepper` names.
    Explicit(&'a mut dyn Explicit),
    /// By the implicit multistep method, which is adaptive.
    Stiff(&'a mut dyn Stiff),
    /// By a method of its own, with the fixed step that it writes into `dt` of the settings.
    OwnStep(&'a mut dyn OwnStep),
}

/// What an explicit stepper needs of an equation.
pub(crate) trait Explicit {
    /// F(t, y).
    fn rate(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>>;

    /// The longest adaptive step that this stepper may take.
    fn longest_step(&self, stepper: Stepper) -> f64;

    /// The share of the peak of y that the error of a step to this state is measured against. It is below 1 where all that
    /// happens is a weak disturbance, which the tolerance would otherwise not see.
    fn error_scale(&self, _state: &State) -> f64 {
        1.0
    }

    /// F at the start or the end of a step. An equation whose F depends on auxiliary values overrides it.
    fn rate_of(&mut self, state: &State) -> Result<Vec<f64>> {
        self.rate(state.t, &state.y)
    }

    /// One step, from a state whose F is `rate`. An equation overrides it to change its variables for the step, or to
    /// give the stepper a [`Flow`] that knows more.
    fn step(&mut self, from: &State, rate: &[f64], span: Span, integrate: Integrator<'_>) -> Result<Step> {
        let mut flow = |fraction: f64, y: &[f64]| self.rate(span.at(fraction), y);
        let advanced = integrate(&from.y, rate, &mut flow)?;
        Ok(Step { advanced, auxiliary: from.auxiliary.clone() })
    }
}

/// The times of one step.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub fn length(self) -> f64 {
        self.end - self.start
    }

    /// The time at a fraction of the step. It stays short of the end, which may be a breakpoint.
    pub fn at(self, fraction: f64) -> f64 {
        (self.start + fraction * self.length()).min(self.end.next_down())
    }
}

/// dy/dt over one step, as a Runge–Kutta method sees it.
pub(crate) trait Flow {
    /// The rate of the values `y` at a fraction of the step.
    fn rate(&mut self, fraction: f64, y: &[f64]) -> Result<Vec<f64>>;

    /// About how fast each of this many values decays by itself, ν.
    fn damping(&mut self, length: usize) -> Arc<Vec<f64>> {
        vec![0.0; length].into()
    }

    /// Takes out of a change to `start` whatever the equation conserves.
    fn project_conserved(&self, _start: &[f64], _change: &mut [f64]) {}

    /// Takes back vectors that are done with, to hold later rates.
    fn recycle(&mut self, _spare: Vec<Vec<f64>>) {}
}

impl<F: FnMut(f64, &[f64]) -> Result<Vec<f64>>> Flow for F {
    fn rate(&mut self, fraction: f64, y: &[f64]) -> Result<Vec<f64>> {
        self(fraction, y)
    }
}

/// One Runge–Kutta step, given y and F at its start.
pub(crate) type Integrator<'a> = &'a dyn Fn(&[f64], &[f64], &mut dyn Flow) -> Result<Advanced>;

/// The end of a Runge–Kutta step.
pub(crate) struct Advanced {
    pub y: Vec<f64>,
    /// The largest difference from the embedded method of one order less. Euler has none.
    pub error: Option<f64>,
}

/// The end of an explicit step, with the auxiliary values that go with it.
pub(crate) struct Step {
    pub advanced: Advanced,
    pub auxiliary: Auxiliary,
}

/// What the implicit stepper needs of an equation.
pub(crate) trait Stiff {
    /// F(t, y).
    fn rate(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>>;

    /// What the error of each value is measured against.
    fn magnitudes(&self, y: &[f64]) -> Vec<f64>;

    /// Applies (1 − factor·J)⁻¹ to `residual`, where J is close to ∂F/∂y at the time `t` and the values `about`.
    fn solve(&mut self, t: f64, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()>;

    /// How many of the values are still worth following. The rest are dropped.
    fn needed_length(&self, state: &State, _tolerance: f64) -> usize {
        state.y.len()
    }
}

/// An equation whose terms need different treatments, and which so takes its own steps.
pub(crate) trait OwnStep {
    /// The state at the time `t`, which [`State::after`] makes.
    fn step(&mut self, from: &State, t: f64) -> Result<State>;
}
