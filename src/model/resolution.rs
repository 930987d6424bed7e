//! The words for a velocity grid that is too coarse or too small. `place` is empty, or names a cell.

use super::truncation::Pairs;
use crate::collision::scheme::Scheme;
use crate::collision::spec::OperatorSpec;
use crate::model::diagnostics::{Diagnostics, is_resolved};
use crate::physics::grid::Grid;
use crate::text;

pub(super) fn under_resolved(row: &Diagnostics, place: &str, sequel: &str) -> Option<String> {
    (!is_resolved(row.nyquist_share)).then(|| {
        let (n, dim) = (row.grid.n(), row.grid.dim());
        let finer = Grid::sizes(dim)
            .find(|&size| 2 * size >= 3 * n)
            .map_or(String::new(), |size| format!(" to {size} or more"));
        format!(
            "the run is under-resolved at t = {}{place}: {:.1e} of the spectrum lies near the Nyquist mode. Raise \
             --n{finer}, or lower --half-width{sequel}",
            text::number(row.t),
            row.nyquist_share
        )
    })
}

pub(super) fn box_too_small(spec: &OperatorSpec, row: &Diagnostics, place: &str) -> Option<String> {
    // `frames` cuts off no collisions, so it needs less room.
    let limit = if spec.scheme == Scheme::Frames { 2e-3 } else { 1e-4 };
    // An under-resolved state aliases a little mass to the edge, and a wider box would make that worse.
    (row.edge_share > limit + 0.03 * row.nyquist_share).then(|| {
        let (t, share) = (text::number(row.t), row.edge_share);
        format!(
            "the box is too small at t = {t}{place}: {share:.1e} of the mass lies near its edge. Raise --half-width"
        )
    })
}

/// The share of the energy that collisions exchange which the truncation may get wrong.
const MOST_TRUNCATED: f64 = 1e-2;

/// This takes a few transforms, so it looks at ever rarer steps.
pub(super) fn truncated(
    spec: &OperatorSpec,
    gamma: f64,
    paper_radius: bool,
    f: &[f64],
    row: &Diagnostics,
    place: &str,
) -> Option<String> {
    let is_due = (row.step + 1).is_power_of_two() && (row.step + 1).ilog2().is_multiple_of(2);
    if spec.scheme == Scheme::Frames || !is_due {
        return None;
    }
    let (pairs, half_width) = (Pairs::new(&row.grid, f, gamma)?, row.grid.half_width());
    let radius = spec.radius_on(&row.grid);
    let [dropped, added] = pairs.errors(radius, half_width);
    // Whoever names the paper's radius wants its operator, and is told at the start what that drops.
    let allowed = if paper_radius { 0.9 } else { MOST_TRUNCATED };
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
        let frames = if spec.kernel.constant(row.grid.dim()).is_some() { "; or use --scheme frames" } else { "" };
        format!("at t = {}{place} the radius {} {fault}. {cure}{frames}", text::number(row.t), text::number(radius))
    })
}
