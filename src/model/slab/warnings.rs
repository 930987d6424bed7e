//! When some cell of a slab is not to be trusted.

use super::Slab;
use crate::model::diagnostics::Diagnostics;
use crate::model::resolution::{box_too_small, truncated, under_resolved};
use crate::model::state::State;
use crate::model::warnings::{Kind, above_pauli_bound};
use crate::physics::gas::Statistics;
use crate::text::number;

/// Transport may lift f this far over the Pauli bound, or the grid's ripples may, before a run warns.
const MOST_OVERFILLED: f64 = 1.01;

pub(super) fn check(model: &Slab, kind: Kind, state: &State, row: &Diagnostics) -> Option<String> {
    let (slab, spec, t) = (row.slab?, &model.equation.spec, number(row.t));
    let (place, dim, (densest, ratio)) =
        (|cell: usize| format!(" in {}", model.extent.name(cell)), spec.grid.dim(), slab.densest);
    match kind {
        Kind::UnderResolved => under_resolved(row, &place(slab.roughest), ""),
        Kind::BoxTooSmall => box_too_small(spec, row, &place(slab.widest)),
        Kind::Truncated if model.equation.collision_scale > 0.0 => {
            let f = &state.f[slab.widest * spec.grid.points()..][..spec.grid.points()];
            truncated(spec, model.equation.frequency.gamma, model.paper_radius, f, row, &place(slab.widest))
        }
        Kind::AbovePauliBound if row.step == 0 => {
            above_pauli_bound(spec.gas, dim, model.sampled_peak.unwrap_or(row.max_f))
                .map(|words| format!("{}, {words}", place(slab.fullest).trim()))
        }
        Kind::AbovePauliBound => {
            (spec.gas.blocking(dim) * row.max_f > MOST_OVERFILLED + row.nyquist_share).then(|| {
                format!(
                    "f has risen above the Pauli bound at t = {t}{}, where fermions have no entropy. Raise --n or \
                     --cells",
                    place(slab.fullest)
                )
            })
        }
        Kind::LocalThreshold if spec.gas.statistics == Statistics::Bose && ratio > 1.0 => Some(format!(
            "the gas is past its local threshold at t = {t}{}, at {} ħ*. It would condense there, which no uniform \
             grid can follow. Lower --hbar or the density",
            place(densest),
            number(ratio)
        )),
        Kind::BeyondSaturation if spec.gas.statistics == Statistics::Fermi && ratio > 1.0 => Some(format!(
            "the fermions are above ħ* at t = {t}{}, and so have no equilibrium there. Lower --hbar",
            place(densest)
        )),
        Kind::NoEquilibrium if model.equation.collision_scale > 0.0 => slab.unfitted.map(|cell| {
            format!(
                "no equilibrium on this grid has the moments of the gas at t = {t}{}, so its collisions are slowed to \
                 what a step can take. Raise --n or --cells",
                place(cell)
            )
        }),
        _ => None,
    }
}
