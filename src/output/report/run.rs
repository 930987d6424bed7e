//! The report of one run.

use std::path::Path;

use serde_json::Value;

use super::history::History;
use super::page::Page;
use super::plot;
use super::plot::Curve;
use crate::error::Result;
use crate::model::charts::{Chart, Figure};
use crate::output::error_bars::ErrorBars;
use crate::output::summary::Summary;
use crate::output::{files, layout};
use crate::text;

/// The curves of a run's chart share this many colours, and any further one takes the last.
const COLOURS: usize = 7;

/// A curve in stretches, of which those that are not resolved are dashed.
fn split_by_resolution(points: &[(f64, f64)], is_resolved: &[bool]) -> Vec<Curve> {
    let mut curves = Vec::new();
    let mut start = 0_usize;
    for (index, stretch) in is_resolved.chunk_by(|a, b| a == b).enumerate() {
        // Each stretch begins where the last one ends, and the first two make the legend.
        let joined = points[start.saturating_sub(1)..start + stretch.len()].to_vec();
        let label = |label: &'static str| if index < 2 { label } else { "" };
        if stretch[0] {
            curves.push(Curve::new(0, label("resolved"), joined));
        } else {
            curves.push(Curve::new(1, label("under-resolved"), joined).dashed());
        }
        start += stretch.len();
    }
    curves
}

fn curves(chart: &Chart, history: &History) -> Vec<Curve> {
    let is_resolved: Vec<bool> = match &chart.indicator {
        Some(indicator) => history.of(&indicator.column).iter().map(|&(_, value)| value <= indicator.limit).collect(),
        None => Vec::new(),
    };
    let mut curves = Vec::new();
    for (index, trace) in chart.traces.iter().enumerate() {
        let points = history.points(&trace.series);
        if index == 0 && is_resolved.contains(&false) && is_resolved.len() == points.len() {
            curves.extend(split_by_resolution(&points, &is_resolved));
        } else if trace.reference {
            curves.push(Curve::reference(&trace.label, points));
        } else {
            curves.push(Curve::new(index.min(COLOURS - 1), &trace.label, points));
        }
    }
    curves
}

pub(crate) fn write(run: &Path, summary: &Summary) -> Result<()> {
    let error_bars = files::read_json(&run.join(layout::CHECK)).ok();
    let page = draw(summary, &files::read_json(&run.join(layout::CONFIG))?, History::read(run)?, error_bars.as_ref());
    files::write(&run.join(layout::REPORT), page.as_bytes())
}

/// The page, with the result of `check` if there is one.
pub(crate) fn draw(summary: &Summary, config: &Value, history: History, error_bars: Option<&ErrorBars>) -> String {
    let mut page = Page::new(format!("Run {}", summary.folder).trim());
    if let Some(description) = config["description"].as_str() {
        page.paragraph(description);
    }
    if let Some(message) = &summary.message {
        page.warning(message);
    }
    for warning in &summary.warnings {
        page.warning(&warning.message);
    }
    let mut lines = summary.lines();
    if let Some(lab) = &summary.units {
        lines.extend(lab.lines());
    }
    lines.push(("device", format!("{}, {}", summary.hardware.device, text::name_of(&summary.hardware.precision))));
    page.table(&[], lines.into_iter().map(|(label, text)| vec![label.to_owned(), text]));

    if let Some(error_bars) = error_bars {
        page.heading("Estimated errors");
        page.table(&[], error_bars.lines().into_iter().map(|(label, text)| vec![label.to_owned(), text]));
    }

    let (time_label, history) = match &summary.units {
        Some(lab) => (format!("t ({})", lab.time_unit), history.scaled(lab.time_scale())),
        None => ("t".to_owned(), history),
    };
    page.heading("Plots");
    page.plots(summary.presentation.figures.iter().map(|figure| match figure {
        Figure::Chart(chart) => (chart.caption.as_str(), plot::chart(chart, &time_label, curves(chart, &history))),
        Figure::Map(map) => (map.caption.as_str(), plot::heat_map(map)),
    }));
    page.settings(config);
    page.html()
}
