//! When the graded basis does not hold its gas.

use super::Graded;
use super::choices::finest_step;
use crate::collision::graded::harmonics::MOST_DEGREE;
use crate::model::diagnostics::{Diagnostics, is_resolved};
use crate::model::state::State;
use crate::model::warnings::{Kind, above_pauli_bound, beyond_saturation};
use crate::text;

/// The share of the gas that the basis may leave out.
pub(super) const MOST_LEFT_OUT: f64 = 1e-3;

fn finer(model: &Graded) -> String {
    let (grading, finest) = (&model.basis.grading, finest_step(&model.basis.grading));
    match grading.step > finest {
        true => format!("Lower --grading to {} or less", text::number((0.5 * grading.step).max(finest))),
        false => "No finer --grading fits; smooth the start, or keep further from ħ*".to_owned(),
    }
}

fn rounder(degree: usize) -> String {
    match degree < MOST_DEGREE {
        true => format!("Raise --harmonics to {} or more", (degree + 4).min(MOST_DEGREE)),
        false => {
            "--harmonics goes no higher; run --scheme frames until the gas is rounder, and go on from its final.npy"
                .to_owned()
        }
    }
}

pub(super) fn check(model: &Graded, kind: Kind, state: &State, row: &Diagnostics) -> Option<String> {
    let (t, graded, [radial, angular]) = (text::number(row.t), row.graded?, model.left_out);
    match kind {
        Kind::AbovePauliBound if row.step == 0 => above_pauli_bound(model.gas, 3, model.initial_peak),
        Kind::BeyondSaturation => beyond_saturation(&model.outline.limit),
        Kind::StartMisread if radial + angular > MOST_LEFT_OUT => Some(format!(
            "the basis leaves out {:.1e} of the start, though not its mass or energy. {}",
            radial + angular,
            if radial > angular { finer(model) } else { rounder(graded.harmonics) }
        )),
        Kind::UnderResolved if !is_resolved(row.nyquist_share) => Some(format!(
            "the run is under-resolved at t = {t}: {:.1e} of the mass is in the finest detail that the splines hold. {}",
            row.nyquist_share,
            finer(model)
        )),
        Kind::PeakUnresolved if model.peak_within(&state.f, 0.3) => Some(format!(
            "the peak has outgrown the basis at t = {t}, so f(0) is numerics from here on. {}",
            finer(model)
        )),
        Kind::TooFewHarmonics if angular <= MOST_LEFT_OUT && graded.missing_share > MOST_LEFT_OUT => Some(format!(
            "the gas has outgrown its harmonics at t = {t}: about {:.1e} of it lies beyond degree {}. {}",
            graded.missing_share,
            graded.harmonics,
            rounder(graded.harmonics)
        )),
        _ => None,
    }
}
