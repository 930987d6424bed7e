//! A GPU against the CPU path.

use serde::Serialize;

use super::scheme::Scheme;
use super::spec::{OperatorSpec, Share};
use super::spectral;
use super::symmetry::Group;
use crate::error::{Error, Result};
use crate::gpu::device::{Device, Gpu};
use crate::physics::grid::Grid;
use crate::physics::initial::{Shape, test_mixture};
use crate::physics::{difference, max_difference, max_norm};

/// How far a GPU's Q is from the CPU's. Q is a gain less a loss, which can cancel to nearly nothing
/// while their round-off does not, so the error is relative to the larger of the loss and Q.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Parity {
    pub relative_error: f64,
    pub tolerance: f64,
}

impl Parity {
    pub fn new(gpu: &Gpu, on_gpu: &[f64], on_cpu: &[f64], loss: f64) -> Self {
        let scale = max_norm(on_cpu.iter().copied()).max(loss);
        Self { relative_error: max_difference(on_gpu, on_cpu) / scale, tolerance: gpu.precision.tolerance() }
    }

    pub fn require(self, gpu: &Gpu) -> Result<Self> {
        if self.relative_error <= self.tolerance {
            return Ok(self);
        }
        Err(Error::Device(format!(
            "{} disagrees with the CPU path by {:.1e} of the loss term, where {:e} is allowed; update its driver, \
             or use --backend cpu",
            gpu.adapter.name, self.relative_error, self.tolerance
        )))
    }
}

/// The largest value of the loss term over this process's directions, with a Bose gas's enhancement.
pub(crate) fn loss(spec: &OperatorSpec, f: &[f64]) -> Result<f64> {
    let peak = max_norm(f.iter().copied());
    // The loss of `frames` is that of `spectral` with a radius as large as the box allows.
    let radius = if spec.scheme == Scheme::Frames { spec.grid.half_width() } else { spec.radius };
    let rates = spectral::plan::Plan::new(&OperatorSpec { radius, ..spec.clone() })?.loss_rates(&spec.grid, f);
    let enhancement = 1.0 + (-spec.gas.blocking(spec.grid.dim()) * peak).max(0.0);
    Ok(enhancement * max_norm(rates.iter().zip(f).map(|(rate, f)| rate * f)))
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
    spec.build(device)?.evaluate(f, &mut q)?;
    Ok(q)
}

/// Checks the very kernels that `spec` will use, on its last direction alone.
pub(crate) fn at_start_up(spec: &OperatorSpec, gpu: &Gpu) -> Result<Parity> {
    let of_form = |reflects: bool| {
        let fixed = OperatorSpec { shortcuts: false, reflects, ..spec.clone() };
        check(&fixed, gpu, |sample, f| evaluate_once(sample, &Device::on(gpu.clone()), f))
    };
    let parity = of_form(spec.reflects)?;
    if !spec.takes_shortcuts() || spec.symmetry.has_inversion(3) {
        return Ok(parity);
    }
    let reflected = of_form(true)?;
    Ok(if reflected.relative_error > parity.relative_error { reflected } else { parity })
}

/// [`at_start_up`], where `on_gpu` gives the GPU's Q.
pub(super) fn check(
    spec: &OperatorSpec,
    gpu: &Gpu,
    on_gpu: impl FnOnce(&OperatorSpec, &[f64]) -> Result<Vec<f64>>,
) -> Result<Parity> {
    let whole = OperatorSpec { share: Share { index: 0, parts: 1 }, symmetry: Group::NONE, ..spec.clone() };
    let parts = whole.orbit_count();
    let sample = OperatorSpec { share: Share { index: parts - 1, parts }, ..whole };
    // With |α|·f up to ½, the quadratic and the cubic terms both count.
    let blocking = spec.gas.blocking(spec.grid.dim()).abs();
    let f = probe(&spec.grid, if blocking > 0.0 { 0.5 / blocking } else { 1.0 });
    // The cells differ in size, so that none can pass for another.
    let cells: Vec<f64> = (0..spec.cells)
        .flat_map(|cell| f.iter().map(move |f| f * (1.0 - 0.5 * cell as f64 / spec.cells as f64)))
        .collect();
    let actual = on_gpu(&sample, &cells)?;
    let expected = evaluate_once(&sample, &Device::cpu(), &cells)?;
    Parity::new(gpu, &actual, &expected, loss(&sample, &f)?).require(gpu)
}
