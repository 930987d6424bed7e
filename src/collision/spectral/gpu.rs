//! The `spectral` scheme as dispatches of `shaders/spectral.wgsl`.

use std::collections::HashMap;

use num_complex::Complex64 as Complex;

use super::plan::Plan;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::gpu::program::{Capacity, Dispatch, Program};
use crate::gpu::stockham::LineShader;
use crate::physics::Vector;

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

/// Fills the program's tables, and lists the jobs with those that share a source side by side.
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
    let mut shift = |distance: f64| {
        *known.entry((distance * 2.0_f64.powi(48)).round() as i64).or_insert_with(|| {
            phases.extend(plan.modes.waves().iter().map(|k| Complex::cis(k * distance)));
            phases.len() - grid.n()
        })
    };
    let mut job = |kind: Kind, [line, plane]: [usize; 2], axis: Vector, weight: f64, distance: f64| {
        tables.extend(axis.into_iter().chain([weight]));
        let shifts = axis.map(|component| shift(distance * component));
        Job { kind, line: table(line), plane: table(plane), geometry: tables.len() / 4 - 1, shifts }
    };
    let mut jobs = vec![job(Kind::Loss, [0, 0], [0.0; 3], 1.0, 0.0)];
    for direction in &plan.directions {
        // A job serves e and −e alike.
        let axis = direction.axis.map(|component| component * direction.axis[0].signum());
        for pair in &plan.pairs {
            jobs.push(job(Kind::Pair, [pair.line, pair.plane], axis, direction.weight, 0.0));
        }
        for node in &plan.nodes {
            jobs.push(job(Kind::Cubic, [0, node.plane], axis, direction.weight * node.weight, node.distance));
        }
    }
    jobs.sort_by_key(|job| (job.kind, job.shifts[0]));
    jobs
}

pub(crate) fn program(spec: &OperatorSpec, capacity: &Capacity) -> Result<Program> {
    let grid = spec.grid;
    let plan = Plan::new(spec)?;
    let n = grid.n();
    let points = grid.points();
    let last = grid.dim() - 1;
    let staged = !plan.nodes.is_empty();
    let capacity = &capacity.for_cells(spec.cells);
    let batch = capacity.batch(&grid, [2 * points; 2], 4 * points, MIN_BATCH)?;
    let lanes = (REDUCTION_POINTS / (points * spec.cells)).clamp(1, MAX_LANES.min(batch));
    let mut program = spec.program(capacity.precision, lanes, plan.scale);
    let planes = last == 2 && LineShader::on_planes(&program.base, capacity, n).is_some();
    let jobs = jobs(&plan, spec, planes, &mut program);

    let base = program.base.clone().constant("STRETCH", format_args!("{:e}", plan.layout.stretch));
    let base = base.constant("RELATIVE", plan.relative).constant("SWAPPED", planes);
    // A dispatch of a kernel along an axis, for one field. A plane stands for the last axis, and y with it.
    let mut pass = |entry: &'static str, axis: usize, traffic: f64| -> Result<Dispatch> {
        let plane = planes && axis == last;
        let base =
            base.clone().constant("PLANE", plane).count("STRIDE", if plane { n } else { n.pow((last - axis) as u32) });
        let lines = || LineShader::new(&base, capacity, n, points / n, axis == last);
        let LineShader { shader, groups } =
            LineShader::on_planes(&base, capacity, n).filter(|_| plane).map_or_else(lines, Ok)?;
        let kernel = program.add_kernel(&shader.with(include_str!("../../../shaders/spectral.wgsl")), entry);
        Ok(Dispatch { kernel, groups: [groups, 1, 1], passes: 1, traffic, ..Dispatch::default() })
    };
    let along_y = last == 2 && !planes;
    let mut opening = vec![pass("open_spectrum", last, 3.0)?];
    for axis in 0..=usize::from(along_y) {
        opening.push(pass("extend_spectrum", axis, 4.0)?);
    }
    let mut middle = Vec::new();
    for (entry, axis, traffic, needed) in [
        ("unfold", 1, if staged { 6.0 } else { 4.0 }, along_y),
        ("multiply", last, if along_y { 7.0 } else { 9.0 }, staged),
        ("forward_pass", 1, 4.0, staged && along_y),
        ("weigh", 0, 4.0, staged),
        ("inverse_pass", 1, 4.0, staged && along_y),
    ] {
        if needed {
            middle.push(pass(entry, axis, traffic)?);
        }
    }
    let spread = pass("spread", 0, 4.0)?;
    let gather = pass("gather", last, if staged { 5.0 } else { 3.0 })?;
    program.opening = opening;

    let mut most_sources = 0;
    for jobs in jobs.chunks(batch) {
        let families: Vec<&[Job]> = jobs.chunk_by(Job::shares_source_with).collect();
        let numbered = || families.iter().zip(1..);
        let sources = program.add_records(numbered().map(|(family, source)| family[0].record(source)));
        let first = program
            .add_records(numbered().flat_map(|(family, source)| family.iter().map(move |job| job.record(source))));
        let over = |pass: &Dispatch, first: usize, count: usize, rows: usize| Dispatch {
            groups: [pass.groups[0], rows, 1],
            arguments: [first, count, 0, 0],
            passes: count,
            ..*pass
        };
        let mut dispatches = vec![over(&spread, sources, families.len(), families.len())];
        dispatches.extend(middle.iter().map(|pass| over(pass, first, jobs.len(), jobs.len())));
        dispatches.push(over(&gather, first, jobs.len(), jobs.len().min(lanes)));
        program.batches.push(dispatches);
        most_sources = most_sources.max(families.len());
    }
    let work = 2 * points * batch.min(jobs.len());
    program.scratch = [2 * points * (most_sources + 1), work, if staged { work } else { 0 }];
    Ok(program)
}
