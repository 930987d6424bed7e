//! When a uniform grid does not hold its gas.

use super::Uniform;
use super::truncation::Pairs;
use crate::collision::spec::Scheme;
use crate::model::diagnostics::{Diagnostics, is_resolved};
use crate::model::state::State;
use crate::model::warnings::{Kind, above_pauli_bound, beyond_saturation};
use crate::physics::equilibrium::Regime;
use crate::physics::grid::Grid;
use crate::text;

fn under_resolved(row: &Diagnostics, sequel: &str) -> Option<String> {
    (!is_resolved(row.nyquist_share)).then(|| {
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

fn box_too_small(model: &Uniform, row: &Diagnostics) -> Option<String> {
    // `frames` cuts off no collisions, so it needs less room.
    let limit = if model.spec.scheme == Scheme::Frames { 2e-3 } else { 1e-4 };
    // An under-resolved state aliases a little mass to the edge, and a wider box would make that worse.
    (row.edge_share > limit + 0.03 * row.nyquist_share).then(|| {
        let (t, share) = (text::number(row.t), row.edge_share);
        format!("the box is too small at t = {t}: {share:.1e} of the mass lies near its edge. Raise --half-width")
    })
}

/// The share of the energy that collisions exchange which the truncation may get wrong.
const MOST_TRUNCATED: f64 = 1e-2;

/// This takes a few transforms, so it looks at ever rarer steps.
fn truncated(model: &Uniform, state: &State, row: &Diagnostics) -> Option<String> {
    let is_due = (state.step + 1).is_power_of_two() && (state.step + 1).ilog2().is_multiple_of(2);
    if model.spec.scheme == Scheme::Frames || model.has_background || !is_due {
        return None;
    }
    let (pairs, half_width) = (Pairs::new(&state.grid, &state.f, model.frequency.gamma)?, state.grid.half_width());
    let radius = model.spec.radius * half_width / model.spec.grid.half_width();
    let [dropped, added] = pairs.errors(radius, half_width);
    // Whoever names the paper's radius wants its operator, and is told at the start what that drops.
    let allowed = if model.paper_radius { 0.9 } else { MOST_TRUNCATED };
    (dropped + added > allowed + 0.1 * row.nyquist_share).then(|| {
        let fault = match dropped > added {
            true => format!("drops {:.0}% of the energy that collisions exchange", 100.0 * dropped),
            false => format!(
                "reaches the periodic images, which add {:.0}% to the energy that collisions exchange",
                100.0 * added
            ),
        };
        let enough = pairs.enough(0.1 * MOST_TRUNCATED);
        let cure = match enough > half_width {
            true => format!(
                "Raise --half-width by a factor of {:.1} (and --n with it), and leave --radius at its default",
                enough / half_width + 0.05
            ),
            false => "Leave --radius at its default".to_owned(),
        };
        let frames =
            if model.spec.kernel.constant(state.grid.dim()).is_some() { "; or use --scheme frames" } else { "" };
        format!("at t = {} the radius {} {fault}. {cure}{frames}", text::number(row.t), text::number(radius))
    })
}

pub(super) fn check(
    model: &Uniform,
    kind: Kind,
    state: &State,
    row: &Diagnostics,
    was_resolved: bool,
) -> Option<String> {
    let losing_peak = was_resolved && model.outline.limit.regime == Regime::Condensate;
    let graded = match model.blocking() * row.max_f < -1.0 && row.grid.dim() == 3 {
        true if model.frequency.gamma == 1.0 => ". --scheme graded follows a Bose peak of any sharpness",
        true => ". For hard spheres, --scheme graded follows a Bose peak of any sharpness",
        false => "",
    };
    match kind {
        // The samples, not the state: removing Nyquist modes makes a ball overshoot.
        Kind::AbovePauliBound if row.step == 0 => {
            above_pauli_bound(model.spec.gas, row.grid.dim(), model.sampled.iter().copied().fold(0.0, f64::max))
        }
        Kind::BeyondSaturation => beyond_saturation(&model.outline.limit),
        Kind::BoxTooSmall if !model.has_background => box_too_small(model, row),
        Kind::Truncated => truncated(model, state, row),
        Kind::UnderResolved if !losing_peak => under_resolved(row, graded),
        Kind::PeakUnresolved if losing_peak => {
            let sequel = ". The peak of a condensing gas outruns every grid: what follows is numerics, not physics";
            under_resolved(row, &format!("{sequel}{graded}"))
        }
        _ => None,
    }
}
