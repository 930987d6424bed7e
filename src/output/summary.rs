//! `summary.json`, and the row that a run has in a sweep's table.

use serde::{Deserialize, Serialize};

use super::journal::{Drift, Journal};
use crate::error::{Error, Result};
use crate::gpu::precision::Precision;
use crate::model::findings::{Condensate, Findings, Profile, Reading};
use crate::model::slab::charts::history_map;
use crate::model::state::State;
use crate::model::warnings::Warning;
use crate::model::{Extent, Stop};
use crate::physics::equilibrium::Equilibrium;
use crate::settings::FORMAT_VERSION;
use crate::settings::lab::Lab;
use crate::simulation::problem::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Completed,
    BlowUp,
    Steady,
    Diverged,
    Interrupted,
    Failed,
}

impl Status {
    pub fn of(outcome: &Result<()>, stop: Option<Stop>) -> Self {
        match outcome {
            Ok(()) if stop == Some(Stop::BlowUp) => Self::BlowUp,
            Ok(()) if stop == Some(Stop::Steady) => Self::Steady,
            Ok(()) => Self::Completed,
            Err(Error::Diverged(_)) => Self::Diverged,
            Err(Error::Interrupted) => Self::Interrupted,
            Err(_) => Self::Failed,
        }
    }

    /// Whether the run has gone as far as it can.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Completed | Self::BlowUp | Self::Steady | Self::Diverged)
    }
}

/// Where the operator ran.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Hardware {
    pub backend: String,
    pub precision: Precision,
    pub device: String,
    /// A software adapter's times say nothing of a GPU's.
    pub software_adapter: bool,
    pub threads: usize,
    pub ranks: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format_version: usize,
    pub status: Status,
    pub message: Option<String>,
    pub steps: u64,
    pub rejected_steps: u64,
    pub evaluations: Option<u64>,
    pub t: f64,
    pub t_end: f64,
    /// Of a run in a laboratory's units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Lab>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub t_seconds: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blow_up_time_seconds: Option<f64>,
    #[serde(flatten)]
    pub hardware: Hardware,
    pub seconds: f64,
    pub folder: String,
    /// The box of the last state.
    pub centre: Vec<f64>,
    pub half_width: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slab: Option<Extent>,
    pub limit_state: serde_json::Value,
    pub first: Option<Reading>,
    pub last: Option<Reading>,
    pub drift: Drift,
    /// The time of the last step that the grid resolved, if it resolved any.
    pub resolved_until: Option<f64>,
    #[serde(flatten)]
    pub findings: Findings,
    pub warnings: Vec<Warning>,
    pub profiles: Vec<Profile>,
}

/// One row of `sweep.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub parameter: String,
    pub value: f64,
    pub status: Status,
    pub regime: String,
    pub hbar: Option<f64>,
    pub t: f64,
    pub steps: u64,
    pub resolved_until: Option<f64>,
    pub initial_l1_to_equilibrium: Option<f64>,
    pub l1_to_equilibrium: Option<f64>,
    pub entropy_change: Option<f64>,
    pub min_f: Option<f64>,
    pub max_f: Option<f64>,
    pub condensate_mass: Option<f64>,
    pub predicted_core_mass: Option<f64>,
    pub resolved_core_mass: Option<f64>,
    pub warnings: String,
    pub folder: String,
    pub blow_up_time: Option<f64>,
    pub blow_up_exponent: Option<f64>,
    /// n0 at the end, where `condensate_mass` is the limit state's m0.
    pub final_condensate_mass: Option<f64>,
    /// Of `value`, and the code's unit of time, for a sweep in a laboratory's units.
    pub unit: Option<String>,
    pub time_s: Option<f64>,
}

/// A limit state as JSON, with its temperature in kelvin too for a laboratory.
pub(crate) fn limit_state(limit: &Equilibrium, lab: Option<&Lab>) -> serde_json::Value {
    let mut value = serde_json::json!(limit);
    lab.into_iter()
        .for_each(|lab| value["temperature_k"] = limit.temperature.map(|own| own * lab.temperature_k).into());
    value
}

impl Summary {
    pub fn new(
        problem: &Problem,
        state: &State,
        journal: &Journal,
        outcome: &Result<()>,
        hardware: Hardware,
        folder: String,
    ) -> Self {
        let (model, grid, lab) = (&problem.model, &state.grid, problem.settings.lab.as_ref());
        let mut profiles = journal.profiles.clone();
        if profiles.last().is_none_or(|profile| profile.t < state.t) {
            profiles.push(model.profile(state));
        }
        let in_seconds = |t: f64| Some(t * lab?.time_s?);
        profiles
            .iter_mut()
            .for_each(|profile| profile.caption = lab.map(|lab| (lab.time_scale(), lab.time_unit.clone())));
        let mut findings = model.findings(state, &profiles, journal.resolved);
        let strips: Vec<(f64, Vec<f64>)> =
            journal.strips.iter().cloned().chain(model.strip(state).map(|strip| (state.t, strip))).collect();
        findings.maps.extend(model.outline().slab.map(|slab| history_map(slab, &strips, lab)));
        Self {
            format_version: FORMAT_VERSION,
            status: Status::of(outcome, model.stop(state)),
            message: outcome.as_ref().err().map(Error::to_string),
            steps: state.step,
            rejected_steps: state.rejected_steps,
            evaluations: state.evaluations,
            t: state.t,
            t_end: problem.t_end,
            units: lab.cloned(),
            t_seconds: in_seconds(state.t),
            blow_up_time_seconds: findings.blow_up_time.and_then(in_seconds),
            hardware,
            seconds: journal.seconds,
            folder,
            centre: grid.centre()[..grid.dim()].to_vec(),
            half_width: grid.half_width(),
            slab: model.outline().slab,
            limit_state: if model.outline().settles {
                limit_state(&model.outline().limit, lab)
            } else {
                serde_json::Value::Null
            },
            first: journal.first,
            last: journal.latest,
            drift: journal.drift,
            resolved_until: journal.resolved.map(|reading| reading.t),
            findings,
            warnings: journal.warnings.clone(),
            profiles,
        }
    }

    /// A time as the user would write it.
    pub fn time(&self, t: f64) -> String {
        Lab::time(self.units.as_ref(), t)
    }

    /// The label of a time axis, and what to multiply times by for it.
    pub fn time_axis(&self) -> (String, f64) {
        self.units.as_ref().map_or(("t".into(), 1.0), |lab| (format!("t ({})", lab.time_unit), lab.time_scale()))
    }

    pub fn outcome(&self, parameter: &str, value: f64, unit: Option<String>, folder: String) -> Outcome {
        let kinds: Vec<String> = self.warnings.iter().map(|warning| crate::text::tag(&warning.kind)).collect();
        let condensate = self.findings.condensate.as_ref();
        Outcome {
            parameter: parameter.to_owned(),
            value,
            status: self.status,
            regime: self.limit_state["regime"].as_str().unwrap_or_default().to_owned(),
            hbar: self.limit_state["hbar"].as_f64(),
            t: self.t,
            steps: self.steps,
            resolved_until: self.resolved_until,
            initial_l1_to_equilibrium: self.first.and_then(|first| first.l1_to_equilibrium),
            l1_to_equilibrium: self.last.and_then(|last| last.l1_to_equilibrium),
            entropy_change: self.first.zip(self.last).map(|(first, last)| last.entropy - first.entropy),
            min_f: self.last.map(|last| last.min_f),
            max_f: self.last.map(|last| last.max_f),
            condensate_mass: condensate.map(|condensate| condensate.predicted_mass),
            predicted_core_mass: condensate.map(|condensate| condensate.predicted_core_mass),
            resolved_core_mass: condensate.and_then(|condensate| condensate.resolved_core_mass),
            warnings: kinds.join(" "),
            folder,
            blow_up_time: self.findings.blow_up_time,
            blow_up_exponent: self.findings.blow_up_exponent,
            final_condensate_mass: self.findings.condensate_mass,
            unit,
            time_s: self.units.as_ref().and_then(|lab| lab.time_s),
        }
    }

    /// Without the curves, which are for the report and stay in `summary.json`.
    pub fn brief(&self) -> serde_json::Value {
        let mut value = serde_json::json!(self);
        value
            .as_object_mut()
            .into_iter()
            .for_each(|fields| fields.retain(|key, _| !key.contains("profile") && key != "charts" && key != "maps"));
        value
    }

    /// The outcome in a few labelled lines, for the terminal and the report.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        use crate::text::{duration, number, tag};
        let ending = format!(
            "{} at t = {} after {} steps, in {}",
            tag(&self.status),
            self.time(self.t),
            self.steps,
            duration(self.seconds)
        );
        let mut lines = vec![("outcome", ending)];
        let settled = self.units.as_ref().zip(self.limit_state["temperature"].as_f64());
        lines.extend(
            settled
                .map(|(lab, limit)| ("limit T", format!("{}, from {}", lab.temperature(limit), lab.temperature(1.0)))),
        );
        if let Some((first, last)) = self.first.zip(self.last) {
            let Drift { mass, velocity, energy } = self.drift;
            let drifts = [("mass", mass), ("velocity", velocity), ("energy", energy)]
                .into_iter()
                .filter_map(|(name, drift)| Some(format!("{name} {:.1e}", drift?)));
            lines.extend(drifts.reduce(|first, next| format!("{first}, {next}")).map(|drifts| ("drift", drifts)));
            let goal = if self.slab.is_some() { "local equilibrium" } else { "the limit state" };
            lines.push(("entropy", format!("{} → {}", number(first.entropy), number(last.entropy))));
            lines.push((
                "max f",
                format!("{} → {} (min f {:.1e})", number(first.max_f), number(last.max_f), last.min_f),
            ));
            let distances = first.l1_to_equilibrium.zip(last.l1_to_equilibrium);
            lines.extend(
                distances.map(|(first, last)| ("distance", format!("{first:.2e} → {last:.2e} from {goal}, in ℓ1"))),
            );
        }
        lines.extend(
            self.findings
                .error_against_exact
                .map(|error| ("error", format!("{error:.2e} of max f, against the exact BKW solution"))),
        );
        lines.extend(
            self.findings
                .error_against_euler
                .map(|error| ("Euler", format!("{error:.2e} from the fluid's solution, in mean density"))),
        );
        let Findings { blow_up_time, blow_up_exponent, condensate_mass, condensate, .. } = &self.findings;
        if let Some((time, exponent)) = blow_up_time.zip(*blow_up_exponent) {
            lines.push(("blow-up", format!("at t* = {}, with f ∝ (|v − u|²)^(−{exponent:.4})", self.time(time))));
        } else if let Some((mass, limit)) = condensate_mass.zip(condensate.as_ref()) {
            lines.push((
                "condensate",
                format!("{}, where the limit state has {}", number(mass), number(limit.predicted_mass)),
            ));
        } else if let Some(Condensate { predicted_mass, predicted_core_mass, resolved_core_mass, core_radius }) =
            self.findings.condensate
        {
            let (limit, m0, radius) = (number(predicted_core_mass), number(predicted_mass), number(core_radius));
            let reached = match self.resolved_until.zip(resolved_core_mass) {
                Some((t, mass)) => {
                    format!(
                        "{} at t = {}, the last time at which the grid resolves the peak",
                        number(mass),
                        self.time(t)
                    )
                }
                None => "unknown, since the grid resolves no step".to_owned(),
            };
            lines.push((
                "core mass",
                format!("{reached}; the limit has {limit} within |v| ≤ {radius}, of which m0 = {m0}"),
            ));
        }
        lines
    }
}
