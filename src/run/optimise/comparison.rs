//! The best ramp beside the starting one, and how much a small error in the laboratory would cost it.

use rayon::prelude::*;
use serde::Serialize;

use super::goal::{Goal, GoalKind, RunOutcome};
use super::parameters::RampParameters;
use super::search::{Found, outcome_of, with_ramp};
use crate::error::{Error, Result};
use crate::interrupt::StopFlag;
use crate::model::charts::{Chart, Figure, Scale, Series, Trace};
use crate::model::description::Fidelity;
use crate::model::findings::Line;
use crate::model::warnings::Warning;
use crate::output::record::{Columns, Record};
use crate::output::summary::Summary;
use crate::settings::Settings;
use crate::settings::table::Column;
use crate::{messages, text};

/// The error that is tried, in either direction.
const ERROR: f64 = 0.1;

/// The same ramp with one thing off.
#[derive(Serialize)]
struct Sensitivity {
    of: &'static str,
    factor: f64,
    /// The share by which the goal changes. It is −1 if the trap opens.
    change: f64,
}

/// What the summary has under `optimum`.
#[derive(Serialize)]
pub(super) struct Optimum {
    goal: GoalKind,
    least: f64,
    value: f64,
    starting_value: f64,
    meets_condition: bool,
    sensitivity: Vec<Sensitivity>,
    runs: usize,
    seed: u64,
    interrupted: bool,
}

pub(super) struct Comparison<'a> {
    pub settings: &'a Settings,
    pub parameters: &'a RampParameters,
    pub goal: Goal,
    pub seed: u64,
    pub found: &'a Found,
    /// The run of the starting ramp.
    pub start: &'a Record,
}

fn last_outcome(summary: &Summary) -> RunOutcome {
    let value = |name: &str| summary.scalars.get(name).and_then(|value| value.as_f64()).unwrap_or(0.0);
    RunOutcome::read(value)
}

fn against_time(times: &[f64], values: &[f64], time_scale: f64) -> Series {
    Series::points(times.iter().zip(values).map(|(&t, &value)| [time_scale * t, value]))
}

impl Comparison<'_> {
    fn sensitivity(&self, value: f64) -> Result<Vec<Sensitivity>> {
        let controls = if self.parameters.varied_names() == ["depth"] { "depth" } else { "powers" };
        let cases = [("atoms", 1.0 - ERROR), ("atoms", 1.0 + ERROR), (controls, 1.0 - ERROR), (controls, 1.0 + ERROR)];
        let stop_flag = StopFlag::current();
        let try_case = |(of, factor): (&'static str, f64)| {
            let [on_atoms, on_ramp] = if of == "atoms" { [factor, 1.0] } else { [1.0, factor] };
            let mut settings = with_ramp(self.settings, self.parameters.table(&self.found.point, on_ramp));
            settings.atoms = settings.atoms.map(|atoms| on_atoms * atoms);
            let outcome = match stop_flag.watch(|| outcome_of(&settings, Fidelity::Fair)) {
                // The changed number of atoms may lie outside the range that a trap takes.
                Err(Error::Input(_)) => return None,
                outcome => outcome,
            };
            let changed = outcome.map(|outcome| outcome.map_or(0.0, |outcome| self.goal.value(outcome)));
            Some(changed.map(|changed| Sensitivity { of, factor, change: changed / value - 1.0 }))
        };
        cases.into_par_iter().filter_map(try_case).collect()
    }

    fn charts(&self, time_scale: f64) -> Vec<Chart> {
        let varied = self.parameters.varied_names();
        let mut ramps = Vec::new();
        let mut unit = String::new();
        for (table, label) in
            [(self.parameters.table(&self.found.point, 1.0), "best"), (self.parameters.starting_table(), "start")]
        {
            for column in table.iter().filter(|column: &&Column| varied.contains(&column.name().as_str())) {
                let series = against_time(&table[0].values, &column.values, time_scale);
                ramps.push(Trace {
                    reference: label == "start",
                    ..Trace::solid(format!("{label} {}", column.name()), series)
                });
                unit = column.unit().unwrap_or_default().to_owned();
            }
        }
        let Columns { names, rows } = &self.start.diagnostics;
        let (name, words) = self.goal.quantity();
        let column = names.iter().position(|own| own == name).unwrap_or(0);
        let before = rows.iter().step_by(rows.len().div_ceil(300)).chain(rows.last());
        let before = Series::points(before.map(|row| [time_scale * row[0], row[column]]));
        let goals = vec![Trace::solid("best", Series::column(name)), Trace::reference("start", before)];
        let scale = if self.goal.kind == GoalKind::Condensate { Scale::Linear } else { Scale::Log };
        vec![
            Chart::in_time("The best ramp and the starting one", &unit, Scale::Log, ramps),
            Chart::in_time("What each gives", words, scale, goals),
        ]
    }

    /// Adds all this to the summary of the best run.
    pub fn add_to(&self, summary: &mut Summary) -> Result<()> {
        let goal = self.goal;
        let value = goal.value(last_outcome(summary));
        let optimum = Optimum {
            goal: goal.kind,
            least: goal.least,
            value,
            starting_value: goal.value(last_outcome(&self.start.summary)),
            meets_condition: goal.margin(last_outcome(summary)) >= 1.0,
            sensitivity: self.sensitivity(value)?,
            runs: self.found.runs,
            seed: self.seed,
            interrupted: self.found.was_interrupted,
        };
        let missed =
            format!("no ramp that was tried reaches {}; ask for less, or allow a later --t-end", goal.condition());
        let cut_short = "the search was interrupted, so this is only the best ramp so far".to_owned();
        for (kind, holds, message) in
            [("goal-missed", !optimum.meets_condition, missed), ("search-interrupted", optimum.interrupted, cut_short)]
        {
            if holds {
                messages::warn(&message);
                summary.warnings.push(Warning { kind: kind.to_owned(), t: summary.t, message });
            }
        }

        let [best, before] = [value, optimum.starting_value].map(text::number);
        let tried = format!(
            "{} {best}, against {before} from the starting ramp; {} ramps tried",
            goal.quantity().1,
            optimum.runs
        );
        let changes = optimum.sensitivity.iter().map(|Sensitivity { of, factor, change }| {
            format!("{of} {:+.0}% gives {:+.1}%", 100.0 * (factor - 1.0), 100.0 * change)
        });
        let lines = [Line::new("optimum", tried), Line::new("if off", changes.collect::<Vec<_>>().join(", "))];
        summary.presentation.lines.extend(lines);
        let charts = self.charts(summary.units.as_ref().map_or(1.0, |lab| lab.time_scale()));
        summary.presentation.figures.splice(0..0, charts.into_iter().map(Figure::Chart));
        summary.scalars.insert("optimum".to_owned(), serde_json::json!(optimum));
        Ok(())
    }
}
