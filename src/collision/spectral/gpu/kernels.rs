//! The kernels of one operator. They depend on its grid and its form, and not on its directions or its radial nodes.

use super::records::mask_words;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::fft::rows::strip_rows;
use crate::gpu::program::{Capacity, Dispatch, Program, pointwise_groups};
use crate::gpu::shader::Shader;
use crate::gpu::stockham::LineShader;
use crate::physics::grid::Grid;

/// The reduction keeps enough partial sums for this many nodes, so that small grids fill a device.
const REDUCTION_POINTS: usize = 1 << 20;
const MAX_LANES: usize = 256;
/// In a smaller batch, too few jobs would share their first pass.
const MIN_BATCH: usize = 4;

/// The kernels that reflect a batch, and those that end the evaluation with their sum.
pub(super) struct Reflection {
    pub gather: Dispatch,
    pub collect: Dispatch,
    pub fold: Dispatch,
    pub add_reflected: Dispatch,
}

/// Each kernel, as its dispatch for one field. `shaders/spectral.wgsl` says which an operator needs.
pub(super) struct Kernels {
    /// A program that has the kernels and takes f to f̂, and has no jobs.
    pub program: Program,
    /// The most jobs in a batch.
    pub batch: usize,
    /// Whether each job has a support.
    pub is_pruned: bool,
    pub tabulate_loss: Dispatch,
    pub spread: Dispatch,
    pub unfold: Option<Dispatch>,
    pub multiply: Option<Dispatch>,
    pub forward_pass: Option<Dispatch>,
    pub weigh: Option<Dispatch>,
    pub inverse_pass: Option<Dispatch>,
    pub gather: Dispatch,
    pub reflection: Option<Reflection>,
}

struct Builder<'a> {
    program: Program,
    base: Shader,
    capacity: &'a Capacity,
    grid: Grid,
    /// Whether a workgroup holds a plane, which then stands for the last axis and for y.
    planes: bool,
    is_pruned: bool,
}

impl Builder<'_> {
    /// A kernel along an axis.
    fn pass(&mut self, entry: &'static str, axis: usize) -> Result<Dispatch> {
        self.pass_that(false, entry, axis)
    }

    fn pass_that(&mut self, reflects: bool, entry: &'static str, axis: usize) -> Result<Dispatch> {
        let n = self.grid.n();
        let last = self.grid.dim() - 1;
        let plane = self.planes && axis == last;
        let stride = if plane { n } else { n.pow((last - axis) as u32) };
        let base = self.base.clone().flag("PLANE", plane).flag("REFLECTS", reflects).count("STRIDE", stride);
        // A workgroup can pass over a slab only if all its lines lie in that slab.
        let slabs = if self.is_pruned && axis > 0 { n } else { 1 };
        let LineShader { shader, groups } = match LineShader::on_planes(&base, self.capacity, n).filter(|_| plane) {
            Some(planes) => planes,
            None => {
                LineShader::new(&base, self.capacity, n, self.grid.points() / n / slabs, axis == last)?.repeated(slabs)
            }
        };
        let shader = shader.with(include_str!("../../../../shaders/passes.wgsl"));
        let kernel = self.program.add_kernel(&shader.with(include_str!("../../../../shaders/spectral.wgsl")), entry);
        Ok(Dispatch { kernel, groups: [groups, 1, 1], passes: 1, ..Dispatch::default() })
    }

    fn pass_if(&mut self, is_needed: bool, entry: &'static str, axis: usize) -> Result<Option<Dispatch>> {
        is_needed.then(|| self.pass(entry, axis)).transpose()
    }

    fn reflection(&mut self) -> Result<Reflection> {
        let last = self.grid.dim() - 1;
        Ok(Reflection {
            gather: self.pass_that(true, "gather", last)?,
            collect: self.pass("collect", 0)?,
            fold: Dispatch { traffic: 2.0 * (self.program.lanes + 1) as f64, ..self.pass("fold", 0)? },
            add_reflected: Dispatch { traffic: 4.0, ..self.pass("add_reflected", last)? },
        })
    }
}

impl Kernels {
    /// Fails if the device cannot hold one job.
    pub fn new(spec: &OperatorSpec, capacity: &Capacity) -> Result<Self> {
        let grid = spec.grid;
        let points = grid.points();
        let last = grid.dim() - 1;
        let is_relative = spec.relative_form().is_some();
        let is_staged = spec.gas.is_quantum() || is_relative;
        let reflects = spec.gas.is_quantum() && spec.may_reflect();
        let is_pruned = spec.takes_shortcuts();

        // 1. The sizes. Beside its source, a job may have a lane of reflected sums.
        let capacity = &capacity.for_cells(spec.cells);
        let each = if reflects { 4 * points } else { 2 * points };
        let batch = capacity.batch(&grid, [2 * points, each], 4 * points, MIN_BATCH)?;
        let lanes = (REDUCTION_POINTS / (points * spec.cells)).clamp(1, MAX_LANES.min(batch));
        let mut program = spec.program(capacity.precision, lanes, 1.0);
        program.kept = points;
        let planes = grid.dim() == 3 && LineShader::on_planes(&program.base, capacity, grid.n()).is_some();
        let has_y_pass = grid.dim() == 3 && !planes;

        // 2. The kernels.
        let base = (program.base.clone().flag("RELATIVE", is_relative).flag("SWAPPED", planes))
            .flag("PRUNED", is_pruned)
            .flag("STAGED", is_staged)
            .flag("DIRECT", !has_y_pass)
            .count("STRIP_ROWS", strip_rows(grid.n()))
            .count("MASK_WORDS", if is_pruned { mask_words(grid.n()) } else { 1 })
            .with(include_str!("../../../../shaders/jobs.wgsl"))
            .with(include_str!("../../../../shaders/multipliers.wgsl"));
        let kernel = program.add_kernel(&base, "tabulate_loss");
        let mut builder = Builder { program, base, capacity, grid, planes, is_pruned };
        let mut opening = vec![Dispatch { traffic: 3.0, ..builder.pass("open_spectrum", last)? }];
        for axis in 0..=usize::from(has_y_pass) {
            opening.push(Dispatch { traffic: 4.0, ..builder.pass("extend_spectrum", axis)? });
        }
        let mut kernels = Self {
            batch,
            is_pruned,
            tabulate_loss: Dispatch { kernel, groups: pointwise_groups(points, 1), passes: 1, ..Dispatch::default() },
            spread: builder.pass("spread", 0)?,
            unfold: builder.pass_if(has_y_pass, "unfold", 1)?,
            multiply: builder.pass_if(is_staged, "multiply", last)?,
            forward_pass: builder.pass_if(is_staged && has_y_pass, "forward_pass", 1)?,
            weigh: builder.pass_if(is_staged, "weigh", 0)?,
            inverse_pass: builder.pass_if(is_staged && has_y_pass, "inverse_pass", 1)?,
            gather: builder.pass("gather", last)?,
            reflection: reflects.then(|| builder.reflection()).transpose()?,
            program: Program { opening, ..builder.program },
        };
        // The jobs of a pruned program change from state to state, so it has room for a whole batch of any.
        kernels.program.scratch = kernels.scratch(batch, batch);
        Ok(kernels)
    }

    /// The field of the first source of a batch. f̂ and any reflected sums come before it.
    pub fn first_source(&self) -> usize {
        if self.reflection.is_some() { 1 + self.program.lanes } else { 1 }
    }

    /// The reals of scratch memory for batches of at most so many sources and jobs.
    pub fn scratch(&self, sources: usize, jobs: usize) -> [usize; 3] {
        let field = 2 * self.program.points;
        let saved = if self.multiply.is_some() { jobs } else { 0 };
        [self.first_source() + sources, jobs, saved].map(|fields| fields * field)
    }
}
