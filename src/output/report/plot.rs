//! Line plots and heat maps as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::ValueFormatter;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use crate::model::charts::{Chart, HeatMap, Scale, VISIBLE_SHARE};

const SIZE: (u32, u32) = (560, 360);
const FONT: (&str, u32) = ("sans-serif", 16);

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(110, 110, 110),
];

type Drawn = Result<(), Box<dyn std::error::Error>>;

pub(super) struct Curve {
    label: String,
    points: Vec<(f64, f64)>,
    colour: RGBColor,
    dashed: bool,
}

impl Curve {
    /// The curve of this number in its plot. Past the last colour, curves are dashed.
    pub fn new(index: usize, label: impl Into<String>, points: Vec<(f64, f64)>) -> Self {
        Self { label: label.into(), points, colour: COLOURS[index % COLOURS.len()], dashed: index >= COLOURS.len() }
    }

    /// A curve to compare with, in dashed black.
    pub fn reference(label: impl Into<String>, points: Vec<(f64, f64)>) -> Self {
        Self { colour: BLACK, ..Self::new(0, label, points).dashed() }
    }

    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

fn svg(draw: impl FnOnce(&DrawingArea<SVGBackend<'_>, Shift>) -> Drawn) -> String {
    let mut svg = String::new();
    let outcome = {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE).map_err(Into::into).and_then(|()| draw(&area))
    };
    // A plot that fails must not cost a run its results.
    outcome.map_or_else(|cause| format!("<p>Not drawn: {}</p>", html_escape::encode_text(&cause.to_string())), |()| svg)
}

/// A range that holds the values, is never empty, and has a margin of this share on each side.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    if low > high {
        return 0.0..1.0;
    }
    let size = low.abs().max(high.abs());
    let pad = if high - low > 1e-5 * size {
        margin * (high - low)
    } else if size > 0.0 {
        1e-4 * size
    } else {
        1.0
    };
    low - pad..high + pad
}

fn drawable(value: f64) -> bool {
    value == 0.0 || (1e-200..1e200).contains(&value.abs())
}

/// The points within the axes. A curve that leaves through the top keeps its slope up to there.
fn clipped(points: &[(f64, f64)], xs: &Range<f64>, ys: &Range<f64>) -> Vec<(f64, f64)> {
    let mut inside = Vec::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        let (last_x, last_y) = points[index.saturating_sub(1)];
        if (last_y > ys.end) != (y > ys.end) {
            inside.push((last_x + (x - last_x) * (ys.end - last_y) / (y - last_y), ys.end));
        }
        inside.push((x, y));
    }
    inside.into_iter().map(|(x, y)| (x.clamp(xs.start, xs.end), y.clamp(ys.start, ys.end))).collect()
}

/// The curves without the ends where all of them are empty.
fn cropped(mut curves: Vec<Curve>) -> Vec<Curve> {
    let filled = curves.iter().flat_map(|curve| {
        // The second highest, since a condensate is one point.
        let mut heights: Vec<f64> = curve.points.iter().map(|point| point.1.abs()).collect();
        heights.sort_by(|a, b| b.total_cmp(a));
        let floor = VISIBLE_SHARE * heights.get(1).unwrap_or(&0.0);
        curve.points.iter().filter(move |point| point.1.abs() >= floor).map(|point| point.0)
    });
    let shown = span(filled.filter(|&x| drawable(x)), 0.12);
    for curve in curves.iter_mut() {
        curve.points.retain(|point| shown.contains(&point.0));
    }
    curves
}

pub(super) fn lines(x_label: &str, y_label: &str, scale: Scale, mut curves: Vec<Curve>) -> String {
    let log_x = matches!(scale, Scale::LogX | Scale::LogLog);
    let log = matches!(scale, Scale::Log | Scale::LogLog);
    for curve in &mut curves {
        for (x, y) in &mut curve.points {
            if log_x {
                *x = x.log10();
            }
            if log {
                *y = y.log10();
            }
        }
        curve.points.retain(|&(x, y)| drawable(x) && drawable(y));
    }
    curves.retain(|curve| !curve.points.is_empty());
    let sizing =
        || curves.iter().filter(|curve| scale != Scale::Clipped || !curve.dashed).flat_map(|curve| &curve.points);
    let xs = span(sizing().map(|point| point.0), 0.0);
    let mut ys = span(sizing().map(|point| point.1), 0.06);
    if log {
        ys = ys.start.floor()..ys.end.ceil();
    }
    svg(|area| {
        // The legend has a column of its own, so that it never hides a curve.
        let longest = curves.iter().map(|curve| curve.label.chars().count() as u32).max().unwrap_or(0);
        let (canvas, legend) = area.split_horizontally(SIZE.0 - if longest > 0 { 34 + 7 * longest.min(20) } else { 8 });
        let mut chart = ChartBuilder::on(&canvas)
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(Axis::new(&xs, log_x), Axis::new(&ys, log))?;
        (chart.configure_mesh().x_desc(x_label).y_desc(y_label).label_style(FONT).x_labels(7).y_labels(8))
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 231, 235))
            .draw()?;
        let mut row = 22;
        for Curve { label, points, colour, dashed } in &curves {
            let style = colour.stroke_width(2);
            let points = clipped(points, &xs, &ys).into_iter();
            if *dashed {
                chart.draw_series(DashedLineSeries::new(points, 6, 4, style))?;
            } else {
                let dot = if points.len() <= 6 { 3 } else { 0 };
                chart.draw_series(LineSeries::new(points, style).point_size(dot))?;
            }
            if !label.is_empty() && row < SIZE.1 as i32 {
                for (from, to) in if *dashed { vec![(0, 7), (11, 18)] } else { vec![(0, 18)] } {
                    legend.draw(&PathElement::new([(from, row), (to, row)], style))?;
                }
                legend.draw(&Text::new(label.as_str(), (24, row - 6), FONT))?;
                row += 20;
            }
        }
        Ok(())
    })
}

/// Draws curves on the axes of a chart. `time_label` is that of x if the chart has none.
pub(super) fn chart(chart: &Chart, time_label: &str, curves: Vec<Curve>) -> String {
    let curves = if chart.cropped { cropped(curves) } else { curves };
    lines(chart.x_label.as_deref().unwrap_or(time_label), &chart.y_label, chart.scale, curves)
}

pub(super) fn heat_map(map: &HeatMap) -> String {
    let HeatMap { labels: [across, upright, label], ranges, columns, .. } = map;
    let levels = span(columns.iter().flatten().copied().filter(|&value| drawable(value)), 0.0);
    let colour = |value: f64| {
        ViridisRGB::get_color(((value - levels.start) / (levels.end - levels.start)).clamp(0.0, 1.0).max(0.0)).filled()
    };
    let [xs, ys] = ranges.map(|ends| span(ends.into_iter().filter(|&end| drawable(end)), 0.0));
    svg(|area| {
        let (canvas, legend) = area.split_horizontally(SIZE.1 + 30);
        let mut chart = ChartBuilder::on(&canvas)
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(Axis::new(&xs, false), Axis::new(&ys, false))?;
        (chart
            .configure_mesh()
            .disable_mesh()
            .x_desc(across)
            .y_desc(upright)
            .label_style(FONT)
            .x_labels(7)
            .y_labels(7))
        .draw()?;
        // Cells overlap a little, so that no seam shows when the page is scaled.
        let edges = |range: &Range<f64>, index: usize, count: usize| {
            [0.0, 1.5]
                .map(|part| range.start + (range.end - range.start) * ((index as f64 + part) / count as f64).min(1.0))
        };
        for (i, column) in columns.iter().enumerate() {
            chart.draw_series(column.iter().enumerate().map(|(j, &value)| {
                let [left, right] = edges(&xs, i, columns.len());
                let [low, high] = edges(&ys, j, column.len());
                Rectangle::new([(left, low), (right, high)], colour(value))
            }))?;
        }

        // The label stands over the bar, and the ticks to its right.
        legend.draw(&Text::new(label.as_str(), (14, 8), FONT))?;
        let mut bar = ChartBuilder::on(&legend)
            .margin(8)
            .margin_top(30)
            .margin_bottom(54)
            .margin_right(140)
            .build_cartesian_2d(0.0..1.0, Axis::new(&levels, false))?;
        let left = FONT.into_font().into_text_style(&legend).pos(Pos::new(HPos::Left, VPos::Center));

        for tick in Axis::new(&levels, false).key_points(6) {
            let (x, y) = bar.backend_coord(&(1.0, tick));
            let label = Axis::new(&levels, false).format_ext(&tick);
            area.draw(&PathElement::new([(x, y), (x + 4, y)], BLACK))?;
            area.draw(&Text::new(label, (x + 8, y), left.clone()))?;
        }
        let level = |step: i32| levels.start + (levels.end - levels.start) * f64::from(step.min(48)) / 48.0;
        bar.draw_series(
            (0..48).map(|step| Rectangle::new([(0.0, level(step)), (1.0, level(step + 2))], colour(level(step)))),
        )?;
        Ok(())
    })
}
