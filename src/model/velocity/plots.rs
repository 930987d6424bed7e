//! The plots that the models over velocity share.

use serde::{Deserialize, Serialize};

use super::diagnostics::NYQUIST_LIMIT;
use super::history::Profile;
use super::relaxation::Relaxation;
use crate::model::charts::{Chart, Indicator, Scale, Series, Trace};
use crate::model::findings::Findings;
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::settings::lab::Lab;
use crate::text;

/// f along v_x through the mean velocity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct VelocityProfile {
    pub t: f64,
    pub first_velocity: f64,
    pub spacing: f64,
    pub f: Vec<f64>,
}

impl Profile for VelocityProfile {
    fn time(&self) -> f64 {
        self.t
    }

    fn peak(&self) -> f64 {
        self.f.iter().copied().fold(0.0, f64::max)
    }
}

impl VelocityProfile {
    /// From the row of a field that is nearest to a velocity.
    pub fn of_field(t: f64, grid: &Grid, field: &[f64], through: Vector) -> Self {
        let [_, y, z] = grid.nearest_node(through);
        let f = (0..grid.n()).map(|x| field[grid.position([x, y, z])]).collect();
        Self { t, first_velocity: grid.centre()[0] + grid.offset(0), spacing: grid.spacing(), f }
    }

    /// From f at each offset from `centre`, over five times `width` on either side. No point lies on the centre, where a
    /// condensate has its peak.
    pub fn of_function(t: f64, centre: f64, width: f64, f: impl Fn(f64) -> f64) -> Self {
        let spacing = width / 16.0;
        let first = -79.5;
        let f = (0..160).map(|index| f((first + f64::from(index)) * spacing)).collect();
        Self { t, first_velocity: centre + first * spacing, spacing, f }
    }

    pub fn series(&self) -> Series {
        let point = |(index, &f): (usize, &f64)| [self.first_velocity + index as f64 * self.spacing, f];
        Series::points(self.f.iter().enumerate().map(point))
    }
}

/// A time for a legend, with this many digits after the first.
pub(crate) fn time_label(t: f64, digits: usize, lab: Option<&Lab>) -> String {
    let shown = t * lab.map_or(1.0, Lab::time_scale);
    let rounded = text::number(text::rounded(shown, digits + 1));
    match lab {
        Some(lab) => format!("t = {rounded} {}", lab.time_unit),
        None => format!("t = {rounded}"),
    }
}

/// Draws the profiles at a few times beside that of the limit state, and offers a sweep the last.
pub(crate) fn add_profiles(
    relaxation: &Relaxation,
    profiles: &[VelocityProfile],
    limit: Option<&VelocityProfile>,
    digits: usize,
    findings: &mut Findings,
) {
    let mut traces = Vec::new();
    for profile in profiles {
        traces.push(Trace::solid(time_label(profile.t, digits, relaxation.lab.as_ref()), profile.series()));
    }
    if let Some(last) = traces.last() {
        let chart = Chart::new("Last profile", "v_x", "f", Scale::Linear, vec![last.clone()]);
        findings.add_comparison(Chart { cropped: true, ..chart });
    }
    if let Some(limit) = limit {
        traces.push(Trace::reference("limit state", limit.series()));
    }
    // A condensate's Dirac mass would flatten every other curve.
    let scale = if relaxation.condensate.is_some() { Scale::Clipped } else { Scale::Linear };
    let chart = Chart::new("Profile along v_x through the mean velocity", "v_x", "f", scale, traces);
    findings.add_chart(Chart { cropped: true, ..chart });
}

/// Draws a column against time, dashed where it is not resolved, and offers it to a sweep.
pub(crate) fn add_in_time(chart: Chart, indicator: &Indicator, findings: &mut Findings) {
    findings.add_chart(Chart { indicator: Some(indicator.clone()), ..chart.clone() });
    findings.add_comparison(chart);
}

/// Draws the entropy and the distance to equilibrium.
pub(crate) fn add_approach(indicator: &Indicator, findings: &mut Findings) {
    add_in_time(Chart::of_column("Entropy", "H", Scale::Linear, "entropy"), indicator, findings);
    let distance = Chart::of_column("Distance to equilibrium", "ℓ1 distance", Scale::Log, "l1_to_equilibrium");
    add_in_time(distance, indicator, findings);
}

/// Draws the mass near the mean velocity beside its limit, for a gas that condenses.
pub(crate) fn add_core_mass(relaxation: &Relaxation, indicator: &Indicator, findings: &mut Findings) {
    let Some(condensate) = relaxation.condensate else { return };
    let mut chart = Chart::of_column("Mass gathered at the centre", "core mass", Scale::Linear, "core_mass");
    chart.traces.push(Trace::reference("limit: m0 + cloud", Series::Level(condensate.predicted_core_mass)));
    chart.traces.push(Trace::solid("predicted m0", Series::Level(condensate.predicted_mass)));
    add_in_time(chart, indicator, findings);
}

/// How far f falls below zero, as a share of its peak.
pub(crate) fn undershoot() -> Trace {
    let ratio = Series::Ratio { numerator: "min_f".into(), denominator: "max_f".into(), factor: -1.0 };
    Trace::solid("−min f / max f", ratio)
}

/// Draws all that a run on a uniform grid has against time. `more` are further signs of its resolution.
pub(crate) fn add_grid_histories(relaxation: &Relaxation, more: Vec<Trace>, findings: &mut Findings) {
    let indicator = Indicator { column: "nyquist_share".into(), limit: NYQUIST_LIMIT };
    add_approach(&indicator, findings);

    let growth = relaxation.first.zip(relaxation.last).map_or(1.0, |(first, last)| last.max_f / first.max_f);
    let scale = if growth > 100.0 { Scale::Log } else { Scale::Linear };
    add_in_time(Chart::of_column("Largest value", "max f", scale, "max_f"), &indicator, findings);

    let mut traces = vec![
        Trace::solid("near Nyquist", Series::column("nyquist_share")),
        Trace::solid("near the edge", Series::column("edge_share")),
        undershoot(),
    ];
    traces.extend(more);
    traces.push(Trace::reference("Nyquist limit", Series::Level(NYQUIST_LIMIT)));
    findings.add_chart(Chart::in_time("Resolution indicators", "share", Scale::Log, traces));
    findings.add_comparison(Chart::of_column(
        "Share of the spectrum near Nyquist",
        "share",
        Scale::Log,
        "nyquist_share",
    ));
    add_core_mass(relaxation, &indicator, findings);
}
