//! ∂f/∂t = c·Q(f) on a uniform grid.

use std::sync::Arc;
use std::time::Duration;

use super::budgeted::Budgeted;
use super::drive::BUDGET;
use super::model::{Uniform, magnitude};
use super::motion::Motion;
use super::rescaling;
use super::rescaling::BoxPath;
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::error::{Error, Result};
use crate::model::equation::{Equation, Explicit, Form, Integrator, Span, Step};
use crate::model::state::State;
use crate::model::velocity::bounds;
use crate::model::velocity::bounds::Magnitude;
use crate::model::velocity::driven::Budget;
use crate::model::velocity::gas::GasOnGrid;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::Moments;
use crate::physics::parallel::{gap, peak};
use crate::physics::{add_scaled, difference};
use crate::settings::values::{Rescale, Stepper};

/// ν·dt of the fastest particles, up to which Euler's method and the two-stage ones keep them from oscillating.
const EULER_STABILITY: f64 = 1.0;
const RUNGE_KUTTA_STABILITY: f64 = 1.6;

/// A distance from the limit state that is below the first of these shares of the peak tightens the tolerance in
/// proportion, down to the second.
const STRONG_DISTURBANCE: f64 = 0.1;
const WEAKEST_DISTURBANCE: f64 = 1e-9;

impl Uniform {
    /// Gives the exponential stepper the collision rates of a gas whose mass and energy change.
    fn follow_density(&mut self, f: &[f64]) {
        let grid = self.spec.grid;
        self.damping = Some((grid, Arc::new(self.frequency.loss_rates(&self.spec, &grid, &Moments::of(&grid, f)))));
    }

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
        let mut state = State::at_start(self.projector.prepare(&self.sampled));
        if let Some(drive) = &self.drive {
            state.auxiliary.set(BUDGET, drive.cut_start(&mut state.y).to_vec());
        }
        state
    }

    fn fits(&self, state: &State) -> bool {
        state.y.len() == self.sampled.len()
    }

    fn form(&mut self) -> Form<'_> {
        Form::Explicit(self)
    }

    fn operator_spec(&self) -> Option<&OperatorSpec> {
        Some(&self.spec)
    }

    fn connect(&mut self, operator: Box<dyn CollisionOperator>) {
        self.connection.operator = Some(operator);
    }

    fn operator_time(&self) -> Option<Duration> {
        Some(self.connection.spent)
    }

    /// What must settle is f over its peak, and the logarithm of that peak.
    fn complete(&self, state: &mut State) -> Result<()> {
        if let Some(driven) = &self.drive {
            driven.drive.watch(state, Budget::ending(state.auxiliary.get(BUDGET)), |state| {
                let peak = peak(&state.y);
                state.y.iter().map(|f| f / peak).chain([peak.ln()]).collect()
            });
        }
        Ok(())
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        self.drive.as_ref()?.drive.stop(state)
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        let put_in = Budget::ending(state.auxiliary.get(BUDGET)).put_in[0];
        let start = Magnitude { integral: self.initial_magnitude.integral + put_in, ..self.initial_magnitude };
        bounds::divergence(magnitude(&self.grid(state), &state.y), start, self.blocking())
    }
}

impl Explicit for Uniform {
    fn rate(&mut self, _: f64, f: &[f64]) -> Result<Vec<f64>> {
        let mut rate = self.collisions(self.spec.grid, f)?.rate;
        if let Some(drive) = &mut self.drive {
            drive.add_to(f, &mut rate);
        }
        Ok(rate)
    }

    /// The fastest particles in the box collide the most, but hold too little mass for the error
    /// estimate to notice them before they oscillate. Only the exponential stepper damps them at any step.
    fn longest_step(&self, stepper: Stepper) -> f64 {
        let for_drive = self.drive.as_ref().map_or(f64::INFINITY, |drive| drive.longest_step(stepper));
        let stability = match stepper {
            Stepper::Etdrk3 => return for_drive.min(2.0 / self.gas.collision_rate),
            Stepper::Euler => EULER_STABILITY,
            _ => RUNGE_KUTTA_STABILITY,
        };
        let fastest = self.gas.moments.mass * self.frequency.highest(&self.spec);
        (stability / fastest).min(0.5 / self.gas.collision_rate).min(for_drive)
    }

    /// A closed gas is disturbed by its distance from its limit state: now, or at the start if that was greater.
    fn error_scale(&self, state: &State) -> f64 {
        if !self.gas.settles {
            return 1.0;
        }
        let disturbance = |grid: Grid, f: &[f64]| gap(f, &self.instruments_on(grid).limit) / peak(f);
        let at_start = *self.first_disturbance.get_or_init(|| disturbance(self.spec.grid, &self.sampled));
        if at_start >= STRONG_DISTURBANCE || at_start.is_nan() {
            return 1.0;
        }
        (disturbance(self.grid(state), &state.y).max(at_start).max(WEAKEST_DISTURBANCE) / STRONG_DISTURBANCE).min(1.0)
    }

    fn rate_of(&mut self, state: &State) -> Result<Vec<f64>> {
        let mut collisions = self.collisions(self.grid(state), &state.y)?;
        let parity = state.step as usize % 2;
        self.corrections[parity] = collisions.correction;
        if let Some(drive) = &mut self.drive {
            self.latest_collisions[parity].clone_from(&collisions.rate);
            drive.flows[parity] = drive.add_to(&state.y, &mut collisions.rate);
        }
        Ok(collisions.rate)
    }

    fn step(&mut self, from: &State, rate: &[f64], span: Span, integrate: Integrator<'_>) -> Result<Step> {
        let dt = span.length();
        let Some(to) = self.next_box(from, rate, dt) else {
            return Err(Error::Diverged("its moments have no temperature to rescale by".into()));
        };
        let path = BoxPath { from: self.grid(from), to, dt };
        let mut auxiliary = from.auxiliary.clone();
        let advanced = if let Some(mut drive) = self.drive.take() {
            self.follow_density(&from.y);
            let flows = drive.flows[from.step as usize % 2];
            let stepped = Budgeted { motion: Motion { model: self, path }, drive: &mut drive }
                .integrate(&from.y, rate, flows, integrate);
            self.drive = Some(drive);
            let (advanced, added) = stepped?;
            let so_far = Budget::ending(auxiliary.get(BUDGET)).to_vec();
            auxiliary.set(BUDGET, so_far.iter().zip(added.to_vec()).map(|(so_far, added)| so_far + added).collect());
            advanced
        } else {
            Motion { model: self, path }.integrate(&from.y, rate, integrate)?
        };
        rescaling::store_box(&to, &mut auxiliary);
        Ok(Step { advanced, auxiliary })
    }
}
