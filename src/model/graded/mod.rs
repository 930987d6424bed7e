//! A homogeneous gas in the graded basis, with the ground mode that holds a condensate.

mod blow_up;
mod charts;
mod choices;
mod newton;
mod observer;
mod projection;
mod setup;
mod source;
#[cfg(test)]
mod tests;
pub(crate) mod viscosity;
mod warnings;

use std::borrow::Cow;

use rayon::prelude::*;

use self::newton::Newton;
use self::observer::Observer;
use self::source::Units;
use super::diagnostics::{Diagnostics, core_radius};
use super::findings::{Condensate, Findings, Profile, Reading};
use super::state::State;
use super::warnings::Kind;
use super::{Builder, Model, Outline, Rate, Row, Stiff, Stop};
use crate::collision::graded::Coupling;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::Symmetry;
use crate::collision::graded::operator::Operator;
use crate::error::Result;
use crate::physics::equilibrium::Regime;
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;
use crate::physics::{add_scaled, max_norm};
use crate::settings::values::Stepper;
use crate::text;

/// A peak this many cores wide has blown up, as far as the basis can follow it.
const LAST_WIDTH: f64 = 50.0;

pub(crate) struct Graded {
    outline: Outline,
    gas: Gas,
    gas_line: String,
    units: Units,
    /// The scheme's time in a unit of the run's.
    pace: f64,
    coupling: Coupling,
    /// Whether the knots are made for a peak that may condense.
    condensing: bool,
    basis: Basis,
    initial: Vec<f64>,
    initial_peak: f64,
    /// The shares of the start that the splines and the harmonics leave out.
    left_out: [f64; 2],
    operator: Option<Operator>,
    newton: Newton,
    observer: Observer,
}

impl Graded {
    /// f(0).
    fn central(&self, values: &[f64]) -> f64 {
        self.units.density * values[1]
    }

    /// Whether f has a peak that falls to a half within this many cores.
    fn peak_within(&self, values: &[f64], cores: f64) -> bool {
        self.coupling.blocking * values[1] < -1.0
            && self.basis.mean(values, cores * self.basis.grading.core) < 0.5 * values[1]
    }

    /// Whether nothing but the knots would stop a blow-up.
    fn may_blow_up(&self) -> bool {
        self.condensing && self.coupling.ground_volume == 0.0
    }

    /// The speed and the mean over angles of f, from r = 0 outwards at `each` points to a knot.
    fn spectrum(&self, values: &[f64], each: usize) -> Vec<[f64; 2]> {
        let (grading, Units { speed, density, .. }) = (&self.basis.grading, self.units);
        let speeds =
            (0..=each * grading.intervals()).map(|index| grading.speed(index as f64 * grading.step / each as f64));
        speeds.map(|r| [speed * r, density * self.basis.mean(values, r)]).collect()
    }

    /// The function that these coefficients stand for, on the nodes of a grid.
    pub fn sample(&self, grid: &Grid, values: &[f64]) -> Vec<f64> {
        let (n, mut field) = (grid.n(), vec![0.0; grid.points()]);
        field.par_iter_mut().enumerate().for_each(|(at, f)| {
            let offset = [at / (n * n), at / n % n, at % n].map(|index| grid.offset(index));
            *f = self.units.density
                * self.basis.density(values, self.units.reduce(add_scaled(grid.centre(), 1.0, offset)));
        });
        field
    }
}

impl Stiff for Graded {
    fn slope(&mut self, values: &[f64]) -> Result<Vec<f64>> {
        let degree = self.basis.degree_of(values);
        self.operator.take_if(|operator| operator.degree() != degree);
        let operator = self.operator.get_or_insert_with(|| Operator::new(&self.basis, degree));
        Ok(operator.evaluate(&self.basis, self.coupling, values)?.into_iter().map(|rate| self.pace * rate).collect())
    }

    fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        newton::magnitudes(&self.basis, self.coupling, values)
    }

    fn solve(&mut self, about: &[f64], factor: f64, residual: &mut [f64]) -> Result<()> {
        self.newton.solve(&self.basis, self.coupling, about, self.pace * factor, residual)
    }

    /// The highest degree goes once it has died down below the tolerance of a step, or further for
    /// a start that was nearly round, and is lower than the degree beneath it would raise it.
    fn needed(&self, state: &State, tolerance: f64) -> usize {
        let (values, degree) = (&state.f, self.basis.degree_of(&state.f));
        if degree == 0 || state.t * self.outline.collision_rate < 0.01 {
            return values.len();
        }
        let at_first: f64 = self.observer.shares(&self.basis, &self.initial)[1..].iter().sum();
        let (shares, range) = (self.observer.shares(&self.basis, values), self.basis.range(degree));
        let sizes = self.magnitudes(values);
        let largest = max_norm(range.clone().map(|at| values[at] / sizes[at]));
        let dead = shares[degree / 2] < tolerance * at_first.min(1.0) && largest < 1e4 * tolerance;
        if dead { range.start } else { values.len() }
    }
}

impl Model for Graded {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn label(&self) -> String {
        "graded".to_owned()
    }

    fn describe(&self) -> Vec<String> {
        let (basis, Units { speed, axes, .. }) = (&self.basis, self.units);
        let degree = basis.degree_of(&self.initial);
        let form = match basis.symmetry {
            Symmetry::Isotropic => "isotropic".to_owned(),
            Symmetry::Axial => {
                let axis = axes[2].map(|component| text::number((1e4 * component).round() / 1e4 + 0.0));
                format!("axisymmetric about ({}), harmonics to degree {degree}", axis.join(", "))
            }
            Symmetry::Mirrored => format!("three axes with their mirrors, harmonics to degree {degree}"),
            Symmetry::General => format!("three axes, all harmonics to degree {degree}"),
        };
        let ground = match self.coupling.ground_volume > 0.0 {
            true => format!(
                "the ground mode of {} atoms",
                text::number(-self.coupling.blocking / self.coupling.ground_volume)
            ),
            false => "no ground mode".to_owned(),
        };
        let (count, directions) = (basis.splines.count(), basis.symmetry.directions(degree).len());
        let (core, reach) = (speed * basis.grading.core, speed * basis.splines.reach());
        vec![
            self.gas_line.clone(),
            format!(
                "basis     {count} splines, grading {}, from speed {core:.1e} to {reach:.3}; {form}",
                basis.grading.step
            ),
            format!("operator  graded, {directions} direction{}, {ground}", if directions == 1 { "" } else { "s" }),
            format!("arrays    {}", self.outline.grid.describe()),
        ]
    }

    fn start(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn fits(&self, state: &State) -> bool {
        let degrees = (0..=self.basis.degree_of(&self.initial)).step_by(2);
        state.grid == self.outline.grid
            && degrees.map(|degree| self.basis.length(degree)).any(|length| length == state.f.len())
    }

    fn connect(&mut self, _: Builder<'_>) -> Result<()> {
        Ok(())
    }

    fn rate(&mut self, _: &Grid, values: &[f64]) -> Result<Rate> {
        Ok(Rate { values: self.slope(values)?, correction: 0.0 })
    }

    fn longest_step(&self, _: Stepper) -> f64 {
        f64::INFINITY
    }

    fn stiff(&mut self) -> Option<&mut dyn Stiff> {
        Some(self)
    }

    fn follow(&self, state: &mut State) {
        if self.may_blow_up() {
            blow_up::extend(&mut state.trail, state.t, state.f[1]);
        }
    }

    fn stop(&self, state: &State) -> Option<Stop> {
        (blow_up::is_full(&state.trail) && self.peak_within(&state.f, LAST_WIDTH)).then_some(Stop::BlowUp)
    }

    fn symptom(&self, state: &State) -> Option<&'static str> {
        let size = state.f[0].abs() + self.observer.shares(&self.basis, &state.f)[0];
        let peak = self.spectrum(&state.f, 1).iter().map(|point| point[1]).fold(0.0, f64::max);
        super::warnings::symptom([size, peak], [1.0, self.initial_peak], self.gas.blocking(3))
    }

    fn remedy(&self) -> &'static str {
        "lower --grading"
    }

    fn measure(&mut self, state: &State, _: f64) -> Diagnostics {
        observer::measure(self, state)
    }

    fn warning(&self, kind: Kind, state: &State, row: &Diagnostics, _: bool) -> Option<String> {
        warnings::check(self, kind, state, row)
    }

    fn field<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        Cow::Owned(self.sample(&state.grid, &state.f))
    }

    fn table(&self) -> Option<&'static str> {
        Some("spectrum.csv")
    }

    fn rows(&self, state: &State) -> Vec<Row> {
        self.spectrum(&state.f, 4)
            .into_iter()
            .map(|[speed, f]| vec![("t", state.t), ("speed", speed), ("f", f)])
            .collect()
    }

    fn profile(&self, state: &State) -> Profile {
        let along_x = |offset: f64| {
            let reduced = self.units.reduce(add_scaled(self.units.origin, offset, [1.0, 0.0, 0.0]));
            self.units.density * self.basis.density(&state.f, reduced)
        };
        Profile {
            spectrum: self.spectrum(&state.f, 1),
            ..Profile::around(state.t, self.units.origin[0], self.units.speed, along_x)
        }
    }

    fn findings(&self, state: &State, profiles: &[Profile], resolved: Option<Reading>) -> Findings {
        let (limit, Units { origin, speed, .. }) = (&self.outline.limit, self.units);
        let fit = self.stop(state).and_then(|_| blow_up::fit(&state.trail));
        let cloud = speed.powi(3) * self.observer.core_mass(|r| limit.density((speed * r).powi(2)));
        Findings {
            condensate: (limit.regime == Regime::Condensate).then(|| Condensate {
                predicted_mass: limit.condensate_mass,
                core_radius: core_radius(limit),
                predicted_core_mass: limit.condensate_mass + cloud,
                resolved_core_mass: resolved.map(|reading| reading.core_mass),
            }),
            condensate_mass: (self.coupling.ground_volume > 0.0).then(|| self.units.mass * state.f[0]),
            blow_up_time: fit.map(|fit| fit.0),
            blow_up_exponent: fit.map(|fit| fit.1),

            limit_profile: (limit.regime != Regime::BeyondSaturation)
                .then(|| Profile::around(state.t, origin[0], speed, |offset| limit.density(offset * offset))),
            charts: charts::all(self, profiles),
            ..Findings::default()
        }
    }
}
