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
use crate::physics::max_norm;

/// A peak this many cores wide has blown up, as far as the basis can follow it.
const LAST_WIDTH: f64 = 50.0;

impl Equation for Graded {
    fn start(&self) -> State {
        State::at_start(self.initial.clone())
    }

    fn fits(&self, state: &State) -> bool {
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
        Ok(())
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        let has_blown_up = Growth::of(&state.auxiliary).is_full() && self.peak_within(&state.y, LAST_WIDTH);
        has_blown_up.then_some("blow-up")
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        let now = Magnitude {
            integral: state.y[0].abs() + self.quadrature.shares(&self.basis, &state.y)[0],
            peak: self.spectrum(&state.y, 1).iter().map(|&[_, f]| f).fold(0.0, f64::max),
        };
        let start = Magnitude { integral: 1.0, peak: self.initial_peak };
        bounds::divergence(now, start, self.gas.limit.gas.blocking(3))
    }
}

impl Stiff for Graded {
    fn rate(&mut self, _: f64, y: &[f64]) -> Result<Vec<f64>> {
        let degree = self.basis.degree_of(y);
        self.operator.take_if(|operator| operator.degree() != degree);
        let operator = self.operator.get_or_insert_with(|| Operator::new(&self.basis, degree));
        let mut rate = operator.evaluate(&self.basis, self.coupling, y)?;
        for value in &mut rate {
            *value *= self.time_scale;
        }
        Ok(rate)
    }

    fn magnitudes(&self, y: &[f64]) -> Vec<f64> {
        newton::magnitudes(&self.basis, self.coupling, y)
    }

    fn solve(&mut self, _: f64, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()> {
        self.newton.solve(&self.basis, self.coupling, about, self.time_scale * factor, residual)
    }

    /// The highest degree goes once it has died down below the tolerance of a step, or further for
    /// a start that was nearly round, and is lower than the degree beneath it would raise it.
    fn needed_length(&self, state: &State, tolerance: f64) -> usize {
        let y = &state.y;
        let degree = self.basis.degree_of(y);
        if degree == 0 || state.t * self.gas.collision_rate < 0.01 {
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
