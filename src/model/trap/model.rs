//! The model of a gas in a trap, which joins an experiment, the scheme that solves it, and the report.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::ergodic::equation::Ergodic;
use super::ergodic::measurement::{self, Measurement};
use super::ergodic::setup;
use super::experiment::Experiment;
use super::findings::{RunSoFar, describe_trap};
use super::reading::{History, SpectrumPoint};
use crate::apparatus::ramp::Ramp;
use crate::error::Result;
use crate::model::description::{Fidelity, Model, Outline, Refusal};
use crate::model::equation::{Equation, Form};
use crate::model::findings::Findings;
use crate::model::observer::{Observer, Row};
use crate::model::refinement::Resolution;
use crate::model::state::State;
use crate::model::warnings::Warnings;
use crate::physics::resample::Axis;
use crate::settings::Settings;
use crate::text::{self, number};

pub(super) struct Trap {
    outline: Outline,
    experiment: Experiment,
    scheme: Ergodic,
    history: History,
}

impl Trap {
    pub fn new(settings: &mut Settings, fidelity: Fidelity) -> std::result::Result<Self, Refusal> {
        let mut notes = Vec::new();
        let experiment = Experiment::new(settings, &mut notes)?;
        let scheme = setup::equation(settings, &experiment, fidelity, &mut notes)?;
        let label = text::name_of(&experiment.kind);
        let outline = Outline { label, notes, remedy: "raise --splines, or smooth the ramp", ..Outline::default() };
        Ok(Self { outline, experiment, scheme, history: History::default() })
    }

    fn measure(&self, state: &State) -> Measurement<'_> {
        Measurement::new(&self.scheme, state)
    }

    fn describe_trap_at(&self, t: f64) -> String {
        describe_trap(&self.experiment, &measurement::trap_at(&self.scheme, t))
    }
}

impl Model for Trap {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn describe(&self) -> Vec<String> {
        let start = self.measure(&self.start()).reading;
        let mut lines = vec![
            format!(
                "atoms     {} {}, T = {}, phase-space density {:.2e}, collision rate {:.0}/s",
                number(self.experiment.start.atoms),
                text::name_of(&start.statistics),
                text::energy(start.temperature),
                start.phase_space_density,
                start.collision_rate
            ),
            format!("trap      {}", self.describe_trap_at(0.0)),
        ];
        let end = self.experiment.apparatus.ramp.end();
        if let Some(t) = measurement::opening_time(&self.scheme) {
            lines.push(format!("ramp      it opens the trap at t = {} s", number(t)));
        } else if end > 0.0 {
            lines.push(format!("ramp      in {} s to the {}", number(end), self.describe_trap_at(end)));
        }
        lines.push(measurement::describe(&self.scheme));
        lines
    }

    fn resolutions(&self, _: &Settings) -> Vec<Resolution> {
        vec![setup::SPLINES]
    }

    fn ramp(&self) -> Option<&Ramp> {
        Some(&self.experiment.apparatus.ramp)
    }
}

impl Equation for Trap {
    fn start(&self) -> State {
        self.scheme.start()
    }

    fn fits(&self, state: &State) -> bool {
        self.scheme.fits(state)
    }

    fn form(&mut self) -> Form<'_> {
        self.scheme.form()
    }

    fn breakpoints(&self) -> &[f64] {
        self.scheme.breakpoints()
    }

    fn complete(&self, state: &mut State) -> Result<()> {
        self.scheme.complete(state)
    }

    fn stop(&self, state: &State) -> Option<&'static str> {
        self.scheme.stop(state)
    }

    fn divergence(&self, state: &State) -> Option<&'static str> {
        self.scheme.divergence(state)
    }
}

impl Observer for Trap {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let measurement = Measurement::new(&self.scheme, state);
        self.history.remember(state.t, &measurement.reading, self.experiment.start.atoms);
        measurement.warn(self.history.budget_error, warnings);
        measurement.reading.row()
    }

    fn axes(&self, state: &State) -> Vec<Axis> {
        vec![self.measure(state).energy_axis()]
    }

    fn values<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        self.measure(state).spectrum().into_iter().map(|point| point.atoms_per_nk).collect()
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        let row = |SpectrumPoint { energy, occupancy, atoms_per_nk }| {
            vec![("t", state.t), ("energy_nk", energy), ("occupancy", occupancy), ("atoms_per_nk", atoms_per_nk)]
        };
        self.measure(state).spectrum().into_iter().map(row).collect()
    }

    fn findings(&self, state: &State) -> Findings {
        let first_trap = measurement::trap_at(&self.scheme, 0.0);
        let last = &self.measure(state).reading;
        RunSoFar { experiment: &self.experiment, history: &self.history, first_trap, last }.findings()
    }

    fn history(&self) -> Value {
        json!(self.history)
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.history = serde_json::from_value(history)?;
        Ok(())
    }
}
