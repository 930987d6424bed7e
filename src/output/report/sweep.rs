//! The report of a sweep: its outcomes, and its runs on shared axes.

use std::path::Path;

use serde_json::Value;

use super::history::History;
use super::page::Page;
use super::plot;
use super::plot::Curve;
use crate::error::Result;
use crate::model::charts::{Chart, Scale};
use crate::output::sweep::{Member, SweepTable};
use crate::output::{files, layout};

/// A plot shows at most this many runs, evenly picked.
const MAX_CURVES: usize = 14;

/// The curves that the runs offer under one caption.
struct Comparison<'a> {
    chart: &'a Chart,
    curves: Vec<Curve>,
}

fn comparisons<'a>(sweep: &Path, table: &'a SweepTable) -> Result<Vec<Comparison<'a>>> {
    let mut comparisons: Vec<Comparison<'a>> = Vec::new();
    let stride = table.members.len().div_ceil(MAX_CURVES).max(1);
    for (index, member) in table.members.iter().step_by(stride).enumerate() {
        let history = History::read(&sweep.join(&member.folder))?.scaled(member.shown_time(1.0));
        for chart in &member.summary.presentation.comparisons {
            let Some(trace) = chart.traces.first() else { continue };
            let curve = Curve::new(index, table.label(member), history.points(&trace.series));
            match comparisons.iter_mut().find(|known| known.chart.caption == chart.caption) {
                Some(known) => known.curves.push(curve),
                None => comparisons.push(Comparison { chart, curves: vec![curve] }),
            }
        }
    }
    Ok(comparisons)
}

/// Each outcome that has a caption, against the swept setting.
fn outcome_plots<'a>(table: &'a SweepTable, time_unit: &str) -> Vec<(&'a str, String)> {
    let mut plots: Vec<(&str, String)> = Vec::new();
    for outcome in table.members.iter().flat_map(|member| &member.summary.presentation.outcomes) {
        let Some(caption) = outcome.caption.as_deref() else { continue };
        if plots.iter().any(|&(drawn, _)| drawn == caption) {
            continue;
        }
        let point = |member: &Member| {
            let own = member.summary.presentation.outcomes.iter().find(|own| own.name == outcome.name)?;
            let value = own.value.as_f64()?;
            Some((member.value, if own.is_time { member.shown_time(value) } else { value }))
        };
        let points = table.members.iter().filter_map(point).collect();
        let name = outcome.heading.as_ref().unwrap_or(&outcome.name);
        let (label, scale) =
            if outcome.is_time { (format!("{name}{time_unit}"), Scale::Log) } else { (name.clone(), Scale::Linear) };
        plots.push((caption, plot::lines(&table.parameter, &label, scale, vec![Curve::new(0, "", points)])));
    }
    plots
}

pub(crate) fn write(sweep: &Path, table: &SweepTable) -> Result<()> {
    let plan: Value = files::read_json(&sweep.join(layout::SWEEP))?;
    let parameter = plan["parameter"].as_str().unwrap_or_default();
    let mut page = Page::new(&format!("Sweep of {parameter}"));
    if let Some(description) = plan["config"]["description"].as_str() {
        page.paragraph(description);
    }
    if let Some(caveat) = table.members.iter().find_map(|member| member.summary.presentation.caveat.as_ref()) {
        page.warning(caveat);
    }
    let (headings, rows) = table.shown();
    page.table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), rows);
    let link = |member: &Member| {
        (format!("{parameter} = {}", table.label(member)), format!("{}/{}", member.folder, layout::REPORT))
    };
    page.links(table.members.iter().map(link));

    let time_unit = if table.members.iter().any(|member| member.summary.units.is_some()) { " (ms)" } else { "" };
    let mut plots = Vec::new();
    for Comparison { chart, curves } in comparisons(sweep, table)? {
        plots.push((chart.caption.as_str(), plot::chart(chart, &format!("t{time_unit}"), curves)));
    }
    plots.extend(outcome_plots(table, time_unit));
    page.heading(&format!("Plots, by {parameter}"));
    page.plots(plots);
    page.settings(&plan["config"]);
    page.write(sweep)
}
