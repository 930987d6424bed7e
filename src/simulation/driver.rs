//! The time loop, with no knowledge of the model or the device.

use super::problem::Problem;
use super::schedule::{MAX_STEPS, StepSize};
use super::{explicit, implicit};
use crate::collision::CollisionOperator;
use crate::error::{Error, Result, bad_input};
use crate::model::equation::Form;
use crate::model::state::State;
use crate::settings::values::Stepper;
use crate::text;

/// The implicit stepper takes about this many steps for each factor of e by which the time grows.
const STEPS_PER_E_FOLD: f64 = 60.0;

/// A problem, and the state that it has reached.
pub(crate) struct Driver {
    pub problem: Problem,
    pub state: State,
    /// F at `state`, where the stepper needs it: always for an explicit one, and for the implicit one when it starts.
    rate: Vec<f64>,
}

impl Driver {
    /// A driver at a state. It cannot step before [`Driver::connect`], but it can be recorded.
    pub fn new(problem: Problem, state: State) -> Self {
        Self { problem, state, rate: Vec::new() }
    }

    pub fn at_start(problem: Problem) -> Self {
        let start = problem.start();
        Self::new(problem, start)
    }

    /// Gives the model the operator that it has asked for, if any, and evaluates the rate at the state.
    pub fn connect(&mut self, operator: Option<Box<dyn CollisionOperator>>) -> Result<()> {
        if let Some(operator) = operator {
            self.problem.model.connect(operator);
        }
        self.rate = match self.problem.model.form() {
            Form::Explicit(equation) => equation.rate_of(&self.state)?,
            Form::Stiff(equation) => equation.rate(self.state.t, &self.state.y)?,
            Form::OwnStep(_) => Vec::new(),
        };
        Ok(())
    }

    pub fn is_finished(&self) -> bool {
        self.problem.is_over(&self.state)
    }

    /// The time at which the run is expected to end.
    pub fn expected_end(&self) -> f64 {
        let t_end = self.problem.schedule.t_end;
        self.problem.model.expected_end(&self.state).map_or(t_end, |end| end.min(t_end))
    }

    /// Roughly how many steps are left.
    pub fn steps_left(&self) -> f64 {
        let schedule = &self.problem.schedule;
        let time_left = self.expected_end() - self.state.t;
        let dt = explicit::planned_step(schedule, &self.state, &self.rate);
        if matches!(schedule.step_size, StepSize::Fixed(_)) {
            return time_left / dt;
        }
        if schedule.stepper == Stepper::Bdf {
            // These steps grow without bound as the gas settles.
            return STEPS_PER_E_FOLD * (time_left / (STEPS_PER_E_FOLD * dt)).ln_1p();
        }
        // Explicit steps grow towards the longest, but no faster than the time itself.
        let towards_longest = (dt * schedule.longest_step.powi(3)).powf(0.25).min(schedule.longest_step);
        time_left / towards_longest.min(dt * (1.0 + 0.5 * time_left / self.state.t))
    }

    fn diverged(&self, symptom: &str) -> Error {
        let schedule = &self.problem.schedule;
        let finer = self.problem.model.outline().remedy;
        let remedy = match schedule.step_size {
            StepSize::Fixed(_) if schedule.stepper == Stepper::Penalised => format!("{finer}, or lower --dt"),
            StepSize::Fixed(_) => format!("lower --dt or leave it out, or {finer}"),
            StepSize::Adaptive(_) => format!("{finer}, or lower --t-end"),
        };
        Error::Diverged(format!(
            "the solution diverged after t = {}: {symptom}. This is a numerical blow-up, not physics; {remedy}",
            text::number(self.state.t)
        ))
    }

    /// The next state, and its rate if the stepper needs that.
    fn attempt(&mut self) -> Result<(State, Vec<f64>)> {
        let schedule = &self.problem.schedule;
        let state = &self.state;
        let (mut next, mut rate) = match (self.problem.model.form(), schedule.step_size) {
            (Form::Explicit(equation), _) => explicit::step(equation, schedule, state, &self.rate)?,
            (Form::Stiff(equation), StepSize::Adaptive(tolerance)) => {
                (implicit::step(equation, state, &self.rate, tolerance, schedule.target(state.t))?, Vec::new())
            }
            (Form::OwnStep(equation), StepSize::Fixed(dt)) => {
                (equation.step(state, schedule.end_of_fixed_step(state.t, dt))?, Vec::new())
            }
            _ => return Err(bad_input!("this model cannot take that kind of step; drop --dt and --tolerance")),
        };
        if let Some(symptom) = self.problem.model.divergence(&next) {
            return Err(Error::Diverged(symptom.to_owned()));
        }
        self.problem.model.complete(&mut next)?;

        // What a stepper knows of the time before a breakpoint says nothing of the time after it.
        let has_forgotten = self.problem.schedule.stepper == Stepper::Bdf && next.memory.is_none();
        if has_forgotten || self.problem.model.breakpoints().contains(&next.t) {
            next.memory = None;
            rate = match self.problem.model.form() {
                Form::Explicit(equation) => equation.rate_of(&next)?,
                Form::Stiff(equation) => equation.rate(next.t, &next.y)?,
                Form::OwnStep(_) => return Ok((next, rate)),
            };
            next.count_evaluations(1);
        }
        Ok((next, rate))
    }

    /// Takes one step, landing exactly on each snapshot time, each breakpoint and `t_end`. Does nothing after that.
    ///
    /// After an error the state is unchanged.
    pub fn step(&mut self) -> Result<()> {
        if self.is_finished() {
            return Ok(());
        }
        if self.state.step >= MAX_STEPS && matches!(self.problem.schedule.step_size, StepSize::Adaptive(_)) {
            return Err(Error::Diverged(format!(
                "the run has reached the limit of {MAX_STEPS} steps at t = {}; raise --tolerance, or lower --t-end",
                self.problem.time(self.state.t)
            )));
        }
        match self.attempt() {
            Ok((next, rate)) => {
                self.state = next;
                self.rate = rate;
                Ok(())
            }
            Err(Error::Diverged(symptom)) => Err(self.diverged(&symptom)),
            Err(other) => Err(other),
        }
    }
}
