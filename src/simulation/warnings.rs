//! Signs that a run's numbers should not be trusted.

use serde::{Deserialize, Serialize};

use super::diagnostics::Diagnostics;
use super::problem::Problem;
use crate::collision::spec::Scheme;
use crate::physics::equilibrium::Regime;
use crate::physics::grid::Grid;
use crate::text;

/// The `nyquist_share` at which the error is 1 to 2% of the change in f; docs/accuracy.md has the
/// calibration.
pub(crate) const NYQUIST_LIMIT: f64 = 1e-2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    UnderResolved,
    /// A condensing gas has outrun a grid that resolved it before.
    PeakUnresolved,

    BoxTooSmall,
    AbovePauliBound,
    BeyondSaturation,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warning {
    pub kind: Kind,
    /// When it first held.
    pub t: f64,
    pub message: String,
}

fn under_resolved(row: &Diagnostics, sequel: &str) -> Option<String> {
    (row.nyquist_share > NYQUIST_LIMIT).then(|| {
        let (n, dim) = (row.grid.n(), row.grid.dim());
        let finer = Grid::sizes(dim)
            .find(|&size| 2 * size >= 3 * n)
            .map_or(String::new(), |size| format!(" to {size} or more"));
        format!(
            "the run is under-resolved at t = {}: {:.1e} of the spectrum lies near the Nyquist mode. Raise \
             --n{finer}, or lower --half-width{sequel}",
            text::number(row.t),
            row.nyquist_share
        )
    })
}

fn box_too_small(problem: &Problem, row: &Diagnostics) -> Option<String> {
    // `frames` cuts off no collisions, so it needs less room.
    let limit = if problem.setup.spec.scheme == Scheme::Frames { 2e-3 } else { 1e-4 };
    // An under-resolved state aliases a little mass to the edge, and a wider box would make that worse.
    (row.edge_share > limit + 0.03 * row.nyquist_share).then(|| {
        let (t, share) = (text::number(row.t), row.edge_share);
        format!("the box is too small at t = {t}: {share:.1e} of the mass lies near its edge. Raise --half-width")
    })
}

fn above_pauli_bound(problem: &Problem, row: &Diagnostics) -> Option<String> {
    let dim = row.grid.dim();
    let blocking = problem.setup.spec.gas.blocking(dim);
    // The samples, not the state: removing Nyquist modes makes a ball overshoot.
    let peak = if row.step == 0 { problem.setup.f.iter().copied().fold(0.0, f64::max) } else { 0.0 };
    (blocking * peak > 1.0 + 1e-12).then(|| {
        format!(
            "the initial state reaches {}, above the Pauli bound 1/α = {}, where fermions have no entropy. Lower \
             --hbar to {} or less (or --hbar-ratio in step)",
            text::number(peak),
            text::number(1.0 / blocking),
            text::number(0.99999 * peak.powf(-1.0 / dim as f64))
        )
    })
}

fn beyond_saturation(problem: &Problem) -> Option<String> {
    (problem.limit.regime == Regime::BeyondSaturation)
        .then(|| "fermions above ħ* have no limit state, and the run may blow up. Use --hbar-ratio below 1".to_owned())
}

/// The warnings that hold at this step and are not among `given`. `was_resolved` tells whether the
/// grid resolved any earlier step, which it need not have done for a ball.
pub(crate) fn fresh(problem: &Problem, row: &Diagnostics, was_resolved: bool, given: &[Warning]) -> Vec<Warning> {
    let resolution = if was_resolved && problem.limit.regime == Regime::Condensate {
        let sequel = ". The peak of a condensing gas outruns every grid: what follows is numerics, not physics";
        (Kind::PeakUnresolved, under_resolved(row, sequel))
    } else {
        (Kind::UnderResolved, under_resolved(row, ""))
    };
    let checks = [
        (Kind::AbovePauliBound, above_pauli_bound(problem, row)),
        (Kind::BeyondSaturation, beyond_saturation(problem)),
        (Kind::BoxTooSmall, box_too_small(problem, row)),
        resolution,
    ];
    let open = checks.into_iter().filter(|(kind, _)| given.iter().all(|warning| warning.kind != *kind));
    open.filter_map(|(kind, message)| Some(Warning { kind, t: row.t, message: message? })).collect()
}
