//! The equation of the graded scheme, which is stiff.

use super::blow_up::Growth;
use super::model::Graded;
use super::newton;
use crate::collision::graded::operator::Operator;
use crate::error::Result;
use crate::model::equation::{Equation, Form, Stiff};
use crate::model::state::State;
use crate::model::velocity::bounds;
use crate::model::velocity::bounds::Magnitude;
use crate::model::velocity::driven::Budget;
use crate::physics::max_norm;

/// Below this, over the mass, f need settle only in its absolute size.
const FAINT: f64 = 1e-4;

/// A peak this many cores wide has blown up, as far as the basis can follow it.
const LAST_WIDTH: f64 = 50.0;

impl Graded {
    /// What must settle: about the logarithm of f at each spline, and the other harmonics over f.
    fn watched(&self, y: &[f64]) -> Vec<f64> {
        let y = self.gas_of(y);
        let round = &y[..self.basis.length(0)];
        let floor = FAINT * self.basis.totals(y)[0];
        let sizes = round[1..].iter().map(|c| c.abs() + floor).cycle();
        let logarithms = round.iter().map(|c| (c / floor).asinh());
        logarithms.chain(y[round.len()..].iter().zip(sizes).map(|(c, size)| c / size)).chain([floor.ln()]).collect()
    }
}

impl Equation for Graded {
    fn start(&self) -> State {
        State::at_start(self.initial.clone())
    }

    fn fits(&self, state: &State) -> bool {
        if self.drive.is_some() {
            return state.y.len() == self.initial.len();
        }
        let mut degrees = (0..=self.basis.degree_of(&self.initial)).step_by(2);
        degrees.any(|degree| self.basis.length(degree) == state.y.len())
    }

    fn form(&mut self) -> Form<'_> {
        Form::Stiff(self)
    }

    /// Records (t, f(0)), from which the blow-up time is fitted, where nothing but the knots would stop a blow-up.
    fn complete(&self, state: &mut State) -> Result<()> {
        if self.condensing && !self.has_ground_mode() {
            let mut growth = Growth::of(&state.auxiliary);
            growth.record(state.t, state.y[1]);
            growth.store(&mut state.auxiliary);
        }
        if let Some(driven) = &self.drive {
            driven.drive.watch(state, Budget::ending(&state.y), |state| self.watched(&state.y));
        }
        Ok(())
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        let has_blown_up = Growth::of(&state.auxiliary).is_full() && self.peak_within(&state.y, LAST_WIDTH);
        has_blown_up.then_some("blow-up").or_else(|| self.drive.as_ref()?.drive.stop(state))
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        let now = Magnitude {
            integral: state.y[0].abs() + self.quadrature.shares(&self.basis, &state.y)[0],
            peak: self.spectrum(&state.y, 1).iter().map(|&[_, f]| f).fold(0.0, f64::max),
        };
        let put_in = if self.drive.is_some() { Budget::ending(&state.y).put_in[0] } else { 0.0 };
        let start = Magnitude { integral: 1.0 + put_in, peak: self.initial_peak };
        bounds::divergence(now, start, self.gas.limit.gas.blocking(3))
    }
}

impl Stiff for Graded {
    fn rate(&mut self, _: f64, y: &[f64]) -> Result<Vec<f64>> {
        let y = self.gas_of(y);
        let degree = self.basis.degree_of(y);
        self.operator.take_if(|operator| operator.degree() != degree);
        let operator = self.operator.get_or_insert_with(|| Operator::new(&self.basis, degree));
        let mut rate = operator.evaluate(&self.basis, self.coupling, y)?;
        for value in &mut rate {
            *value *= self.time_scale;
        }
        if let Some(driven) = &self.drive {
            driven.add_to(&self.basis, y, &mut rate);
        }
        Ok(rate)
    }

    fn magnitudes(&self, y: &[f64]) -> Vec<f64> {
        let mut magnitudes = newton::magnitudes(&self.basis, self.coupling, self.gas_of(y));
        magnitudes.extend(y[magnitudes.len()..].iter().map(|amount| 1.0 + amount.abs()));
        magnitudes
    }

    fn solve(&mut self, _: f64, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()> {
        let (residual, budget) = residual.split_at_mut(self.gas_of(about).len());
        let before = self.basis.totals(residual);
        let beside = |degree: usize| Some(self.drive.as_ref()?.jacobian(degree) * self.time_scale.recip());
        self.newton.solve(&self.basis, self.coupling, about, beside, self.time_scale * factor, residual)?;
        if let Some(driven) = &self.drive {
            driven.solve_budget(&self.basis, factor, before, residual, budget);
        }
        Ok(())
    }

    /// The highest degree goes once it has died down below the tolerance of a step, or further for
    /// a start that was nearly round, and is lower than the degree beneath it would raise it.
    fn needed_length(&self, state: &State, tolerance: f64) -> usize {
        let y = &state.y;
        let degree = self.basis.degree_of(y);
        if degree == 0 || self.drive.is_some() || state.t * self.gas.collision_rate < 0.01 {
            return y.len();
        }
        let first_anisotropy: f64 = self.quadrature.shares(&self.basis, &self.initial)[1..].iter().sum();
        let share = self.quadrature.shares(&self.basis, y)[degree / 2];
        let range = self.basis.range(degree);
        let magnitudes = self.magnitudes(y);
        let largest = max_norm(range.clone().map(|at| y[at] / magnitudes[at]));
        let has_died = share < tolerance * first_anisotropy.min(1.0) && largest < 1e4 * tolerance;
        if has_died { range.start } else { y.len() }
    }
}
