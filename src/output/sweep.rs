//! The outcomes of a sweep's runs, as `sweep.csv` and as a table to read.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::summary::Summary;
use super::{layout, migration, table};
use crate::error::Result;
use crate::model::findings::Outcome;
use crate::text;

/// Scripts may count on these columns coming in this order. Any others follow them.
const COLUMN_ORDER: [&str; 23] = [
    "parameter",
    "value",
    "status",
    "regime",
    "hbar",
    "t",
    "steps",
    "resolved_until",
    "initial_l1_to_equilibrium",
    "l1_to_equilibrium",
    "entropy_change",
    "min_f",
    "max_f",
    "condensate_mass",
    "predicted_core_mass",
    "resolved_core_mass",
    "warnings",
    "folder",
    "blow_up_time",
    "blow_up_exponent",
    "final_condensate_mass",
    "unit",
    "time_s",
];

/// One run of a sweep.
pub(crate) struct Member {
    pub value: f64,
    /// The name of the run's folder within the sweep's.
    pub folder: String,
    pub summary: Summary,
}

/// The runs of a sweep that have ended.
pub(crate) struct SweepTable {
    pub parameter: String,
    /// The unit of the swept values, if they are in a laboratory's units.
    pub unit: Option<String>,
    pub members: Vec<Member>,
}

/// A value as a cell of a table.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}

impl Member {
    /// A time of this run in milliseconds, if it is a laboratory's. Each has its own unit, so that is where they meet.
    pub fn shown_time(&self, t: f64) -> f64 {
        t * self.summary.time_unit().map_or(1.0, |unit| 1e3 * unit)
    }

    fn warning_kinds(&self) -> String {
        self.summary.warnings.iter().map(|warning| warning.kind.as_str()).collect::<Vec<_>>().join(" ")
    }

    fn shown(&self, outcome: &Outcome) -> String {
        match outcome.value.as_f64() {
            Some(t) if outcome.is_time && self.summary.units.is_some() => {
                format!("{} ms", text::number(self.shown_time(t)))
            }
            Some(number) => text::number(number),
            None if outcome.value.is_null() => "–".to_owned(),
            None => cell(&outcome.value),
        }
    }
}

impl SweepTable {
    /// Reads the runs that the `sweep.csv` of a folder lists.
    pub fn read(sweep: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Listed {
            parameter: String,
            value: f64,
            folder: String,
            unit: Option<String>,
        }

        let mut table = Self { parameter: String::new(), unit: None, members: Vec::new() };
        for listed in table::rows(&sweep.join(layout::SWEEP_TABLE))? {
            let Listed { parameter, value, folder, unit } = listed?;
            let summary = migration::read_summary(&sweep.join(&folder))?;
            table.parameter = parameter;
            table.unit = unit;
            table.members.push(Member { value, folder, summary });
        }
        Ok(table)
    }

    /// The swept value of a run, with its unit.
    pub fn label(&self, member: &Member) -> String {
        format!("{}{}", text::number(member.value), self.unit.as_deref().unwrap_or_default())
    }

    /// Every cell of a run's row, in order.
    fn outcomes(&self, member: &Member) -> Vec<Outcome> {
        let summary = &member.summary;
        let mut outcomes = vec![
            Outcome::new("parameter", &self.parameter),
            Outcome::new("value", member.value),
            Outcome::new("status", &summary.status).shown_as("status"),
            Outcome::time("t", Some(summary.t)).shown_as("t"),
            Outcome::new("steps", summary.steps),
            Outcome::new("warnings", member.warning_kinds()),
            Outcome::new("folder", &member.folder),
            Outcome::new("unit", &self.unit),
            Outcome::new("time_s", summary.time_unit()),
        ];
        outcomes.extend(summary.presentation.outcomes.iter().cloned());
        // Each run of a laboratory has its own unit of time, so only seconds compare.
        if let Some(unit) = summary.time_unit() {
            let times: Vec<Outcome> = outcomes.iter().filter(|outcome| outcome.is_time).cloned().collect();
            outcomes.extend(times.iter().map(|time| time.in_seconds(unit)));
        }
        outcomes
            .sort_by_key(|outcome| COLUMN_ORDER.iter().position(|name| *name == outcome.name).unwrap_or(usize::MAX));
        outcomes
    }

    /// Each run's row, by the names of the columns.
    pub fn rows(&self) -> Vec<serde_json::Map<String, Value>> {
        let row = |member| self.outcomes(member).into_iter().map(|outcome| (outcome.name, outcome.value)).collect();
        self.members.iter().map(row).collect()
    }

    /// Writes `sweep.csv`, with every column that any run has.
    pub fn write(&self, sweep: &Path) -> Result<()> {
        let rows = self.rows();
        let mut names: Vec<&String> = Vec::new();
        for name in rows.iter().flat_map(|row| row.keys()) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let mut lines: Vec<Vec<String>> = vec![names.iter().map(|&name| name.clone()).collect()];
        for row in &rows {
            lines.push(names.iter().map(|&name| row.get(name).map(cell).unwrap_or_default()).collect());
        }
        table::write(&sweep.join(layout::SWEEP_TABLE), &lines)
    }

    /// The headings and the rows of the table that people read.
    pub fn shown(&self) -> (Vec<String>, Vec<Vec<String>>) {
        let all: Vec<Vec<Outcome>> = self.members.iter().map(|member| self.outcomes(member)).collect();
        let mut headings: Vec<String> = Vec::new();
        for heading in all.iter().flatten().filter_map(|outcome| outcome.heading.as_ref()) {
            if !headings.contains(heading) {
                headings.push(heading.clone());
            }
        }
        let mut rows = Vec::new();
        for (member, outcomes) in self.members.iter().zip(&all) {
            let mut row = vec![self.label(member)];
            for heading in &headings {
                let outcome = outcomes.iter().find(|outcome| outcome.heading.as_ref() == Some(heading));
                row.push(outcome.map_or("–".to_owned(), |outcome| member.shown(outcome)));
            }
            row.push(member.warning_kinds());
            rows.push(row);
        }
        headings.insert(0, "value".to_owned());
        headings.push("warnings".to_owned());
        (headings, rows)
    }
}
