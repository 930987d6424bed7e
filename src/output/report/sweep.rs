//! The report of a sweep: its outcomes, and its runs on shared axes.

use std::path::Path;

use super::history::History;
use super::page::Page;
use super::plot::{self, Curve};
use crate::error::Result;
use crate::model::findings::Scale;
use crate::output::summary::{Outcome, Summary};
use crate::output::{files, layout};
use crate::text;

/// A plot shows at most this many runs, evenly picked.
const MOST_CURVES: usize = 14;

pub(crate) const HEADER: [&str; 11] = [
    "value",
    "status",
    "limit",
    "t",
    "resolved until",
    "ℓ1 at start",
    "ℓ1 at end",
    "max f",
    "t*",
    "condensate",
    "warnings",
];

fn value(outcome: &Outcome) -> String {
    format!("{}{}", text::number(outcome.value), outcome.unit.as_deref().unwrap_or_default())
}

/// The cells under [`HEADER`].
pub(crate) fn cells(outcome: &Outcome) -> Vec<String> {
    let short = |value: Option<f64>| value.map_or("–".to_owned(), |value| format!("{value:.2e}"));
    let time =
        |t: f64| outcome.time_s.map_or_else(|| text::number(t), |unit| format!("{} ms", text::number(1e3 * unit * t)));
    vec![
        value(outcome),
        text::tag(&outcome.status),
        outcome.regime.clone(),
        time(outcome.t),
        outcome.resolved_until.map_or("–".to_owned(), time),
        short(outcome.initial_l1_to_equilibrium),
        short(outcome.l1_to_equilibrium),
        short(outcome.max_f),
        outcome.blow_up_time.map_or("–".to_owned(), time),
        outcome.final_condensate_mass.map_or("–".to_owned(), text::number),
        outcome.warnings.clone(),
    ]
}

pub(crate) fn write(sweep: &Path, outcomes: &[Outcome]) -> Result<()> {
    let plan: serde_json::Value = files::read_json(&sweep.join(layout::SWEEP))?;
    let parameter = plan["parameter"].as_str().unwrap_or_default();
    let mut page = Page::new(&format!("Sweep of {parameter}"));
    plan["config"]["description"].as_str().into_iter().for_each(|description| page.paragraph(description));
    if outcomes.iter().any(|outcome| outcome.resolved_until != Some(outcome.t)) {
        page.warning("A run's fine detail is numerics, not physics, past its time under “resolved until”, or throughout if it has none.");
    }
    page.table(&HEADER, outcomes.iter().map(cells));
    let link = |outcome: &Outcome| {
        (format!("{parameter} = {}", value(outcome)), format!("{}/{}", outcome.folder, layout::REPORT))
    };
    page.links(outcomes.iter().map(link));

    // Each run has its own unit of time, so those of a laboratory meet in milliseconds.
    let scale = |outcome: &Outcome| outcome.time_s.map_or(1.0, |unit| 1e3 * unit);
    let unit = if outcomes.iter().any(|outcome| outcome.time_s.is_some()) { " (ms)" } else { "" };
    let mut runs = Vec::new();
    for outcome in outcomes.iter().step_by(outcomes.len().div_ceil(MOST_CURVES).max(1)) {
        let run = sweep.join(&outcome.folder);
        runs.push((
            value(outcome),
            History::read(&run)?.scaled(scale(outcome)),
            files::read_json::<Summary>(&run.join(layout::SUMMARY))?,
        ));
    }
    let over_time = |label: &str, scale: Scale, column: &str| {
        plot::lines(
            &format!("t{unit}"),
            label,
            scale,
            runs.iter().enumerate().map(|(index, run)| Curve::new(index, &run.0, run.1.of(column))).collect(),
        )
    };
    let last_profiles = runs
        .iter()
        .enumerate()
        .filter_map(|(index, run)| Some(Curve::new(index, &run.0, super::run::points(run.2.profiles.last()?))));
    let (along, of) = if runs.iter().any(|run| run.2.slab.is_some()) { ("x", "ρ") } else { ("v_x", "f") };
    let mut plots = vec![
        ("Last profile", plot::lines(along, of, Scale::Linear, plot::cropped(last_profiles.collect()))),
        ("Distance to equilibrium", over_time("ℓ1 distance", Scale::Log, "l1_to_equilibrium")),
        ("Entropy", over_time("H", Scale::Linear, "entropy")),
        ("Largest value", over_time("max f", Scale::Log, "max_f")),
        ("Share of the spectrum near Nyquist", over_time("share", Scale::Log, "nyquist_share")),
    ];
    if outcomes.iter().any(|outcome| outcome.condensate_mass.is_some()) {
        plots.push(("Mass gathered at the centre", over_time("core mass", Scale::Linear, "core_mass")));
    }
    if outcomes.iter().any(|outcome| outcome.final_condensate_mass.is_some()) {
        plots.push(("Condensate", over_time("mass in the ground mode", Scale::Linear, "condensate_mass")));
    }
    let blow_ups: Vec<(f64, f64)> =
        outcomes.iter().filter_map(|outcome| Some((outcome.value, scale(outcome) * outcome.blow_up_time?))).collect();
    if !blow_ups.is_empty() {
        plots.push((
            "Time of the blow-up",
            plot::lines(parameter, &format!("t*{unit}"), Scale::Log, vec![Curve::new(0, "", blow_ups)]),
        ));
    }
    page.heading(&format!("Plots, by {parameter}"));
    page.plots(plots);
    page.settings(&plan["config"]);
    page.write(sweep)
}
