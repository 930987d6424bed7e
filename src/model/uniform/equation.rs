//! ∂f/∂t = c·Q(f) on a uniform grid.

use std::time::Duration;

use super::model::{Uniform, magnitude};
use super::motion::Motion;
use super::rescaling;
use super::rescaling::BoxPath;
use crate::error::{Error, Result};
use crate::model::equation::{Equation, Explicit, Form, Integrator, OperatorBuilder, Span, Step};
use crate::model::state::State;
use crate::model::velocity::bounds;
use crate::model::velocity::gas::GasOnGrid;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::{add_scaled, difference};
use crate::settings::values::{Rescale, Stepper};

/// ν·dt of the fastest particles, up to which Euler's method and the two-stage ones keep them from oscillating.
const EULER_STABILITY: f64 = 1.0;
const RUNGE_KUTTA_STABILITY: f64 = 1.6;

impl Uniform {
    /// Where the box should be after `dt`. It moves with the moments, so conservation holds it still.
    fn next_box(&self, from: &State, rate: &[f64], dt: f64) -> Option<Grid> {
        let grid = self.grid(from);
        if self.rescale == Rescale::Off || self.conserve {
            return Some(grid);
        }
        let first = &self.gas;
        let predicted: Vec<f64> = from.y.iter().zip(rate).map(|(f, rate)| f + dt * rate).collect();
        let Moments { mass, velocity, energy } = Moments::of(&grid, &predicted);
        let limit = Equilibrium::from_energy(self.spec.gas, grid.dim(), mass, energy).ok()?;
        let stretch = rescaling::stretch(self.rescale, &limit, velocity).ok()?;
        let first_stretch = rescaling::stretch(self.rescale, &first.limit, first.moments.velocity).ok()?;
        let centre = add_scaled(first.grid.centre(), 1.0, difference(velocity, first.moments.velocity));
        Some(first.grid.with_box(centre, first.grid.half_width() * (stretch / first_stretch)))
    }
}

impl Equation for Uniform {
    fn start(&self) -> State {
        State::at_start(self.projector.prepare(&self.sampled))
    }

    fn fits(&self, state: &State) -> bool {
        state.y.len() == self.sampled.len()
    }

    fn form(&mut self) -> Form<'_> {
        Form::Explicit(self)
    }

    fn connect(&mut self, build: OperatorBuilder<'_>) -> Result<()> {
        self.connection.operator = Some(build(&self.spec)?);
        Ok(())
    }

    fn operator_time(&self) -> Option<Duration> {
        Some(self.connection.spent)
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        bounds::divergence(magnitude(&self.grid(state), &state.y), self.initial_magnitude, self.blocking())
    }
}

impl Explicit for Uniform {
    fn rate(&mut self, _: f64, f: &[f64]) -> Result<Vec<f64>> {
        Ok(self.collisions(self.spec.grid, f)?.rate)
    }

    /// The fastest particles in the box collide the most, but hold too little mass for the error
    /// estimate to notice them before they oscillate. Only the exponential stepper damps them at any step.
    fn longest_step(&self, stepper: Stepper) -> f64 {
        let stability = match stepper {
            Stepper::Etdrk3 => return 2.0 / self.gas.collision_rate,
            Stepper::Euler => EULER_STABILITY,
            _ => RUNGE_KUTTA_STABILITY,
        };
        let fastest = self.gas.moments.mass * self.frequency.highest(&self.spec);
        (stability / fastest).min(0.5 / self.gas.collision_rate)
    }

    fn rate_of(&mut self, state: &State) -> Result<Vec<f64>> {
        let collisions = self.collisions(self.grid(state), &state.y)?;
        self.corrections[state.step as usize % 2] = collisions.correction;
        Ok(collisions.rate)
    }

    fn step(&mut self, from: &State, rate: &[f64], span: Span, integrate: Integrator<'_>) -> Result<Step> {
        let dt = span.length();
        let Some(to) = self.next_box(from, rate, dt) else {
            return Err(Error::Diverged("its moments have no temperature to rescale by".into()));
        };
        let path = BoxPath { from: self.grid(from), to, dt };
        let advanced = Motion { model: self, path }.integrate(&from.y, rate, integrate)?;
        let mut auxiliary = from.auxiliary.clone();
        rescaling::store_box(&to, &mut auxiliary);
        Ok(Step { advanced, auxiliary })
    }
}
