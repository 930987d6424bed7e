//! The collision operator Q, behind one trait.

mod angular;
mod build;
pub(crate) mod cells;
pub(crate) mod crosscheck;
mod direct;
pub(crate) mod directions;
pub(crate) mod exact;
pub(crate) mod following;
mod frame_rule;
pub(crate) mod frames;
#[cfg(test)]
pub(crate) mod gpu_tests;
pub(crate) mod graded;
pub(crate) mod kernel;
mod on_gpu;
pub(crate) mod scheme;
pub(crate) mod shortcuts;
pub(crate) mod spec;
pub(crate) mod spectral;
pub(crate) mod symmetry;
mod workers;

use crate::error::Result;

/// The Boltzmann–Nordheim operator on one grid. Make one with [`OperatorSpec::build`].
///
/// [`OperatorSpec::build`]: crate::OperatorSpec::build
pub trait CollisionOperator {
    /// Writes Q(f) to `q`, with neither a filter nor the conservation correction.
    ///
    /// # Errors
    /// Either slice is not a field on the operator's grid, or the device fails.
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()>;
}

/// The power of two next to the peak of f. An operator works on f over this, so that f32 cannot
/// overflow whatever the units are, and f64 rounds as it would have.
fn unit_of(peak: f64) -> f64 {
    if peak.is_normal() { peak.log2().round().clamp(-1000.0, 1000.0).exp2() } else { 1.0 }
}
