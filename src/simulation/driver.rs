//! The time loop, with no knowledge of the model or the device.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::problem::{Pace, Problem};
use super::{explicit, implicit};
use crate::error::{Error, Result};
use crate::gpu::device::Device;
use crate::model::diagnostics::Diagnostics;
use crate::model::start::{Input, Samples};
use crate::model::state::State;
use crate::model::{Builder, Rate};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::Settings;
use crate::settings::values::{Nodes, Stepper};
use crate::text;

/// A gas on its way to equilibrium.
pub struct Simulation {
    problem: Problem,
    state: State,
    /// The rate at `state`, once the model is connected. An implicit stepper needs only the first.
    rate: Rate,
    /// f on the box, where that is not the state itself.
    sampled: OnceCell<Option<Vec<f64>>>,
}

impl Simulation {
    /// Starts from the initial state that the settings name, and evaluates Q on it. The settings
    /// for the device and the output are the command line's, and play no part here.
    ///
    /// # Errors
    /// The settings are out of range or contradict each other, or the device fails.
    pub fn new(settings: &Settings, device: &Device) -> Result<Self> {
        Self::begin(Problem::new(settings, None)?, device)
    }

    /// Starts from a field on `grid`, which takes the place of the settings' grid and initial state.
    ///
    /// # Errors
    /// As for [`Simulation::new`]; or the field has the wrong length, no mass, or a value that is
    /// not finite.
    pub fn from_field(settings: &Settings, device: &Device, grid: Grid, f: Vec<f64>) -> Result<Self> {
        let (cells, count) = (settings.cells, settings.cells.unwrap_or(1));
        grid.check_field(if f.len().is_multiple_of(count) { &f[..f.len() / count] } else { &[] })?;
        let mut settings =
            Settings { dim: None, n: None, nodes: Some(Nodes::Periodic), profile: None, ..settings.clone() };
        settings.set_speeds("half_width", &[grid.half_width()])?;
        settings.set_speeds("centre", &grid.centre()[..grid.dim()])?;
        Self::begin(Problem::new(&settings, Some(Input::Array(Samples { cells, ..Samples::new(&grid, f) })))?, device)
    }

    fn begin(problem: Problem, device: &Device) -> Result<Self> {
        let start = problem.start();
        let mut simulation = Self::at(problem, start);
        simulation.connect(&|spec| spec.build(device)).map(|()| simulation)
    }

    /// It cannot step before [`Simulation::connect`], but it can be recorded.
    pub(crate) fn at(problem: Problem, state: State) -> Self {
        Self { problem, state, rate: Rate { values: Vec::new(), correction: 0.0 }, sampled: OnceCell::new() }
    }

    /// Sets up the operator, and evaluates it on the state.
    pub(crate) fn connect(&mut self, build: Builder<'_>) -> Result<()> {
        self.problem.model.connect(build)?;
        self.rate = self.problem.model.rate(&self.state.grid, &self.state.f)?;
        Ok(())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.state.t
    }

    /// The wall-clock time that evaluations of Q have taken, beside which the rest is the host's. The
    /// `graded` scheme does not tell them apart.
    pub fn operator_time(&self) -> Option<std::time::Duration> {
        self.problem.model.operator_time()
    }

    /// The evaluations of Q so far, with those of rejected steps.
    pub fn evaluations(&self) -> u64 {
        self.state.evaluations.unwrap_or(0)
    }

    /// Whether the time is `t_end`, the gas has blown up with no ground mode to take it further, or a slab
    /// has become as steady as was asked.
    pub fn is_finished(&self) -> bool {
        self.problem.is_over(&self.state)
    }

    /// The present box, which moves under rescaling.
    pub fn grid(&self) -> Grid {
        self.state.grid
    }

    /// The physical f on [`Simulation::grid`], without any condensate. In a slab, the cells follow one another.
    pub fn field(&self) -> &[f64] {
        let sample = || match self.problem.model.field(&self.state) {
            Cow::Owned(field) => Some(field),
            Cow::Borrowed(_) => None,
        };
        self.sampled
            .get_or_init(sample)
            .as_deref()
            .unwrap_or_else(|| &self.state.f[..self.problem.model.outline().shape().iter().product()])
    }

    /// The state that the initial mass and energy predict.
    pub fn limit(&self) -> Equilibrium {
        self.problem.model.outline().limit
    }

    /// Measures the present state.
    pub fn diagnostics(&mut self) -> Diagnostics {
        self.problem.model.measure(&self.state, self.rate.correction)
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Roughly how many steps are left. Adaptive steps grow towards the longest, but no faster than
    /// the time itself.
    pub(crate) fn steps_left(&self) -> f64 {
        let (problem, t) = (&self.problem, self.state.t);
        let (left, dt) = (problem.t_end - t, explicit::planned_step(problem, &self.state, &self.rate));
        if matches!(problem.pace, Pace::Fixed(_)) {
            return left / dt;
        }
        if self.state.memory.is_some() {
            // These grow without bound as the gas settles.
            return 60.0 * (left / (60.0 * dt)).ln_1p();
        }
        let towards_longest = (dt * problem.longest_step().powi(3)).powf(0.25).min(problem.longest_step());
        left / towards_longest.min(dt * (1.0 + 0.5 * left / t))
    }

    fn diverged(&self, symptom: &str) -> Error {
        let finer = self.problem.model.remedy();
        let remedy = match self.problem.pace {
            Pace::Fixed(_) if self.problem.model.outline().slab.is_some() => format!("{finer}, or lower --dt"),
            Pace::Fixed(_) => format!("lower --dt or leave it out, or {finer}"),
            Pace::Adaptive(_) => format!("{finer}, or lower --t-end"),
        };
        Error::Diverged(format!(
            "the solution diverged after t = {}: {symptom}. This is a numerical blow-up, not physics; {remedy}",
            text::number(self.state.t)
        ))
    }

    /// The next state, and its rate if the stepper needs that.
    fn attempt(&mut self) -> Result<(State, Option<Rate>)> {
        let Self { problem, state, rate, .. } = self;
        let target = problem.target(state.t);
        match (problem.stepper, problem.pace, problem.model.stiff()) {
            (Stepper::Bdf, Pace::Adaptive(tolerance), Some(model)) => {
                implicit::step(model, state, &rate.values, tolerance, target).map(|next| (next, None))
            }
            _ => explicit::step(problem, state, rate).map(|(next, rate)| (next, Some(rate))),
        }
    }

    /// Takes one step, landing exactly on each snapshot time and on `t_end`. Does nothing after that.
    ///
    /// # Errors
    /// The solution diverges, or the device fails. The state is then unchanged.
    pub fn step(&mut self) -> Result<()> {
        if self.is_finished() {
            return Ok(());
        }
        let (mut next, rate) = match self.attempt() {
            Err(Error::Diverged(symptom)) => return Err(self.diverged(&symptom)),
            stepped => stepped?,
        };
        if let Some(symptom) = self.problem.model.symptom(&next) {
            return Err(self.diverged(symptom));
        }
        self.problem.model.follow(&mut next);
        (self.state, self.sampled) = (next, OnceCell::new());
        rate.into_iter().for_each(|rate| self.rate = rate);
        Ok(())
    }

    /// Steps to `t_end`.
    ///
    /// # Errors
    /// As for [`Simulation::step`].
    pub fn run(&mut self) -> Result<()> {
        while !self.is_finished() {
            self.step()?;
        }
        Ok(())
    }
}
