//! When the graded basis does not hold its gas.

use super::choices::finest_step;
use super::model::Graded;
use super::projection::AIM;
use crate::collision::graded::harmonics::MAX_DEGREE;
use crate::model::state::State;
use crate::model::velocity::bounds::{above_pauli_bound, beyond_saturation};
use crate::model::velocity::diagnostics::Diagnostics;
use crate::model::warnings::Warnings;
use crate::text;

/// The share of the gas that the basis may leave out.
pub(super) const MAX_LEFT_OUT: f64 = 1e-3;

/// A noisy table may lose this share to the basis, since noise that was smoothed looks smaller than it is.
const USUAL_NOISE: f64 = 0.03;

/// The share of a driven gas that may lie in the outermost speeds.
const MAX_OUTER_SHARE: f64 = 1e-4;

/// The roughness beyond which a state counts as under-resolved.
pub(super) const MAX_ROUGHNESS: f64 = 1e-2;

/// How well the basis holds a state.
pub(super) struct BasisResolution {
    /// The share of the mass in the finest detail that the splines hold.
    pub roughness: f64,
    /// The share of the mass in degrees above 0.
    pub anisotropy: f64,
    /// The highest degree that is still followed.
    pub degree: usize,
    /// An estimate of the share of the mass beyond the highest degree that is followed.
    pub missing_share: f64,
}

fn ask_for_harmonics(degree: usize) -> String {
    if degree < MAX_DEGREE {
        format!("Raise --harmonics to {} or more", (degree + 4).min(MAX_DEGREE))
    } else {
        "--harmonics goes no higher; run --scheme frames until the gas is rounder, and go on from its final.npy".into()
    }
}

impl Graded {
    fn ask_for_splines(&self) -> String {
        let grading = &self.basis.grading;
        let finest = finest_step(grading);
        if grading.step > finest {
            format!("Lower --grading to {} or less", text::number((0.5 * grading.step).max(finest)))
        } else {
            "No finer --grading fits; smooth the start, or keep further from ħ*".to_owned()
        }
    }

    /// The words for a start that the basis holds only in part.
    pub fn left_out(&self) -> Option<String> {
        let share = self.radial_loss + self.angular_loss;
        let cure = if self.radial_loss > self.angular_loss {
            self.ask_for_splines()
        } else {
            ask_for_harmonics(self.basis.degree_of(&self.initial))
        };
        // No basis should hold the noise of a measurement.
        let noise = if self.scatter > AIM { (3.0 * self.scatter).max(USUAL_NOISE) } else { 0.0 };
        (share > MAX_LEFT_OUT + noise)
            .then(|| format!("the basis leaves out {share:.1e} of the start, though not its mass or energy. {cure}"))
    }

    pub fn check_drive(&self, row: &Diagnostics, warnings: &mut Warnings) {
        let Some(driven) = &self.drive else { return };
        driven.drive.check_pauli_bound(self.gas.limit.gas.blocking(3), row, warnings);
        if row.edge_share > MAX_OUTER_SHARE && self.basis.grading.cut.is_none() {
            let message = format!(
                "at t = {} the drive has carried {:.1e} of the mass to the end of the basis, at the speed {:.3}. Raise \
                 --hottest, or give a --loss or a --depth that takes fast atoms out",
                text::number(row.t),
                row.edge_share,
                self.units.speed * self.basis.splines.reach()
            );
            warnings.raise("box-too-small", row.t, message);
        }
    }

    pub fn check(&self, state: &State, resolution: &BasisResolution, warnings: &mut Warnings) {
        let t = state.t;
        let time = text::number(t);
        if state.step == 0 {
            warnings.check("above-pauli-bound", t, || above_pauli_bound(self.gas.limit.gas, 3, self.initial_peak));
        }
        warnings.check("beyond-saturation", t, || beyond_saturation(&self.gas.limit));
        self.gas.check_start(t, warnings);
        if resolution.roughness > MAX_ROUGHNESS + self.given_roughness {
            let message = format!(
                "the run is under-resolved at t = {time}: {:.1e} of the mass is in the finest detail that the splines \
                 hold. {}",
                resolution.roughness,
                self.ask_for_splines()
            );
            warnings.raise("under-resolved", t, message);
        }
        if self.peak_within(&state.y, 0.3) {
            let cure = self.ask_for_splines();
            let message =
                format!("the peak has outgrown the basis at t = {time}, so f(0) is numerics from here on. {cure}");
            warnings.raise("peak-unresolved", t, message);
        }
        if self.angular_loss <= MAX_LEFT_OUT && resolution.missing_share > MAX_LEFT_OUT {
            let message = format!(
                "the gas has outgrown its harmonics at t = {time}: about {:.1e} of it lies beyond degree {}. {}",
                resolution.missing_share,
                resolution.degree,
                ask_for_harmonics(resolution.degree)
            );
            warnings.raise("too-few-harmonics", t, message);
        }
    }
}
