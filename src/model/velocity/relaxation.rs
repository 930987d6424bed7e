//! How a gas has relaxed: the findings that every model over velocity has.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::gas::GasOutline;
use super::history::{Drift, GasHistory, Reading};
use crate::model::findings::{Findings, Outcome};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::lab::Lab;
use crate::text::number;

/// Every summary of a gas has these keys. They are null unless its model gives them a value.
const OPTIONAL_SCALARS: [&str; 4] = ["error_against_exact", "condensate_mass", "blow_up_time", "blow_up_exponent"];
/// The columns of `sweep.csv` that every gas has. They are empty unless its model gives them a value.
const OPTIONAL_OUTCOMES: [&str; 2] = ["blow_up_exponent", "final_condensate_mass"];

/// A condensing run beside its prediction.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Condensate {
    /// The mass m0 of the condensate in the limit state.
    pub predicted_mass: f64,
    pub core_radius: f64,
    /// What the core holds in the limit: m0, and the part of the thermal cloud that lies there.
    pub predicted_core_mass: f64,
    /// The mass that the core held at the last resolved step.
    pub resolved_core_mass: Option<f64>,
}

/// Each field but the last is a key of `summary.json`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Relaxation {
    /// The box of the last state.
    pub centre: Vec<f64>,
    pub half_width: f64,
    /// Null for a gas that has no one limit.
    pub limit_state: Value,
    pub first: Option<Reading>,
    pub last: Option<Reading>,
    pub drift: Drift,
    /// The time of the last step that was resolved, if any was.
    pub resolved_until: Option<f64>,
    pub condensate: Option<Condensate>,
    #[serde(skip)]
    pub lab: Option<Lab>,
}

/// A limit state as JSON, with its temperature in kelvin too for a laboratory.
pub(crate) fn limit_state(limit: &Equilibrium, lab: Option<&Lab>) -> Value {
    let mut value = json!(limit);
    if let Some(lab) = lab {
        value["temperature_k"] = limit.temperature.map(|own| own * lab.temperature_k).into();
    }
    value
}

impl Relaxation {
    /// `grid` is the box of the last state.
    pub fn new<P>(gas: &GasOutline, grid: &Grid, history: &GasHistory<P>) -> Self {
        Self {
            centre: grid.centre()[..grid.dim()].to_vec(),
            half_width: grid.half_width(),
            limit_state: if gas.settles { limit_state(&gas.limit, gas.lab.as_ref()) } else { Value::Null },
            first: history.first,
            last: history.latest,
            drift: history.drift,
            resolved_until: history.resolved.map(|reading| reading.t),
            condensate: None,
            lab: gas.lab.clone(),
        }
    }

    /// The scalars, lines and outcomes of a gas that tends to `goal`, such as "the limit state".
    pub fn findings(&self, goal: &str) -> Findings {
        let mut findings = Findings::default();
        if let Value::Object(scalars) = json!(self) {
            findings.scalars = scalars;
        }
        for name in OPTIONAL_SCALARS {
            findings.set_scalar(name, Value::Null);
        }
        self.add_lines(goal, &mut findings);
        self.add_outcomes(&mut findings);
        if self.resolved_until != self.last.map(|last| last.t) {
            let caveat = "A run's fine detail is numerics, not physics, past its time under “resolved until”, or \
                          throughout if it has none.";
            findings.presentation.caveat = Some(caveat.to_owned());
        }
        findings
    }

    fn add_lines(&self, goal: &str, findings: &mut Findings) {
        if let Some(regime) = self.limit_state["regime"].as_str() {
            findings.add_line("limit", regime.to_owned());
        }
        if let Some(lab) = &self.lab
            && let Some(limit) = self.limit_state["temperature"].as_f64()
        {
            findings.add_line("limit T", format!("{}, from {}", lab.temperature(limit), lab.temperature(1.0)));
        }
        let Some((first, last)) = self.first.zip(self.last) else { return };
        let mut drifts = Vec::new();
        for (name, drift) in
            [("mass", self.drift.mass), ("velocity", self.drift.velocity), ("energy", self.drift.energy)]
        {
            if let Some(drift) = drift {
                drifts.push(format!("{name} {drift:.1e}"));
            }
        }
        if !drifts.is_empty() {
            findings.add_line("drift", drifts.join(", "));
        }
        findings.add_line("entropy", format!("{} → {}", number(first.entropy), number(last.entropy)));
        let peaks = format!("{} → {} (min f {:.1e})", number(first.max_f), number(last.max_f), last.min_f);
        findings.add_line("max f", peaks);
        if let Some((before, after)) = first.l1_to_equilibrium.zip(last.l1_to_equilibrium) {
            findings.add_line("distance", format!("{before:.2e} → {after:.2e} from {goal}, in ℓ1"));
        }
    }

    fn add_outcomes(&self, findings: &mut Findings) {
        let distance = |reading: Option<Reading>| reading?.l1_to_equilibrium;
        let entropy_change = self.first.zip(self.last).map(|(first, last)| last.entropy - first.entropy);
        findings.presentation.outcomes = vec![
            Outcome::new("regime", self.limit_state["regime"].as_str().unwrap_or_default()).shown_as("limit"),
            Outcome::new("hbar", &self.limit_state["hbar"]),
            Outcome::time("resolved_until", self.resolved_until).shown_as("resolved until"),
            Outcome::new("initial_l1_to_equilibrium", distance(self.first)).shown_as("ℓ1 at start"),
            Outcome::new("l1_to_equilibrium", distance(self.last)).shown_as("ℓ1 at end").with_error_bar(),
            Outcome::new("entropy_change", entropy_change).with_error_bar(),
            Outcome::new("min_f", self.last.map(|last| last.min_f)),
            Outcome::new("max_f", self.last.map(|last| last.max_f)).shown_as("max f").with_error_bar(),
            Outcome::new("condensate_mass", self.condensate.map(|own| own.predicted_mass)),
            Outcome::new("predicted_core_mass", self.condensate.map(|own| own.predicted_core_mass)),
            Outcome::new("resolved_core_mass", self.condensate.and_then(|own| own.resolved_core_mass)),
        ];
        findings.set_outcome(Outcome::time("blow_up_time", None));
        for name in OPTIONAL_OUTCOMES {
            findings.set_outcome(Outcome::new(name, Value::Null));
        }
    }

    /// For a condensing gas with no ground mode, says how much has gathered at the centre.
    pub fn add_core_mass(&self, findings: &mut Findings) {
        let Some(condensate) = self.condensate else { return };
        let reached = match self.resolved_until.zip(condensate.resolved_core_mass) {
            Some((t, mass)) => format!(
                "{} at t = {}, the last time at which the grid resolves the peak",
                number(mass),
                Lab::time(self.lab.as_ref(), t)
            ),
            None => "unknown, since the grid resolves no step".to_owned(),
        };
        let words = format!(
            "{reached}; the limit has {} within |v| ≤ {}, of which m0 = {}",
            number(condensate.predicted_core_mass),
            number(condensate.core_radius),
            number(condensate.predicted_mass)
        );
        findings.add_line("core mass", words);
    }
}
