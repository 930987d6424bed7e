//! A GPU against the CPU path.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::PoisonError;

use serde::Serialize;

use super::scheme::Scheme;
use super::spec::OperatorSpec;
use super::spectral;
use super::spectral::demand::{Adaptable, Demand, Quadrature};
use super::symmetry::{Group, Orbits};
use crate::error::{Error, Result};
use crate::gpu::device::{Device, Gpu};
use crate::gpu::shader::Kernel;
use crate::interrupt::StopFlag;
use crate::physics::grid::Grid;
use crate::physics::initial::test_mixture;
use crate::physics::max_norm;
use crate::physics::parallel::{gap, peak, update};
use crate::timings::{self, Part};

/// The radial nodes of the check. The kernels do not depend on their number, and four make two jobs in any form.
const RADIAL_NODES: usize = 4;

/// What the check of an operator with shortcuts leaves out. That is far more than a run does, so that a wrong strip shows.
const NEGLIGIBLE: f64 = 1e-3;

/// The nodes on an axis that resolve the state of the check.
const COARSE_N: usize = 24;

/// How far a GPU's Q is from the CPU's. Q is a gain less a loss, which can cancel to nearly nothing
/// while their round-off does not, so the error is relative to the larger of the loss and Q.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Parity {
    pub relative_error: f64,
    pub tolerance: f64,
}

impl Parity {
    pub fn new(gpu: &Gpu, on_gpu: &[f64], on_cpu: &[f64], loss: f64) -> Self {
        let scale = peak(on_cpu).max(loss);
        Self { relative_error: gap(on_gpu, on_cpu) / scale, tolerance: gpu.precision.tolerance() }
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
    let peak = peak(f);
    // The loss of `frames` is that of `spectral` with a radius as large as the box allows.
    let radius = if spec.scheme == Scheme::Frames { spec.grid.half_width() } else { spec.radius };
    let rates = spectral::plan::Plan::new(&OperatorSpec { radius, ..spec.clone() })?.loss_rates(&spec.grid, f);
    let enhancement = 1.0 + (-spec.gas.blocking(spec.grid.dim()) * peak).max(0.0);
    Ok(enhancement * max_norm(rates.iter().zip(f).map(|(rate, f)| rate * f)))
}

/// A state far from equilibrium that suits an operator's box and has its symmetry, with this peak. At an equilibrium Q is
/// round-off, and an error relative to it says nothing.
pub(crate) fn probe(spec: &OperatorSpec, height: f64) -> Vec<f64> {
    let grid = &spec.grid;
    // A Maxwellian is a product over the axes, which spares an exponential at each node.
    let mut clouds = Vec::new();
    for cloud in test_mixture(grid.dim(), grid.half_width() / 8.0) {
        let factors = cloud.velocity.map(|mean| {
            let factor = |index: usize| (-(grid.offset(index) - mean).powi(2) / (2.0 * cloud.temperature)).exp();
            (0..grid.n()).map(factor).collect::<Vec<f64>>()
        });
        clouds.push((cloud.maxwellian(grid.dim(), cloud.velocity), factors));
    }
    let mut f = grid.sample_by_index(|[x, y, z]| {
        clouds.iter().map(|(peak, [along_x, along_y, along_z])| peak * along_x[x] * along_y[y] * along_z[z]).sum()
    });
    if spec.symmetry != Group::NONE {
        Orbits::new(spec.symmetry, grid).average(&mut f);
    }
    let scale = height / peak(&f);
    update(&mut f, [], move |f, []| scale * f);
    f
}

/// Q of one state, on an operator built for the purpose.
pub(crate) fn evaluate_once(spec: &OperatorSpec, device: &Device, f: &[f64]) -> Result<Vec<f64>> {
    let mut q = vec![0.0; f.len()];
    spec.build(device)?.evaluate(f, &mut q)?;
    Ok(q)
}

/// A few jobs that take a device through every kernel of an operator, and a state to try them on.
pub(super) struct Sample {
    pub spec: OperatorSpec,
    /// The state of each cell.
    pub f: Vec<f64>,
}

impl Sample {
    fn spec_of(whole: &OperatorSpec) -> OperatorSpec {
        // Only the kernels of the shortcuts know of a symmetry.
        let symmetry = if whole.takes_shortcuts() { whole.symmetry } else { Group::NONE };
        OperatorSpec { is_sample: true, symmetry, radial_nodes: RADIAL_NODES, ..whole.clone() }
    }

    /// A hash of what the check of an operator covers: its kernels, and the branches that its directions take.
    fn coverage(whole: &OperatorSpec, kernels: &[Kernel]) -> u64 {
        let spec = Self::spec_of(whole);
        let mut hasher = DefaultHasher::new();
        kernels.hash(&mut hasher);
        // Any sample of frames that reaches a second batch covers the same. That takes three frames, of two directions each.
        let most = if spec.scheme == Scheme::Frames { 6 } else { usize::MAX };
        for direction in spec.own_directions().into_iter().take(most) {
            let mirrors = spec.symmetry.mirrors_keeping(spec.symmetry.cheapest_image(direction.axis));
            (mirrors.x, mirrors.diagonal).hash(&mut hasher);
        }
        hasher.finish()
    }

    pub fn of(whole: &OperatorSpec) -> Self {
        let spec = Self::spec_of(whole);
        // With |α|·f up to ½, the quadratic and the cubic terms both count.
        let blocking = spec.gas.blocking(spec.grid.dim()).abs();
        let mut f = probe(&spec, if blocking > 0.0 { 0.5 / blocking } else { 1.0 });
        // The cells differ in size, so that none can pass for another.
        for cell in 1..spec.cells {
            let scale = 1.0 - 0.5 * cell as f64 / spec.cells as f64;
            f.extend_from_within(..spec.grid.points());
            update(&mut f[cell * spec.grid.points()..], [], move |f, []| scale * f);
        }
        Self { spec, f }
    }

    /// What is asked of an operator with shortcuts: each form that it may take.
    pub fn demands(&self) -> Vec<Demand> {
        let forms = [false, true].into_iter().filter(|&reflects| !reflects || self.spec.may_reflect());
        let radial_nodes = self.spec.radial_nodes;
        forms
            .map(|reflects| Demand { quadrature: Quadrature { radial_nodes, reflects }, negligible: NEGLIGIBLE })
            .collect()
    }

    /// Q for each demand, one after another.
    fn meet_demands(&self, mut operator: impl Adaptable) -> Result<Vec<f64>> {
        let demands = self.demands();
        let mut q = vec![0.0; demands.len() * self.f.len()];
        for (demand, q) in demands.into_iter().zip(q.chunks_mut(self.f.len())) {
            operator.evaluate(demand, &self.f, q)?;
        }
        Ok(q)
    }

    fn evaluate(&self, gpu: Option<&Gpu>) -> Result<Vec<f64>> {
        match (gpu, self.spec.takes_shortcuts()) {
            (Some(gpu), true) => self.meet_demands(spectral::gpu::Operator::new(&self.spec, gpu)?),
            (None, true) => self.meet_demands(spectral::quantum_3d::Operator::<f64>::new(&self.spec)),
            (Some(gpu), false) => evaluate_once(&self.spec, &Device::on(gpu.clone()), &self.f),
            (None, false) => evaluate_once(&self.spec, &Device::cpu(), &self.f),
        }
    }

    /// The sample's Q and the size of its loss term, from the CPU path in f64.
    pub fn on_cpu(self) -> Result<Expected> {
        // The loss is only the scale of the error, so a coarse grid gives it well enough.
        let grid = Grid::new(self.spec.grid.dim(), self.spec.grid.n().min(COARSE_N), self.spec.grid.half_width())?;
        let coarse = OperatorSpec { grid, ..self.spec.clone() };
        let loss = loss(&coarse, &probe(&coarse, peak(&self.f)))?;
        Ok(Expected { q: self.evaluate(None)?, loss, sample: self })
    }
}

pub(super) struct Expected {
    pub sample: Sample,
    q: Vec<f64>,
    loss: f64,
}

impl Expected {
    /// Fails unless a GPU's Q of the sample agrees.
    pub fn require(&self, gpu: &Gpu, on_gpu: &[f64]) -> Result<Parity> {
        Parity::new(gpu, on_gpu, &self.q, self.loss).require(gpu)
    }
}

/// Compiles the very kernels that `spec` will use, and checks them against the CPU path. A device that has passed the
/// same check before is not asked again.
pub(crate) fn at_start_up(spec: &OperatorSpec, gpu: &Gpu) -> Result<Parity> {
    spec.admit(0)?;
    let kernels = timings::measure(Part::Compile, || spec.kernels_within(&gpu.capacity()))?;
    let key = Sample::coverage(spec, &kernels);
    let passed = || gpu.passed_checks.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&relative_error) = passed().get(&key) {
        return Ok(Parity { relative_error, tolerance: gpu.precision.tolerance() });
    }
    let parity = timings::measure(Part::CrossCheck, || {
        // The threads that are not compiling work out what to expect.
        let mut expected = None;
        let stop_flag = StopFlag::current();
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| expected = Some(stop_flag.watch(|| Sample::of(spec).on_cpu())));
            gpu.pipelines(&kernels)
        })?;
        let expected = expected.unwrap_or(Err(Error::Interrupted))?;
        expected.require(gpu, &expected.sample.evaluate(Some(gpu))?)
    })?;
    passed().insert(key, parity.relative_error);
    Ok(parity)
}
