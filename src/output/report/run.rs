//! The report of one run.

use std::path::Path;

use super::history::History;
use super::page::Page;
use super::plot::{self, Curve};
use crate::error::Result;
use crate::model::diagnostics::{NYQUIST_LIMIT, is_resolved};
use crate::model::findings::{Chart, Map, Profile, Scale, Series, Trace};
use crate::model::start::Samples;
use crate::output::summary::Summary;
use crate::output::{array, files, layout};
use crate::physics::grid::Grid;
use crate::settings::lab::Lab;
use crate::text;

/// A heat map has at most this many cells on a side.
const MOST_CELLS: usize = 64;

pub(super) fn points(profile: &Profile) -> Vec<(f64, f64)> {
    profile
        .f
        .iter()
        .enumerate()
        .map(|(index, &f)| (profile.first_velocity + index as f64 * profile.spacing, f))
        .collect()
}

fn profiles(summary: &Summary) -> String {
    let curve = |(index, profile): (usize, &Profile)| Curve::new(index.min(6), profile.label(), points(profile));
    let mut curves: Vec<Curve> = summary.profiles.iter().enumerate().map(curve).collect();
    curves.extend(summary.findings.limit_profile.iter().map(|limit| Curve::reference("limit state", points(limit))));
    // A condensate's Dirac mass would flatten every other curve.
    plot::lines(
        "v_x",
        "f",
        if summary.findings.condensate.is_some() { Scale::Clipped } else { Scale::Linear },
        plot::cropped(curves),
    )
}

/// The plane of (v_x, v_y) that holds the most mass in the final state.
fn slice(samples: &Samples, summary: &Summary) -> Result<String> {
    let (grid, f) = (Grid::new(samples.dim, samples.n, summary.half_width)?, &samples.values);
    let n = grid.n();
    let mass_at = |z: usize| f.iter().skip(z).step_by(n).sum::<f64>();
    let z = (0..n).max_by(|&a, &b| mass_at(a).total_cmp(&mass_at(b))).unwrap_or(n / 2);
    let at = |x: usize, y: usize| f[grid.position([x, y, z])];
    let nodes = || (0..n * n).map(|index| [index / n, index % n]);
    // A condensing peak is a few nodes, and would leave the cloud around it one colour.
    let mut heights: Vec<f64> = nodes().map(|[x, y]| at(x, y)).collect();
    heights.sort_by(|a, b| b.total_cmp(a));
    let top = heights[0].min(3.0 * heights[5]);
    // The smallest square that holds the gas, with a margin.
    let filled: Vec<[usize; 2]> = nodes().filter(|&[x, y]| at(x, y).abs() >= plot::EMPTY * top).collect();
    let ends =
        [0, 1].map(|axis| filled.iter().fold([n, 0], |[low, high], node| [low.min(node[axis]), high.max(node[axis])]));
    let extent = ends.iter().map(|[low, high]| high.saturating_sub(*low) + 5).fold(0, usize::max).min(n);
    let first = ends.map(|[low, high]| (low + high + 1).saturating_sub(extent).div_ceil(2).min(n - extent));

    let stride = extent.div_ceil(MOST_CELLS);
    let (side, cell) = (extent.div_ceil(stride), stride as f64 * grid.spacing());
    let value = |index: usize| at(first[0] + index / side * stride, first[1] + index % side * stride).min(top);
    let corner = [0, 1].map(|axis| summary.centre.get(axis).unwrap_or(&0.0) + grid.offset(first[axis]) - 0.5 * cell);
    let label = if top < heights[0] { "f, clipped" } else { "f" };
    Ok(plot::heat_map(&Map {
        caption: String::new(),
        labels: ["v_x", "v_y", label].map(str::to_owned),
        ranges: corner.map(|start| [start, start + cell * side as f64]),
        columns: (0..side).map(|column| (column * side..(column + 1) * side).map(value).collect()).collect(),
    }))
}

/// A column against time. Steps that the grid does not resolve are dashed, so that they do not pass
/// for physics.
fn in_time(history: &History, column: &str) -> Vec<Curve> {
    let points = history.of(column);
    let resolved: Vec<bool> = history.of("nyquist_share").iter().map(|(_, share)| is_resolved(*share)).collect();
    if !resolved.contains(&false) {
        return vec![Curve::new(0, "", points)];
    }
    let (mut start, mut curves) = (0_usize, Vec::new());
    for (index, stretch) in resolved.chunk_by(|a, b| a == b).enumerate() {
        // Each stretch begins where the last one ends, and the first two make the legend.
        let joined = points[start.saturating_sub(1)..start + stretch.len()].to_vec();
        let label = |label: &'static str| if index < 2 { label } else { "" };
        curves.push(if stretch[0] {
            Curve::new(0, label("resolved"), joined)
        } else {
            Curve::new(1, label("under-resolved"), joined).dashed()
        });
        start += stretch.len();
    }
    curves
}

/// One of the model's own plots.
fn chart(Chart { axes: [x, y], scale, traces, .. }: &Chart, history: &History, summary: &Summary) -> String {
    let (time, scale_of_time) = summary.time_axis();
    let (x, end) = (if x == "t" { &time } else { x }, scale_of_time * summary.t);
    let curve = |(index, Trace { label, series, reference }): (usize, &Trace)| {
        let points = match series {
            Series::Column(name) => history.of(name),
            Series::Level(value) => vec![(0.0, *value), (end, *value)],
            Series::Points(points) => points.iter().map(|&point| point.into()).collect(),
        };
        if *reference { Curve::reference(label, points) } else { Curve::new(index.min(6), label, points) }
    };
    plot::lines(x, y, *scale, traces.iter().enumerate().map(curve).collect())
}

pub(crate) fn write(run: &Path, summary: &Summary) -> Result<()> {
    let last = (summary.status.is_final() && summary.findings.maps.is_empty())
        .then(|| array::read(&run.join(layout::FINAL), None, None))
        .transpose()?;
    let page = draw(summary, &files::read_json(&run.join(layout::CONFIG))?, History::read(run)?, last.as_ref())?;
    files::write(&run.join(layout::REPORT), page.as_bytes())
}

/// The page, with a slice of the `last` state if there is one.
pub(crate) fn draw(
    summary: &Summary,
    config: &serde_json::Value,
    history: History,
    last: Option<&Samples>,
) -> Result<String> {
    let (time, scale) = summary.time_axis();
    let (history, end) = (history.scaled(scale), scale * summary.t);
    let mut page = Page::new(format!("Run {}", summary.folder).trim());
    config["description"].as_str().into_iter().for_each(|description| page.paragraph(description));
    summary
        .message
        .iter()
        .chain(summary.warnings.iter().map(|warning| &warning.message))
        .for_each(|text| page.warning(text));
    let hardware = &summary.hardware;
    let mut lines = summary.lines();
    lines.extend(summary.units.iter().flat_map(Lab::lines));
    lines.extend(summary.limit_state["regime"].as_str().map(|regime| ("limit", regime.to_owned())));
    lines.push(("device", format!("{}, {}", hardware.device, text::name_of(&hardware.precision))));
    page.table(&[], lines.into_iter().map(|(label, text)| vec![label.to_owned(), text]));

    let in_time = |column: &str| in_time(&history, column);
    let level = |label: &str, value: f64| Curve::reference(label, vec![(0.0, value), (end, value)]);
    let indicators = vec![
        Curve::new(0, "near Nyquist", history.of("nyquist_share")),
        Curve::new(1, "near the edge", history.of("edge_share")),
        Curve::new(2, "correction", history.of("correction")),
        Curve::new(
            3,
            "−min f / max f",
            history.of("min_f").iter().zip(history.of("max_f")).map(|(min, max)| (min.0, -min.1 / max.1)).collect(),
        ),
        level("Nyquist limit", NYQUIST_LIMIT),
    ];
    let charts = summary.findings.charts.iter();
    let mut plots: Vec<(&str, String)> =
        charts.map(|own| (own.caption.as_str(), chart(own, &history, summary))).collect();
    let maps = &summary.findings.maps;
    plots.extend(maps.iter().map(|map| (map.caption.as_str(), plot::heat_map(map))));
    plots.extend(maps.is_empty().then(|| ("Profile along v_x through the mean velocity", profiles(summary))));
    let peaks = summary.first.zip(summary.last).map_or(1.0, |(first, last)| last.max_f / first.max_f);
    if let Some(last) = last.filter(|_| maps.is_empty()) {
        plots.push(("Central slice of the last state", slice(last, summary)?));
    }
    plots.extend([
        ("Entropy", plot::lines(&time, "H", Scale::Linear, in_time("entropy"))),
        (
            "Largest value",
            plot::lines(&time, "max f", if peaks > 100.0 { Scale::Log } else { Scale::Linear }, in_time("max_f")),
        ),
        ("Distance to equilibrium", plot::lines(&time, "ℓ1 distance", Scale::Log, in_time("l1_to_equilibrium"))),
        ("Resolution indicators", plot::lines(&time, "share", Scale::Log, indicators)),
    ]);
    if let Some(condensate) = &summary.findings.condensate {
        let mut curves = in_time("core_mass");
        curves.push(level("limit: m0 + cloud", condensate.predicted_core_mass));
        curves.push(
            Curve::new(2, "predicted m0", vec![(0.0, condensate.predicted_mass), (end, condensate.predicted_mass)])
                .dashed(),
        );
        plots.push(("Mass gathered at the centre", plot::lines(&time, "core mass", Scale::Linear, curves)));
    }
    page.heading("Plots");
    page.plots(plots);
    page.settings(config);
    Ok(page.html())
}
