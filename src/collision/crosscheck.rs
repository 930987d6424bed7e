//! A GPU against the CPU path.

use serde::Serialize;

use super::spec::{OperatorSpec, Scheme, Share};
use crate::error::{Error, Result};
use crate::gpu::device::{Device, Gpu};
use crate::physics::grid::Grid;
use crate::physics::initial::{Shape, test_mixture};
use crate::physics::{difference, max_norm, relative_error};

/// How far a GPU's Q is from the CPU's, relative to max |Q|.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Parity {
    pub relative_error: f64,
    pub tolerance: f64,
}

impl Parity {
    pub fn new(gpu: &Gpu, on_gpu: &[f64], on_cpu: &[f64]) -> Self {
        Self { relative_error: relative_error(on_gpu, on_cpu), tolerance: gpu.precision.tolerance() }
    }

    pub fn require(self, gpu: &Gpu) -> Result<Self> {
        if self.relative_error <= self.tolerance {
            return Ok(self);
        }
        Err(Error::Device(format!(
            "{} disagrees with the CPU path by {:.1e} of max |Q|, where {:e} is allowed; update its driver, \
             or use --backend cpu",
            gpu.adapter.name, self.relative_error, self.tolerance
        )))
    }
}

/// A state far from equilibrium that suits the box, with a peak of `peak`. At an equilibrium Q is
/// round-off, and an error relative to it says nothing.
pub(crate) fn probe(grid: &Grid, peak: f64) -> Vec<f64> {
    let mixture = Shape::Maxwellians(test_mixture(grid.dim(), grid.half_width() / 8.0));
    let f = grid.sample(|v| mixture.density(grid.dim(), difference(v, grid.centre())));
    let scale = peak / max_norm(f.iter().copied());
    f.into_iter().map(|f| scale * f).collect()
}

/// Q of one state, on an operator built for the purpose.
pub(crate) fn evaluate_once(spec: &OperatorSpec, device: &Device, f: &[f64]) -> Result<Vec<f64>> {
    let mut q = vec![0.0; f.len()];
    spec.build(device)?.evaluate(f, &mut q).map(|()| q)
}

/// Checks the very kernels that `spec` will use, on its last direction alone.
pub(crate) fn at_start_up(spec: &OperatorSpec, gpu: &Gpu) -> Result<Parity> {
    let whole = OperatorSpec { share: Share { index: 0, parts: 1 }, ..spec.clone() };
    let parts = if spec.scheme == Scheme::Frames { whole.direction_count() / 2 } else { whole.own_directions().len() };
    let sample = OperatorSpec { share: Share { index: parts - 1, parts }, ..whole };
    // With |α|·f up to ½, the quadratic and the cubic terms both count.
    let blocking = spec.gas.blocking(spec.grid.dim()).abs();
    let f = probe(&spec.grid, if blocking > 0.0 { 0.5 / blocking } else { 1.0 });
    let on_gpu = evaluate_once(&sample, &Device::on(gpu.clone()), &f)?;
    Parity::new(gpu, &on_gpu, &evaluate_once(&sample, &Device::cpu(), &f)?).require(gpu)
}
