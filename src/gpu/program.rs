//! An evaluation as plain data: kernels, tables and dispatches, made with no device at hand.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use super::device::Precision;
use super::shader::{Kernel, Shader};
use crate::error::{Error, Result};
use crate::physics::grid::Grid;
use crate::text;

/// Nodes in a batch, over all its fields. That fills the largest GPU, and keeps a submission near
/// a gigabyte of traffic, far below a display watchdog's two seconds on the smallest.
const BATCH_POINTS: usize = 1 << 23;
const MOST_BATCH_FIELDS: usize = 4096;

/// Invocations in a workgroup of a pointwise kernel, and where the partial sums start after Q, as
/// in `shaders/common.wgsl`.
const POINTWISE: usize = 256;
pub(super) const RESULT_HEADER: usize = 32;

/// The limits that a program must fit.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    pub precision: Precision,
    pub buffer_bytes: u64,
    pub workgroup_bytes: usize,
}

impl Capacity {
    /// Reals in the largest buffer.
    pub fn reals(&self) -> usize {
        (self.buffer_bytes / self.precision.bytes() as u64) as usize
    }

    /// How many fields to a batch, when a buffer holds `fixed` reals and `each` more for every one.
    pub fn batch(&self, grid: &Grid, fixed: usize, each: usize) -> Result<usize> {
        self.check((fixed + each) * self.precision.bytes())?;
        Ok(((self.reals() - fixed) / each).min(BATCH_POINTS / grid.points()).clamp(1, MOST_BATCH_FIELDS))
    }

    /// Fails if a buffer of this size is too large.
    pub fn check(&self, bytes: usize) -> Result<()> {
        if bytes as u64 <= self.buffer_bytes {
            return Ok(());
        }
        Err(Error::Device(format!(
            "cannot allocate a GPU buffer of {}: the limit is {}; use a smaller --n, --precision f32, a \
             higher --max-buffer-mib, or --backend cpu",
            text::bytes(bytes as u64),
            text::bytes(self.buffer_bytes)
        )))
    }
}

pub(crate) struct Dispatch {
    pub kernel: usize,
    pub groups: [usize; 3],
    pub arguments: [usize; 4],
    /// The number of fields that it passes over.
    pub passes: usize,
    /// Reals that it reads and writes for each node of each of those.
    pub traffic: f64,
}

pub(crate) struct Program {
    pub points: usize,
    /// The header and the common file, on which every kernel builds.
    pub base: Shader,
    pub kernels: Vec<Kernel>,
    /// Each batch is one submission, and its last kernel counts it. Those before the first and
    /// after the last go with their neighbours.
    pub opening: Vec<Dispatch>,
    pub batches: Vec<Vec<Dispatch>>,
    pub closing: Vec<Dispatch>,
    /// Bindings 3, 4 and 5.
    pub phases: Vec<Complex>,
    pub records: Vec<[u32; 8]>,
    pub tables: Vec<f64>,
    /// Reals in bindings 6, 7 and 8.
    pub scratch: [usize; 3],
    pub lanes: usize,
    /// What the result is multiplied by.
    pub scale: f64,
}

/// Workgroups that give `points` invocations for each of `fields`.
pub(crate) fn pointwise_groups(points: usize, fields: usize) -> [usize; 3] {
    let groups = points.div_ceil(POINTWISE);
    [groups.min(4096), groups.div_ceil(4096), fields]
}

impl Program {
    /// A program that only sums its `lanes` partial results.
    pub fn new(grid: &Grid, header: Shader, lanes: usize, scale: f64) -> Self {
        let (n, points) = (grid.n(), grid.points());
        let base = (header.count("N", n).count("DIM", grid.dim()))
            .count("POINTS", points)
            .count("LANES", lanes)
            .with(include_str!("../../shaders/common.wgsl"));
        let groups = pointwise_groups(points, 1);
        Self {
            points,
            kernels: vec![base.kernel("sum_lanes")],
            base,
            opening: Vec::new(),
            batches: Vec::new(),
            closing: vec![Dispatch { kernel: 0, groups, arguments: [0; 4], passes: 1, traffic: (lanes + 1) as f64 }],
            phases: (0..n).map(|j| Complex::cis(-2.0 * PI * j as f64 / n as f64)).collect(),
            records: Vec::new(),
            tables: Vec::new(),
            scratch: [0; 3],
            lanes,
            scale,
        }
    }

    /// Returns the index by which dispatches name the kernel.
    pub fn add_kernel(&mut self, shader: &Shader, entry: &'static str) -> usize {
        self.kernels.push(shader.kernel(entry));
        self.kernels.len() - 1
    }

    /// Returns the index of the first record added.
    pub fn add_records(&mut self, records: impl IntoIterator<Item = [usize; 8]>) -> usize {
        let first = self.records.len();
        self.records.extend(records.into_iter().map(|record| record.map(|field| field as u32)));
        first
    }

    /// Every dispatch, in order.
    pub fn dispatches(&self) -> impl Iterator<Item = &Dispatch> {
        self.opening.iter().chain(self.batches.iter().flatten()).chain(&self.closing)
    }
}
