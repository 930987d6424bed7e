//! The equation of a slab, which takes steps of its own.

use std::time::Duration;

use super::local::PerInvariant;
use super::model::Slab;
use super::step::SlabStepper;
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::model::approach::Approach;
use crate::model::equation::{Equation, Form, OwnStep};
use crate::model::state::State;
use crate::model::velocity::bounds;
use crate::model::velocity::bounds::Magnitude;
use crate::physics::parallel::{peak, sums};

/// The name of the auxiliary values that give each cell's equilibrium, from which the next one is sought.
pub(crate) const EQUILIBRIA: &str = "equilibria";

/// The name of the auxiliary value that says by what share the profiles changed in a unit of time, over the last step.
pub(crate) const CHANGE: &str = "change";

pub(super) fn change_of(state: &State) -> f64 {
    state.auxiliary.get(CHANGE).first().copied().unwrap_or(0.0)
}

impl Slab {
    /// The multipliers of each cell's latest equilibrium. They are zero before the first step.
    pub fn equilibria_of(&self, state: &State) -> Vec<PerInvariant> {
        let (known, _) = state.auxiliary.get(EQUILIBRIA).as_chunks();
        let mut equilibria: Vec<PerInvariant> = known.iter().copied().map(PerInvariant::from_array).collect();
        equilibria.resize(self.extent.cells, PerInvariant::default());
        equilibria
    }
}

impl Equation for Slab {
    fn start(&self) -> State {
        State::at_start(self.initial.to_vec())
    }

    fn fits(&self, state: &State) -> bool {
        state.y.len() == self.initial.len()
    }

    fn form(&mut self) -> Form<'_> {
        Form::OwnStep(self)
    }

    fn operator_spec(&self) -> Option<&OperatorSpec> {
        self.terms.collides().then_some(&self.terms.spec)
    }

    fn connect(&mut self, operator: Box<dyn CollisionOperator>) {
        self.connection.operator = Some(operator);
    }

    fn operator_time(&self) -> Option<Duration> {
        Some(self.connection.spent)
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        Approach::of(state).is_within(self.steady?).then_some("steady")
    }

    fn expected_end(&self, state: &State) -> Option<f64> {
        Some(Approach::of(state).expected_end(state.t, self.steady?))
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        // Mass may come and go through the ends, so |f| is held against f itself.
        let grid = &self.gas.grid;
        let [moduli, mass] = sums(&state.y, &state.y, |f, _| [f.abs(), f]);
        let least = 1e-3 * self.gas.moments.mass / (grid.cell_volume() * self.extent.width());
        let now = Magnitude { integral: moduli, peak: peak(&state.y) };
        let start = Magnitude { integral: mass.max(least), peak: self.initial_peak };
        bounds::divergence(now, start, self.terms.blocking())
    }
}

impl OwnStep for Slab {
    fn step(&mut self, from: &State, t: f64) -> Result<State> {
        let dt = t - from.t;
        let earlier_evaluations = self.connection.evaluations;
        let mut equilibria = self.equilibria_of(from);
        let mut stepper =
            SlabStepper { terms: &self.terms, connection: &mut self.connection, scratch: &mut self.scratch, t };
        let f = stepper.advance(&from.y, &mut equilibria, dt)?;
        let change = self.change(&from.y, &f) / dt;
        let mut next = from.after(t, f);
        next.auxiliary.set(EQUILIBRIA, equilibria.into_iter().flat_map(PerInvariant::to_array).collect());
        next.auxiliary.set(CHANGE, vec![change]);
        next.count_evaluations(self.connection.evaluations - earlier_evaluations);
        if self.mixes {
            self.mix(&mut next);
        } else if self.steady.is_some() {
            self.watch_approach(&mut next);
        }
        Ok(next)
    }
}
