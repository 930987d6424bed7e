//! The settings that resolve a run, as `check` makes them coarser and finer.

use super::velocity::start::Input;
use crate::error::Result;
use crate::settings::{Key, Settings};
use crate::text;

/// How an error falls as a setting's fineness x grows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Convergence {
    /// As e^(−k·x), for a spectral method.
    Exponential,
    /// As x^(−k).
    Power,
    /// About as e^(−k·x), but so unevenly that coarser runs cannot tell what is left. A finer one is needed.
    Erratic,
}

/// A run that differs from the one being checked.
#[derive(Clone)]
pub(crate) struct Variant {
    /// With every choice filled in.
    pub settings: Settings,
    pub input: Option<Input>,
}

/// A setting that limits the accuracy of a run.
#[derive(Clone, Copy)]
pub(crate) struct Resolution {
    pub key: Key,
    pub convergence: Convergence,
    /// Makes a variant about so many times as fine, and returns the factor that it could give. That is 1 if the setting
    /// goes no further.
    pub scale: fn(&mut Variant, f64) -> Result<f64>,
}

/// A tolerance goes as this power of the coarseness, so that it is ten times looser at three quarters of the fineness.
const TOLERANCE_POWER: i32 = 8;

/// Scales a tolerance within a range, as [`Resolution::scale`] does.
pub(crate) fn scale_tolerance(tolerance: &mut Option<f64>, factor: f64, [least, most]: [f64; 2]) -> Result<f64> {
    let Some(before) = *tolerance else { return Ok(1.0) };
    let wanted = (before / factor.powi(TOLERANCE_POWER)).clamp(least, most);
    let after = text::rounded(wanted, 2);
    *tolerance = Some(after);
    Ok((before / after).powf(1.0 / f64::from(TOLERANCE_POWER)))
}

/// The tolerance of the implicit stepper. Its steps and orders change with it, so a looser run may by chance be as good.
pub(crate) const STEP_TOLERANCE: Resolution = Resolution {
    key: Key::tolerance,
    convergence: Convergence::Erratic,
    scale: |variant, factor| scale_tolerance(&mut variant.settings.tolerance, factor, [1e-10, 0.1]),
};

const STEADY: Resolution = Resolution {
    key: Key::steady,
    convergence: Convergence::Power,
    scale: |variant, factor| scale_tolerance(&mut variant.settings.steady, factor, [1e-12, 1.0]),
};

/// The tolerance of a steady state, if it is loose enough to show beside the errors of a grid.
pub(crate) fn loose_steady_state(settings: &Settings) -> Option<Resolution> {
    settings.steady.is_some_and(|tolerance| tolerance >= 1e-3).then_some(STEADY)
}

/// A count about `factor` times as large, which differs from `count` unless that is at the end of its range.
pub(crate) fn scaled_count(count: usize, factor: f64, allowed: impl Iterator<Item = usize>) -> usize {
    let wanted = count as f64 * factor;
    let distance = |&candidate: &usize| (candidate as f64 / wanted).ln().abs();
    let on_that_side = allowed.filter(|&candidate| if factor < 1.0 { candidate < count } else { candidate > count });
    on_that_side.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(count)
}
