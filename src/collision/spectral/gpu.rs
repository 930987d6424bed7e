//! The `spectral` scheme as dispatches of `shaders/spectral.wgsl`.

use std::collections::HashMap;

use super::plan::{Cubic, Form, Plan};
use crate::collision::directions::Direction;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::gpu::program::{Capacity, Dispatch, Program};
use crate::gpu::shader::Shader;
use crate::gpu::stockham::LineShader;
use crate::physics::grid::Grid;

/// The reduction keeps enough partial sums for this many nodes, so that small grids fill a device.
const REDUCTION_POINTS: usize = 1 << 20;
const MAX_LANES: usize = 256;
/// In a smaller batch, too few jobs would share their first pass.
const MIN_BATCH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Pair = 0,
    Cubic = 1,
    Loss = 2,
}

/// `Job` of the shader, short of its source.
#[derive(Clone, Copy)]
struct Job {
    kind: Kind,
    line: usize,
    plane: usize,
    geometry: usize,
    shifts: [usize; 3],
}

impl Job {
    fn record(&self, source: usize) -> [usize; 8] {
        let [x, y, z] = self.shifts;
        [self.kind as usize, source, self.line, self.plane, self.geometry, x, y, z]
    }

    fn shares_source_with(&self, other: &Self) -> bool {
        self.kind == Kind::Cubic && other.kind == Kind::Cubic && self.shifts[0] == other.shifts[0]
    }
}

/// Fills the program's tables, and lists the jobs: the cubic ones first, with those that share a source side by side.
fn jobs(plan: &Plan, spec: &OperatorSpec, swapped: bool, program: &mut Program) -> Vec<Job> {
    let Program { tables, phases, .. } = program;
    // The shader's spectrum is in C order, and the plan's is reversed.
    let grid = spec.grid;
    tables.extend(
        grid.indices().map(|[x, y, z]| plan.loss[grid.reversed_position(if swapped { [x, z, y] } else { [x, y, z] })]),
    );
    let table = |index: usize| grid.points() / 4 + 2 * index * plan.layout.pieces;
    tables.extend(plan.tables.iter().flatten().flatten());

    let mut known = HashMap::new();
    // Symmetric directions have components that agree but for their last bits.
    let mut shift = |distances: [f64; 2]| {
        *known.entry(distances.map(|distance| (distance * 2.0_f64.powi(48)).round() as i64)).or_insert_with(|| {
            for distance in distances {
                phases.extend(plan.modes.phases::<f64>(distance, 1.0));
            }
            phases.len() - 2 * grid.n()
        })
    };
    let mut job = |kind: Kind, line: usize, direction: Direction, Cubic { distances, weights, plane }: Cubic| {
        let geometry = tables.len() / 4;
        tables.extend(direction.axis);
        tables.extend([direction.weight, weights[0], weights[1], 0.0, 0.0]);
        let shifts = direction.axis.map(|component| shift(distances.map(|distance| distance * component)));
        Job { kind, line: table(line), plane: table(plane), geometry, shifts }
    };
    let unshifted = |plane: usize| Cubic { distances: [0.0; 2], weights: [1.0; 2], plane };
    let mut jobs = vec![job(Kind::Loss, 0, Direction { axis: [0.0; 3], weight: 1.0 }, unshifted(0))];
    for direction in &plan.directions {
        // A job serves e and −e alike.
        let axis = direction.axis.map(|component| component * direction.axis[0].signum());
        let direction = Direction { axis, ..*direction };
        for pair in &plan.pairs {
            jobs.push(job(Kind::Pair, pair.line, direction, unshifted(pair.plane)));
        }
        for &cubic in &plan.cubics {
            jobs.push(job(Kind::Cubic, 0, direction, cubic));
        }
    }
    jobs.sort_by_key(|job| (job.kind != Kind::Cubic, job.kind, job.shifts[0]));
    jobs
}

/// Makes the kernels of one program.
struct Kernels<'a> {
    program: &'a mut Program,
    base: Shader,
    capacity: &'a Capacity,
    grid: Grid,
    /// Whether a workgroup holds a plane, which then stands for the last axis and for y.
    planes: bool,
}

/// The dispatches that reflect a batch, and those that end the evaluation with their sum.
struct Reflection {
    gather: Dispatch,
    along_y: Option<Dispatch>,
    collect: Dispatch,
    closing: Vec<Dispatch>,
}

impl Kernels<'_> {
    fn last_axis(&self) -> usize {
        self.grid.dim() - 1
    }

    /// Whether y has passes of its own.
    fn has_y_pass(&self) -> bool {
        self.grid.dim() == 3 && !self.planes
    }

    /// A dispatch of a kernel along an axis, for one field. `traffic` is the reals that it moves for each node.
    fn pass(&mut self, entry: &'static str, axis: usize, traffic: f64) -> Result<Dispatch> {
        self.pass_that(false, entry, axis, traffic)
    }

    fn pass_that(&mut self, reflects: bool, entry: &'static str, axis: usize, traffic: f64) -> Result<Dispatch> {
        let n = self.grid.n();
        let is_last = axis == self.last_axis();
        let plane = self.planes && is_last;
        let stride = if plane { n } else { n.pow((self.last_axis() - axis) as u32) };
        let base = self.base.clone().constant("PLANE", plane).constant("REFLECTS", reflects).count("STRIDE", stride);
        let lines = || LineShader::new(&base, self.capacity, n, self.grid.points() / n, is_last);
        let LineShader { shader, groups } =
            LineShader::on_planes(&base, self.capacity, n).filter(|_| plane).map_or_else(lines, Ok)?;
        let kernel = self.program.add_kernel(&shader.with(include_str!("../../../shaders/spectral.wgsl")), entry);
        Ok(Dispatch { kernel, groups: [groups, 1, 1], passes: 1, traffic, ..Dispatch::default() })
    }

    /// From f to f̂.
    fn opening(&mut self) -> Result<Vec<Dispatch>> {
        let mut opening = vec![self.pass("open_spectrum", self.last_axis(), 3.0)?];
        for axis in 0..=usize::from(self.has_y_pass()) {
            opening.push(self.pass("extend_spectrum", axis, 4.0)?);
        }
        Ok(opening)
    }

    /// All that lies between `spread` and `gather`. Jobs that are `staged` go on to h.
    fn middle(&mut self, staged: bool) -> Result<Vec<Dispatch>> {
        let along_y = self.has_y_pass();
        let mut middle = Vec::new();
        for (entry, axis, traffic, needed) in [
            ("unfold", 1, if staged { 6.0 } else { 4.0 }, along_y),
            ("multiply", self.last_axis(), if along_y { 7.0 } else { 9.0 }, staged),
            ("forward_pass", 1, 4.0, staged && along_y),
            ("weigh", 0, 4.0, staged),
            ("inverse_pass", 1, 4.0, staged && along_y),
        ] {
            if needed {
                middle.push(self.pass(entry, axis, traffic)?);
            }
        }
        Ok(middle)
    }

    fn reflection(&mut self, middle: &[Dispatch]) -> Result<Reflection> {
        let of_middle =
            |entry: &str| middle.iter().find(|pass| self.program.kernels[pass.kernel].entry == entry).copied();
        let along_y = of_middle("forward_pass");
        let back_along_y = of_middle("inverse_pass");
        let mut closing = vec![self.pass("fold", 0, 2.0 * (self.program.lanes + 1) as f64)?];
        closing.extend(back_along_y);
        closing.push(self.pass("add_reflected", self.last_axis(), 4.0)?);
        Ok(Reflection {
            gather: self.pass_that(true, "gather", self.last_axis(), 7.0)?,
            along_y,
            collect: self.pass("collect", 0, 2.0)?,
            closing,
        })
    }
}

/// The records of the jobs in one batch, or of its sources.
#[derive(Clone, Copy)]
struct Records {
    first: usize,
    count: usize,
}

impl Records {
    /// A pass over a field for each.
    fn each(self, pass: &Dispatch) -> Dispatch {
        let Self { first, count } = self;
        Dispatch { groups: [pass.groups[0], count, 1], arguments: [first, count, 0, 0], passes: count, ..*pass }
    }

    /// A pass that adds them to some partial sums, which have this many reals for each node.
    fn reduced(self, pass: &Dispatch, lanes: usize, reals: usize) -> Dispatch {
        let traffic = pass.traffic + (2 * reals * lanes) as f64 / self.count as f64;
        Dispatch { groups: [pass.groups[0], lanes, 1], traffic, ..self.each(pass) }
    }
}

pub(crate) fn program(spec: &OperatorSpec, capacity: &Capacity) -> Result<Program> {
    let grid = spec.grid;
    let plan = Plan::new(spec)?;
    let points = grid.points();
    let staged = !plan.cubics.is_empty();
    let reflects = staged && plan.form == Form::Reflected;
    let capacity = &capacity.for_cells(spec.cells);
    // Beside its source, a job may have a lane of reflected sums.
    let each = if reflects { 4 * points } else { 2 * points };
    let batch = capacity.batch(&grid, [2 * points, each], 4 * points, MIN_BATCH)?;
    let lanes = (REDUCTION_POINTS / (points * spec.cells)).clamp(1, MAX_LANES.min(batch));
    let mut program = spec.program(capacity.precision, lanes, plan.scale);
    let planes = grid.dim() == 3 && LineShader::on_planes(&program.base, capacity, grid.n()).is_some();
    let jobs = jobs(&plan, spec, planes, &mut program);

    // 1. The kernels.
    let base = program.base.clone().constant("STRETCH", format_args!("{:e}", plan.layout.stretch));
    let base = base.constant("RELATIVE", plan.relative).constant("SWAPPED", planes);
    let mut kernels = Kernels { program: &mut program, base, capacity, grid, planes };
    let opening = kernels.opening()?;
    let middle = kernels.middle(staged)?;
    let spread = kernels.pass("spread", 0, 4.0)?;
    let gather = kernels.pass("gather", grid.dim() - 1, if staged { 5.0 } else { 3.0 })?;
    let reflection = reflects.then(|| kernels.reflection(&middle)).transpose()?;
    program.opening = opening;

    // 2. The batches. Jobs that are reflected have batches of their own.
    let first_source = if reflects { 1 + lanes } else { 1 };
    let mut most_sources = 0;
    let reflected = if reflects { jobs.partition_point(|job| job.kind == Kind::Cubic) } else { 0 };
    for (number, jobs) in jobs[..reflected].chunks(batch).chain(jobs[reflected..].chunks(batch)).enumerate() {
        let families: Vec<&[Job]> = jobs.chunk_by(Job::shares_source_with).collect();
        let numbered = || families.iter().zip(first_source..);
        let first = program.add_records(numbered().map(|(family, source)| family[0].record(source)));
        let sources = Records { first, count: families.len() };
        let first = program
            .add_records(numbered().flat_map(|(family, source)| family.iter().map(move |job| job.record(source))));
        let records = Records { first, count: jobs.len() };
        let mut dispatches = vec![sources.each(&spread)];
        dispatches.extend(middle.iter().map(|pass| records.each(pass)));
        let busy_lanes = lanes.min(jobs.len());
        match reflection.as_ref().filter(|_| jobs[0].kind == Kind::Cubic) {
            Some(Reflection { gather, along_y, collect, .. }) => {
                dispatches.push(records.reduced(gather, busy_lanes, 1));
                dispatches.extend(along_y.map(|pass| records.each(&pass)));
                let mut collect = records.reduced(collect, lanes, 2);
                collect.arguments[2] = number;
                dispatches.push(collect);
            }
            None => dispatches.push(records.reduced(&gather, busy_lanes, 1)),
        }
        program.batches.push(dispatches);
        most_sources = most_sources.max(families.len());
    }
    program.batches.extend(reflection.map(|reflection| reflection.closing));
    let work = 2 * points * batch.min(jobs.len());
    program.scratch = [2 * points * (first_source + most_sources), work, if staged { work } else { 0 }];
    Ok(program)
}
