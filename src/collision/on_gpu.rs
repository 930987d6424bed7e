//! A scheme's GPU program, behind the operator's trait.

use super::CollisionOperator;
use super::spec::OperatorSpec;
use crate::error::Result;
use crate::gpu::device::Gpu;
use crate::gpu::program::Program;
use crate::gpu::runner::Runner;
use crate::physics::grid::Grid;
use crate::physics::max_norm;

pub(crate) struct GpuOperator {
    grid: Grid,
    blocking: f64,
    pub runner: Runner,
}

impl GpuOperator {
    pub fn new(gpu: &Gpu, spec: &OperatorSpec, program: Program) -> Result<Self> {
        Ok(Self { grid: spec.grid, blocking: spec.gas.blocking(spec.grid.dim()), runner: Runner::new(gpu, program)? })
    }
}

impl CollisionOperator for GpuOperator {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        self.grid.check_field(f)?;
        self.grid.check_field(q)?;
        // The kernels see f / max |f|, so that f32 cannot overflow whatever the units are.
        let peak = max_norm(f.iter().copied()).max(f64::MIN_POSITIVE);
        self.runner.apply(f.iter().map(|f| f / peak), self.blocking * peak, peak * peak, q)
    }
}
