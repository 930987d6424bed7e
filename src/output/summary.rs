//! `summary.json`.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::journal::Journal;
use crate::error::{Error, Result};
use crate::gpu::precision::Precision;
use crate::model::findings::{Findings, Outcome, Presentation};
use crate::model::state::State;
use crate::model::warnings::Warning;
use crate::physics::resample::Axis;
use crate::settings::FORMAT_VERSION;
use crate::settings::lab::Lab;
use crate::simulation::problem::Problem;
use crate::text;
use crate::timings::Timings;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Completed,
    Diverged,
    Interrupted,
    Failed,
    /// The model ended the run before its final time, and gave this word for it.
    #[serde(untagged)]
    Stopped(String),
}

impl Status {
    pub fn of(outcome: &Result<()>, stop: Option<&str>) -> Self {
        match (outcome, stop) {
            (Ok(()), Some(reason)) => Self::Stopped(reason.to_owned()),
            (Ok(()), None) => Self::Completed,
            (Err(Error::Diverged(_)), _) => Self::Diverged,
            (Err(Error::Interrupted), _) => Self::Interrupted,
            (Err(_), _) => Self::Failed,
        }
    }

    /// Whether the run has gone as far as it can.
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Interrupted | Self::Failed)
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
    /// What the code's units stand for, in a run in a laboratory's units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Lab>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub t_seconds: Option<f64>,
    #[serde(flatten)]
    pub hardware: Hardware,
    pub seconds: f64,
    /// The time that each part took in the latest stretch of the run. A summary from an earlier release has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timings: Option<Timings>,
    /// The path of the run's folder. It is empty for a run that has none.
    pub folder: String,
    /// The model's own keys.
    #[serde(flatten)]
    pub scalars: serde_json::Map<String, Value>,
    pub warnings: Vec<Warning>,
    /// The axes of the last state's array.
    pub axes: Vec<Axis>,
    pub presentation: Presentation,
}

impl Summary {
    pub fn new(problem: &Problem, state: &State, journal: &Journal, outcome: &Result<()>, hardware: Hardware) -> Self {
        let lab = problem.settings.lab.as_ref();
        let Findings { mut scalars, presentation } = problem.model.findings(state);
        if let Some(unit) = lab.and_then(|lab| lab.time_s) {
            let t_end = Outcome::time("t_end", Some(problem.schedule.t_end));
            for time in presentation.outcomes.iter().chain([&t_end]).filter(|outcome| outcome.is_time) {
                let Outcome { name, value, .. } = time.in_seconds(unit);
                scalars.insert(name, value);
            }
        }
        Self {
            format_version: FORMAT_VERSION,
            status: Status::of(outcome, problem.model.stop(state)),
            message: outcome.as_ref().err().map(Error::to_string),
            steps: state.step,
            rejected_steps: state.rejected_steps,
            evaluations: state.evaluations,
            t: state.t,
            t_end: problem.schedule.t_end,
            units: lab.cloned(),
            t_seconds: lab.and_then(|lab| lab.time_s).map(|unit| unit * state.t),
            hardware,
            seconds: journal.seconds,
            timings: None,
            folder: String::new(),
            scalars,
            warnings: journal.warnings.0.clone(),
            axes: problem.model.axes(state),
            presentation,
        }
    }

    /// A time as the user would write it.
    pub fn time(&self, t: f64) -> String {
        Lab::time(self.units.as_ref(), t)
    }

    /// The code's unit of time in seconds, for a run in a laboratory's units.
    pub fn time_unit(&self) -> Option<f64> {
        self.units.as_ref()?.time_s
    }

    /// What `--json` prints: all but the axes and what is there to be drawn, which stay in `summary.json`.
    pub fn brief(&self) -> Value {
        let mut value = json!(self);
        if let Some(fields) = value.as_object_mut() {
            fields.shift_remove("axes");
            fields.shift_remove("presentation");
        }
        value
    }

    /// The outcome in a few labelled lines, for the terminal and the report.
    pub fn lines(&self) -> Vec<(&str, String)> {
        let ending = format!(
            "{} at t = {} after {} steps, in {}",
            text::tag(&self.status),
            self.time(self.t),
            self.steps,
            text::duration(self.seconds)
        );
        let mut lines = vec![("outcome", ending)];
        for line in &self.presentation.lines {
            lines.push((&line.label, line.text.clone()));
        }
        lines
    }
}
