//! The words for a velocity grid that is too coarse or too small. `place` is empty, or names a cell.

use super::diagnostics::{Diagnostics, is_resolved};
use super::truncation::Pairs;
use crate::collision::following::Shortfall;
use crate::collision::scheme::Scheme;
use crate::collision::spec::{MAX_DIRECTIONS, OperatorSpec};
use crate::physics::grid::Grid;
use crate::text;

pub(crate) fn under_resolved(row: &Diagnostics, place: &str, explanation: &str) -> Option<String> {
    (!is_resolved(row.nyquist_share)).then(|| {
        let n = row.grid.n();
        let dim = row.grid.dim();
        let finer = Grid::sizes(dim)
            .find(|&size| 2 * size >= 3 * n)
            .map_or(String::new(), |size| format!(" to {size} or more"));
        format!(
            "the run is under-resolved at t = {}{place}: {:.1e} of the spectrum lies near the Nyquist mode. Raise \
             --n{finer}, or lower --half-width{explanation}",
            text::number(row.t),
            row.nyquist_share
        )
    })
}

pub(crate) fn box_too_small(spec: &OperatorSpec, row: &Diagnostics, place: &str) -> Option<String> {
    // `frames` cuts off no collisions, so it needs less room.
    let limit = if spec.scheme == Scheme::Frames { 2e-3 } else { 1e-4 };
    // An under-resolved state aliases a little mass to the edge, and a wider box would make that worse.
    (row.edge_share > limit + 0.03 * row.nyquist_share).then(|| {
        let t = text::number(row.t);
        let share = row.edge_share;
        format!(
            "the box is too small at t = {t}{place}: {share:.1e} of the mass lies near its edge. Raise --half-width"
        )
    })
}

/// The words for a rule of directions that cannot follow a state, or the sharpest of a slab's.
pub(crate) fn too_few_directions(spec: &OperatorSpec, f: &[f64], t: f64) -> Option<String> {
    let Shortfall { used, needed } = spec.shortfall(f)?;
    let cure = if needed > MAX_DIRECTIONS {
        format!("No rule has more than {MAX_DIRECTIONS}, so make its parts warmer or slower")
    } else if spec.scheme == Scheme::Direct {
        format!("Give --directions {needed}")
    } else if spec.follows_state() {
        format!("Give --directions {needed} --adapt-directions off, or leave both out")
    } else {
        format!("Give --directions {needed}, or in its place --adapt-directions on")
    };
    Some(format!(
        "at t = {} the gas needs about {needed} directions and has {used}, so the atoms that it scatters come out in lumps. \
         A finer grid does not help. {cure}",
        text::number(t)
    ))
}

/// The share of the energy that collisions exchange which the truncation may get wrong.
const MAX_TRUNCATED: f64 = 1e-2;

/// Whether the truncation is judged at this step. That takes a few transforms, so it is done at steps 0, 3, 15, 63, ….
fn is_due(step: u64) -> bool {
    (step + 1).is_power_of_two() && (step + 1).ilog2().is_multiple_of(2)
}

/// The radius and the box of an operator, which may drop real collisions or add false ones.
pub(crate) struct Truncation<'a> {
    pub spec: &'a OperatorSpec,
    pub gamma: f64,
    /// The radius was asked for as the paper's.
    pub is_papers: bool,
}

impl Truncation<'_> {
    pub fn warning(&self, f: &[f64], row: &Diagnostics, place: &str) -> Option<String> {
        if self.spec.scheme == Scheme::Frames || !is_due(row.step) {
            return None;
        }
        let pairs = Pairs::new(&row.grid, f, self.gamma)?;
        let half_width = row.grid.half_width();
        let radius = self.spec.radius_on(&row.grid);
        let [dropped, added] = pairs.errors(radius, half_width);
        // Whoever names the paper's radius wants its operator, and is told at the start what that drops.
        let allowed = if self.is_papers { 0.9 } else { MAX_TRUNCATED };
        let is_too_much = dropped + added > allowed + 0.1 * row.nyquist_share;
        if !is_too_much {
            return None;
        }
        let fault = if dropped > added {
            format!("drops {:.0}% of the energy that collisions exchange", 100.0 * dropped)
        } else {
            format!(
                "reaches the periodic images, which add {:.0}% to the energy that collisions exchange",
                100.0 * added
            )
        };
        let enough = pairs.enough(0.1 * MAX_TRUNCATED);
        let cure = if enough > half_width {
            let factor = enough / half_width + 0.05;
            format!(
                "Raise --half-width by a factor of {factor:.1} (and --n with it), and leave --radius at its default"
            )
        } else {
            "Leave --radius at its default".to_owned()
        };
        let has_frames = self.spec.kernel.constant(row.grid.dim()).is_some();
        let frames = if has_frames { "; or use --scheme frames" } else { "" };
        Some(format!(
            "at t = {}{place} the radius {} {fault}. {cure}{frames}",
            text::number(row.t),
            text::number(radius)
        ))
    }
}
