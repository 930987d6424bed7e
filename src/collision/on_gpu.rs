//! A scheme's GPU program, behind the operator's trait.

use super::CollisionOperator;
use super::spec::OperatorSpec;
use crate::error::Result;
use crate::gpu::device::Gpu;
use crate::gpu::program::{Capacity, Program};
use crate::gpu::runner::Runner;
use crate::physics::parallel::peak;

/// The most cells in a batch, and the most nodes in all of them.
const BATCH_CELLS: usize = 512;
const BATCH_NODES: usize = 1 << 20;

/// How many of the cells one program takes at a time. Either scheme needs under 16 fields for each.
pub(super) fn batch_cells(spec: &OperatorSpec, capacity: &Capacity) -> usize {
    let most = (BATCH_NODES.min(capacity.reals() / 16) / spec.grid.points()).clamp(1, BATCH_CELLS);
    spec.cells.div_ceil(spec.cells.div_ceil(most))
}

pub(crate) struct GpuOperator {
    spec: OperatorSpec,
    /// The values in a batch of cells.
    batch: usize,
    pub runner: Runner,
}

impl GpuOperator {
    pub fn new(gpu: &Gpu, spec: &OperatorSpec, program: &Program) -> Result<Self> {
        Ok(Self { spec: spec.clone(), batch: program.cells * program.points, runner: Runner::new(gpu, program)? })
    }
}

impl CollisionOperator for GpuOperator {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        super::cells::check(&self.spec, f, q)?;
        f.chunks(self.batch).zip(q.chunks_mut(self.batch)).try_for_each(|(f, q)| {
            let unit = super::unit_of(peak(f));
            self.runner.apply(f, unit, self.spec.gas.blocking(self.spec.grid.dim()) * unit, q)
        })
    }
}
