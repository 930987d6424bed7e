//! An evaluation as plain data: kernels, tables and dispatches, made with no device at hand.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use super::precision::Precision;
use super::shader::{Kernel, Shader};
use crate::error::{Error, Result};
use crate::physics::grid::Grid;
use crate::text;

/// The most nodes in a batch, over all its fields. That fills the largest GPU.
const BATCH_POINTS: usize = 1 << 23;
/// What a batch reads and writes, so that its passes find it in the last cache of a recent card.
const CACHE_BYTES: usize = 32 << 20;
/// The most nodes passed over in a submission. That is a gigabyte or two of traffic, far below a display
/// watchdog's two seconds on the smallest GPU.
const SUBMISSION_WORK: usize = 1 << 26;
/// The multiplications of a matrix product that take as long as one node of a pass.
const MULTIPLIES_PER_NODE: usize = 64;
const MAX_BATCH_FIELDS: usize = 4096;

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
    /// The most invocations in a workgroup.
    pub invocations: usize,
    /// Whether to keep to the plain kernels, whose workgroups are within WebGPU's portable limits, even where larger ones fit.
    pub is_plain: bool,
    /// The number of cells that share the buffers.
    pub cells: usize,
}

impl Capacity {
    pub fn for_cells(self, cells: usize) -> Self {
        Self { cells, ..self }
    }

    /// One cell's reals in the largest buffer.
    pub fn reals(&self) -> usize {
        (self.buffer_bytes / self.precision.bytes() as u64) as usize / self.cells
    }

    /// The most work in a submission. A device with small buffers is taken to be a slow one.
    pub fn submission_work(&self) -> usize {
        SUBMISSION_WORK.min((self.buffer_bytes / 2) as usize)
    }

    /// How many fields to a batch, when a buffer holds `fixed` reals and `each` more for every one, and the
    /// kernels touch `touched` for every one. Up to `least`, sharing work counts for more than the cache.
    pub fn batch(&self, grid: &Grid, [fixed, each]: [usize; 2], touched: usize, least: usize) -> Result<usize> {
        let bytes = self.cells * self.precision.bytes();
        self.check((fixed + each) * bytes)?;
        let wanted = (CACHE_BYTES / (touched * bytes)).max(least).min(BATCH_POINTS / (self.cells * grid.points()));
        Ok(wanted.min((self.reals() - fixed) / each).min(MAX_BATCH_FIELDS / self.cells).max(1))
    }

    /// Fails if a buffer of this size is too large.
    pub fn check(&self, bytes: usize) -> Result<()> {
        if bytes as u64 <= self.buffer_bytes {
            return Ok(());
        }
        Err(Error::Device(format!(
            "cannot allocate a GPU buffer of {}: the limit is {}; use a smaller --n, {}a \
             higher --max-buffer-mib, or --backend cpu",
            text::bytes(bytes as u64),
            text::bytes(self.buffer_bytes),
            if self.precision == Precision::F64 { "--precision f32, " } else { "" }
        )))
    }
}

/// One launch of a kernel, for one cell. The runner repeats its third dimension for each cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dispatch {
    pub kernel: usize,
    pub groups: [usize; 3],
    pub arguments: [usize; 4],
    /// The number of fields that it passes over.
    pub passes: usize,
    /// The reals that it reads and writes for each node of each field that it passes over.
    pub traffic: f64,
    /// The multiplications in its matrix products, for each node of one field.
    pub multiplies: usize,
}

impl Dispatch {
    /// Its cost, in nodes passed over, for fields of this many.
    pub fn work(&self, points: usize) -> usize {
        points * self.passes + points * self.multiplies / MULTIPLIES_PER_NODE
    }
}

#[derive(Clone)]
pub(crate) struct Program {
    /// The number of nodes in one cell.
    pub points: usize,
    pub cells: usize,
    /// The header and the common file, on which every kernel builds.
    pub base: Shader,
    pub kernels: Vec<Kernel>,
    /// The dispatches that run once each time the program is loaded, and write the `kept` reals.
    /// The kernel that they run has no other use.
    pub preparation: Vec<Dispatch>,
    pub opening: Vec<Dispatch>,
    pub batches: Vec<Vec<Dispatch>>,
    pub closing: Vec<Dispatch>,
    /// Bindings 3, 4 and 5.
    pub phases: Vec<Complex>,
    pub records: Vec<u32>,
    pub tables: Vec<f64>,
    /// Reals in bindings 6, 7 and 8, for each cell.
    pub scratch: [usize; 3],
    pub lanes: usize,
    /// Reals after the lanes, which last from one evaluation to the next.
    pub kept: usize,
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
    pub fn new(grid: &Grid, cells: usize, header: Shader, lanes: usize, scale: f64) -> Self {
        let n = grid.n();
        let points = grid.points();
        let base = (header.count("N", n).count("DIM", grid.dim()))
            .count("POINTS", points)
            .count("CELLS", cells)
            .count("LANES", lanes)
            .with(include_str!("../../shaders/common.wgsl"));
        let groups = pointwise_groups(points, 1);
        Self {
            points,
            cells,
            kernels: vec![base.kernel("sum_lanes"), base.kernel("count_submission")],
            base,
            preparation: Vec::new(),
            opening: Vec::new(),
            batches: Vec::new(),
            closing: vec![Dispatch {
                kernel: 0,
                groups,
                passes: 1,
                traffic: (lanes + 1) as f64,
                ..Dispatch::default()
            }],
            phases: (0..n).map(|j| Complex::cis(-2.0 * PI * j as f64 / n as f64)).collect(),
            records: Vec::new(),
            tables: Vec::new(),
            scratch: [0; 3],
            lanes,
            kept: 0,
            scale,
        }
    }

    /// Returns the index by which dispatches name the kernel.
    pub fn add_kernel(&mut self, shader: &Shader, entry: &'static str) -> usize {
        self.kernels.push(shader.kernel(entry));
        self.kernels.len() - 1
    }

    /// Returns where the first of the new words lies in `records`.
    pub fn add_words(&mut self, words: impl IntoIterator<Item = usize>) -> usize {
        let first = self.records.len();
        self.records.extend(words.into_iter().map(|word| word as u32));
        first
    }

    /// For a program whose records all have eight words. Returns the index of the first record added.
    pub fn add_records(&mut self, records: impl IntoIterator<Item = [usize; 8]>) -> usize {
        self.add_words(records.into_iter().flatten()) / 8
    }

    /// Every dispatch, cut into submissions of at most this much work. Each ends by counting itself.
    pub fn submissions(&self, most: usize) -> Vec<Vec<Dispatch>> {
        let mut submissions = vec![Vec::new()];
        let mut load = 0;
        for &dispatch in self.dispatches() {
            let work = dispatch.work(self.cells * self.points);
            load += work;
            match submissions.last_mut().filter(|last| load <= most || last.is_empty()) {
                Some(last) => last.push(dispatch),
                None => {
                    submissions.push(vec![dispatch]);
                    load = work;
                }
            }
        }
        for submission in submissions.iter_mut() {
            submission.push(Dispatch { kernel: 1, groups: [1; 3], ..Dispatch::default() });
        }
        submissions
    }

    /// Every dispatch, in order.
    pub fn dispatches(&self) -> impl Iterator<Item = &Dispatch> {
        self.preparation.iter().chain(&self.opening).chain(self.batches.iter().flatten()).chain(&self.closing)
    }
}
