//! When a uniform grid does not hold its gas.

use super::Uniform;
use crate::model::diagnostics::Diagnostics;
use crate::model::resolution::{box_too_small, truncated, under_resolved};
use crate::model::state::State;
use crate::model::warnings::{Kind, above_pauli_bound, beyond_saturation};
use crate::physics::equilibrium::Regime;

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
        Kind::BoxTooSmall if !model.has_background => box_too_small(&model.spec, row, ""),
        Kind::Truncated if !model.has_background => {
            truncated(&model.spec, model.frequency.gamma, model.paper_radius, &state.f, row, "")
        }
        Kind::UnderResolved if !losing_peak => under_resolved(row, "", graded),
        Kind::PeakUnresolved if losing_peak => {
            let sequel = ". The peak of a condensing gas outruns every grid: what follows is numerics, not physics";
            under_resolved(row, "", &format!("{sequel}{graded}"))
        }
        _ => None,
    }
}
