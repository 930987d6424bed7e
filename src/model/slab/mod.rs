//! A gas that moves along x, between two ends and in a potential:
//!
//! ```text
//! ∂f/∂t + v_x ∂f/∂x − V′(x) ∂f/∂v_x = c·Q(f)
//! ```
//!
//! Its values are f of each cell, then the five numbers that give each cell's equilibrium, from which the
//! next is sought, and last the rate at which the profiles changed.

pub(crate) mod charts;
mod ends;
mod force;
mod local;
mod observer;
mod setup;
mod start;
mod step;
mod streaming;
pub(crate) mod tables;
mod warnings;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use self::local::Five;
use self::step::{Equation, Scratch};
use super::connection::Connection;
use super::diagnostics::Diagnostics;
use super::findings::{Findings, Profile, Reading};
use super::state::State;
use super::warnings::Kind;
use super::{Advanced, Builder, Extent, Integrator, Model, Outline, Rate, Row, Stop};
use crate::error::Result;
use crate::physics::grid::Grid;
use crate::physics::parallel::{peak, sums};
use crate::physics::riemann::Riemann;
use crate::settings::lab::Lab;
use crate::settings::slab::Boundary;
use crate::settings::values::Stepper;
use crate::text;

pub(crate) struct Slab {
    outline: Outline,
    description: Vec<String>,
    extent: Extent,
    kinds: [Boundary; 2],
    initial: Arc<Vec<f64>>,
    /// The peak of a start that was smoothed afterwards.
    sampled_peak: Option<f64>,
    /// The highest value at the start, against which a blow-up shows.
    initial_peak: f64,
    /// Where a shock tube has its jump, and how a fluid would go on from it.
    tube: Option<(f64, Riemann)>,
    paper_radius: bool,
    steady: Option<f64>,
    lab: Option<Lab>,
    equation: Equation,
    connection: Connection,
    scratch: Scratch,
}

impl Slab {
    fn parts<'a>(&self, values: &'a [f64]) -> (&'a [f64], &'a [Five], f64) {
        let (f, rest) = values.split_at(self.initial.len());
        (f, rest.as_chunks().0, rest[rest.len() - 1])
    }
}

impl Model for Slab {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn label(&self) -> String {
        format!("{}x{}", self.extent.cells, self.equation.spec.grid.n())
    }

    fn describe(&self) -> Vec<String> {
        let ([left, right], Extent { cells, length }) = (self.kinds.map(|kind| text::name_of(&kind)), self.extent);
        let ends =
            if left == right { format!("{left} ends") } else { format!("{left} on the left and {right} on the right") };
        let potential = if self.equation.force.is_some() { ", in a potential" } else { "" };
        let slab = format!(
            "slab      {cells} cells over the length {}, {ends}{potential}, c = {}",
            text::number(length),
            text::number(self.equation.collision_scale)
        );
        self.description.iter().cloned().chain([slab]).collect()
    }

    fn start(&self) -> Vec<f64> {
        [self.initial.as_slice(), &vec![0.0; 5 * self.extent.cells + 1]].concat()
    }

    fn fits(&self, state: &State) -> bool {
        state.grid == self.equation.spec.grid && state.f.len() == self.initial.len() + 5 * self.extent.cells + 1
    }

    fn connect(&mut self, build: Builder<'_>) -> Result<()> {
        self.connection.operator =
            (self.equation.collision_scale > 0.0).then(|| build(&self.equation.spec)).transpose()?;
        Ok(())
    }

    fn operator_time(&self) -> Option<Duration> {
        Some(self.connection.spent)
    }

    /// A step makes its own rates, in parts that it treats differently.
    fn rate(&mut self, _: &Grid, _: &[f64]) -> Result<Rate> {
        Ok(Rate { values: Vec::new(), correction: 0.0 })
    }

    fn longest_step(&self, _: Stepper) -> f64 {
        self.extent.width() / crate::simd::largest(&self.equation.streaming.speeds)
    }

    fn carry(&mut self, from: &State, _: &Rate, dt: f64, _: Integrator<'_>) -> Result<(Grid, Advanced)> {
        let ((f, known, _), mut state) = (self.parts(&from.f), vec![0.0; from.f.len()]);
        let (next, rest) = state.split_at_mut(f.len());
        let (found, change) = rest.as_chunks_mut();
        self.equation.advance((&mut self.connection, &mut self.scratch), (f, known), dt, (next, found))?;
        change.fill(self.change(f, next) / dt);
        Ok((from.grid, Advanced { state, error: Some(0.0) }))
    }

    fn stop(&self, state: &State) -> Option<Stop> {
        self.steady.is_some_and(|steady| state.step > 0 && self.parts(&state.f).2 < steady).then_some(Stop::Steady)
    }

    fn symptom(&self, state: &State) -> Option<&'static str> {
        // Mass may come and go through the ends, so |f| is held against f itself.
        let (f, grid) = (self.parts(&state.f).0, &self.equation.spec.grid);
        let [moduli, mass] = sums(f, f, |f, _| [f.abs(), f]);
        let least = 1e-3 * self.outline.moments.mass / (grid.cell_volume() * self.extent.width());
        super::warnings::symptom(
            [moduli, peak(f)],
            [mass.max(least), self.initial_peak],
            self.equation.spec.gas.blocking(grid.dim()),
        )
    }

    fn remedy(&self) -> &'static str {
        "raise --n or --cells"
    }

    fn measure(&mut self, state: &State, _: f64) -> Diagnostics {
        self.diagnose(state)
    }

    fn warning(&self, kind: Kind, state: &State, row: &Diagnostics, _: bool) -> Option<String> {
        warnings::check(self, kind, state, row)
    }

    fn field<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        Cow::Borrowed(self.parts(&state.f).0)
    }

    fn table(&self) -> Option<&'static str> {
        Some("profiles.csv")
    }

    fn rows(&self, state: &State) -> Vec<Row> {
        self.profile_rows(state)
    }

    fn strip(&self, state: &State) -> Option<Vec<f64>> {
        let densities = self.densities(self.parts(&state.f).0);
        Some(charts::picks(densities.len(), charts::MOST_CELLS).map(|cell| densities[cell]).collect())
    }

    fn conserves(&self) -> [bool; 5] {
        let all = |kinds: &[Boundary]| self.kinds.iter().all(|kind| kinds.contains(kind));
        let smooth = all(&[Boundary::Periodic, Boundary::Specular]);
        [
            !self.kinds.contains(&Boundary::Open),
            all(&[Boundary::Periodic]) && self.equation.force.is_none(),
            smooth,
            smooth,
            smooth,
        ]
    }

    fn evaluations(&self) -> Option<[u64; 2]> {
        Some([0, if self.equation.collision_scale > 0.0 { 3 } else { 0 }])
    }

    fn profile(&self, state: &State) -> Profile {
        self.curves(state)
    }

    fn findings(&self, state: &State, profiles: &[Profile], _: Option<Reading>) -> Findings {
        self.plots(state, profiles)
    }
}
