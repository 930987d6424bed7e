//! Explicit Runge–Kutta steps.

use super::exponential;
use crate::error::Result;
use crate::model::equation::{Advanced, Flow};
use crate::physics::parallel::{combine, gap};
use crate::settings::values::Stepper;

/// (1 − share)·start + share·(stage + dt·rate), written so that round-off has no bias.
fn blend(start: &[f64], share: f64, stage: &[f64], dt: f64, rate: &[f64]) -> Vec<f64> {
    combine([start, stage, rate], move |[start, stage, rate]| start + share * (stage - start + dt * rate))
}

impl Stepper {
    /// One step from `start`, where the rate is `first`. Beside [`exponential::advance`],
    /// the methods are those of Shu & Osher (1988):
    ///
    /// ```text
    /// all      u₁ = u + dt·F(0, u)
    /// ssprk2   u′ = ½u + ½(u₁ + dt·F(1, u₁))
    /// ssprk3   u₂ = ¾u + ¼(u₁ + dt·F(1, u₁)),   u′ = ⅓u + ⅔(u₂ + dt·F(½, u₂))
    /// ```
    pub(crate) fn advance(self, start: &[f64], first: &[f64], dt: f64, flow: &mut dyn Flow) -> Result<Advanced> {
        if self == Self::Etdrk3 {
            return exponential::advance(start, first, dt, flow);
        }
        let euler = blend(start, 1.0, start, dt, first);
        if self == Self::Euler {
            return Ok(Advanced { y: euler, error: None });
        }
        let second = flow.rate(1.0, &euler)?;
        let heun = blend(start, 0.5, &euler, dt, &second);
        let (y, lower) = if self == Self::Ssprk2 {
            (heun, euler)
        } else {
            let middle = blend(start, 0.25, &euler, dt, &second);
            (blend(start, 2.0 / 3.0, &middle, dt, &flow.rate(0.5, &middle)?), heun)
        };
        Ok(Advanced { error: Some(gap(&y, &lower)), y })
    }

    /// Evaluations of Q in a step; for `bdf`, in a typical one.
    pub(crate) fn stages(self) -> usize {
        match self {
            Self::Euler => 1,
            Self::Ssprk2 | Self::Bdf => 2,
            Self::Ssprk3 | Self::Etdrk3 | Self::Penalised => 3,
        }
    }

    /// The error of a step over the change that it made, given that share for the embedded method. A
    /// mode that decays by z = ν·dt has the shares z/2, z²/6 and z³/24 at the orders 1, 2 and 3.
    pub(super) fn share_of_change(self, estimate: f64) -> f64 {
        match self {
            Self::Euler | Self::Bdf | Self::Penalised => estimate,
            Self::Ssprk2 => (2.0 * estimate).powi(2) / 6.0,
            Self::Ssprk3 | Self::Etdrk3 => (6.0 * estimate).powf(1.5) / 24.0,
        }
    }

    /// What to multiply dt by after a step whose error was `excess` times the tolerance.
    pub(super) fn resize(self, excess: f64) -> f64 {
        let order = if self.stages() == 3 { 3.0 } else { 2.0 };
        let most = if self == Self::Etdrk3 { 3.0 } else { 2.0 };
        if excess.is_nan() { 0.2 } else { (0.9 * excess.powf(-1.0 / order)).clamp(0.2, most) }
    }
}
