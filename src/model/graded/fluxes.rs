//! The spectrum of a state in the graded basis, with what collisions carry through each speed.

use std::f64::consts::PI;

use super::model::Graded;
use crate::collision::graded::operator::Operator;
use crate::model::findings::{Findings, Outcome};
use crate::model::state::State;
use crate::model::velocity::driven::{self, Budget, Shell};
use crate::model::velocity::gas::GasOnGrid;
use crate::physics::quadrature::gauss_legendre;

/// The points of a spectrum between two knots.
const POINTS_PER_KNOT: usize = 4;

/// The outcomes that give the anisotropy, at these shares of the source's mean speed.
const ANISOTROPY_MARKS: [(&str, f64); 4] = [
    ("anisotropy_at_source", 1.0),
    ("anisotropy_at_half", 0.5),
    ("anisotropy_at_quarter", 0.25),
    ("anisotropy_at_eighth", 0.125),
];

impl Graded {
    /// y without any budget.
    pub fn gas_of<'a>(&self, y: &'a [f64]) -> &'a [f64] {
        &y[..y.len() - if self.drive.is_some() { Budget::LENGTH } else { 0 }]
    }

    /// The budget of mass and energy of a driven gas, in the run's units.
    pub fn budget(&self, state: &State) -> Option<Budget> {
        let units = [self.units.mass, self.units.mass * self.units.speed.powi(2)];
        self.drive.as_ref().map(|_| Budget::ending(&state.y).scaled(units))
    }

    /// The root mean square of what varies with direction at a speed in the run's units, over the mean.
    pub fn anisotropy_at(&self, y: &[f64], speed: f64) -> f64 {
        let amplitudes = self.basis.amplitudes(self.gas_of(y), speed / self.units.speed);
        amplitudes[1..].iter().map(|amplitude| amplitude * amplitude).sum::<f64>().sqrt() / amplitudes[0].abs()
    }

    pub fn shells(&self, y: &[f64]) -> Vec<Shell> {
        let y = self.gas_of(y);
        let degree = self.basis.degree_of(y);
        // The last state of an interrupted run is written too, so this must not heed the interrupt.
        let evaluate = |operator: &Operator| operator.evaluate_to_end(&self.basis, self.coupling, y);
        let rate = match self.operator.as_ref().filter(|operator| operator.degree() == degree) {
            Some(operator) => evaluate(operator),
            None => evaluate(&Operator::new(&self.basis, degree)),
        };
        let rule = gauss_legendre(4, 1.0);
        let scale = -self.time_scale * self.units.mass;
        let mut gained = [rate[0], 0.0];
        let mut inner = 0.0;
        let mut shells = Vec::new();
        for [speed, f] in self.spectrum(y, POINTS_PER_KNOT) {
            let width = speed / self.units.speed - inner;
            for (x, weight) in &rule {
                let radius = inner + x * width;
                let mass = 4.0 * PI * radius * radius * width * weight * self.basis.mean(&rate, radius);
                gained = [gained[0] + mass, gained[1] + 0.5 * radius * radius * mass];
            }
            inner += width;
            shells.push(Shell { speed, f, fluxes: [scale * gained[0], scale * self.units.speed.powi(2) * gained[1]] });
        }
        shells
    }

    pub fn add_driven_findings(&self, state: &State, findings: &mut Findings) {
        let Some((driven, budget)) = self.drive.as_ref().zip(self.budget(state)) else { return };
        driven::add_findings(budget, &self.diagnostics(state), &self.shells(&state.y), findings);
        let [mass, energy] = driven.drive.feeding();
        if self.basis.channels.len() > 1 && mass > 0.0 {
            for (name, share) in ANISOTROPY_MARKS {
                let anisotropy = self.anisotropy_at(&state.y, share * (2.0 * energy / mass).sqrt());
                findings.set_scalar(name, anisotropy);
                findings.set_outcome(Outcome::new(name, anisotropy).with_error_bar());
            }
        }
    }
}
