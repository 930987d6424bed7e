//! The `frames` scheme on rustfft, faer and rayon. A thread takes one azimuth at a time, or in 2D
//! one frame.

use std::ops::Range;

use multiversion::multiversion;
use num_complex::Complex64 as Complex;

use super::algebra::Algebra;
use super::plan::{Frame, Plan};
use super::rotation::Rotator;
use crate::collision::CollisionOperator;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::Workers;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::interrupt;
use crate::physics::grid::Grid;

pub(crate) struct Operator {
    grid: Grid,
    plan: Plan,
    /// The frames of each task.
    tasks: Vec<Range<usize>>,
    rotator: Rotator,
    /// f as complex slabs (x, y), each holding two values of z, with their rows transformed.
    opened: Aligned,
    /// Q in the same form.
    unclosed: Vec<f64>,
    workers: Workers<Workspace>,
}

struct Workspace {
    n: usize,
    rotator: Rotator,
    algebra: Algebra,
    /// Real slabs, in the current frame.
    rotated: Aligned<f64>,
    /// Two slabs of q.
    collided: Aligned<f64>,
    /// f and Q after the azimuth's rotation, as slabs (z, a) that each hold two values of b.
    opened: Aligned,
    unclosed: Aligned,
}

/// Adds the two directions of a frame to `unclosed`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_frame(frame: &Frame, plan: &Plan, stage: &mut Stage<'_>, opened: &[Complex], unclosed: &mut [Complex]) {
    let Stage { rotator, algebra, rotated, collided } = stage;
    let slab = collided.len() / 2;
    // A 2D field has one slab, and the second of the pair stays zero.
    let filled = if frame.azimuth.is_some() { 2 } else { 1 };
    rotator.set(&plan.rotations[frame.rotation]);
    for (opened, pair) in opened.chunks_exact(slab).zip(rotated.chunks_exact_mut(2 * slab)) {
        let (first, second) = pair.split_at_mut(slab);
        rotator.rotate(opened, first, second);
        for slab in pair.chunks_exact(slab).take(filled) {
            algebra.measure(slab);
        }
    }
    algebra.assemble(frame.weights);
    for (unclosed, pair) in unclosed.chunks_exact_mut(slab).zip(rotated.chunks_exact(2 * slab)) {
        for (slab, q) in pair.chunks_exact(slab).zip(collided.chunks_exact_mut(slab)).take(filled) {
            algebra.collide(slab, q);
        }
        rotator.rotate_back(&collided[..slab], &collided[slab..], unclosed);
    }
}

/// The parts of a workspace that one frame uses.
struct Stage<'a> {
    rotator: &'a mut Rotator,
    algebra: &'a mut Algebra,
    rotated: &'a mut [f64],
    collided: &'a mut [f64],
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_task(frames: &[Frame], plan: &Plan, workspace: &mut Workspace, f: &[Complex], q: &mut [Complex]) -> Result<()> {
    let Workspace { n, rotator, algebra, rotated, collided, opened, unclosed } = workspace;
    let (n, slab) = (*n, *n * *n);
    let mut stage = Stage { rotator, algebra, rotated, collided };
    let Some(azimuth) = frames[0].azimuth else {
        add_frame(&frames[0], plan, &mut stage, f, q);
        return Ok(());
    };
    let (along_a, along_b) = if azimuth.swapped { (1, n) } else { (n, 1) };
    let position = |pair: usize, z: usize, a: usize| z * slab + a * along_a + 2 * pair * along_b;

    stage.rotator.set(&plan.rotations[azimuth.rotation]);
    for (f, pair) in f.chunks_exact(slab).zip(stage.rotated.chunks_exact_mut(2 * slab)) {
        let (first, second) = pair.split_at_mut(slab);
        stage.rotator.rotate(f, first, second);
    }
    for (pair, opened) in opened.chunks_exact_mut(slab).enumerate() {
        let rotated = &*stage.rotated;
        stage
            .rotator
            .open(opened, |z, a| Complex::new(rotated[position(pair, z, a)], rotated[position(pair, z, a) + along_b]));
    }

    unclosed.fill(Complex::default());
    for frame in frames {
        interrupt::check()?;
        add_frame(frame, plan, &mut stage, opened, unclosed);
    }

    for (pair, unclosed) in unclosed.chunks_exact_mut(slab).enumerate() {
        stage.rotator.close(unclosed, |z, a, value| {
            stage.rotated[position(pair, z, a)] = value.re;
            stage.rotated[position(pair, z, a) + along_b] = value.im;
        });
    }
    stage.rotator.set(&plan.rotations[azimuth.rotation]);
    for (q, pair) in q.chunks_exact_mut(slab).zip(stage.rotated.chunks_exact(2 * slab)) {
        stage.rotator.rotate_back(&pair[..slab], &pair[slab..], q);
    }
    Ok(())
}

impl Operator {
    pub fn new(spec: &OperatorSpec) -> Self {
        let (grid, plan) = (spec.grid, Plan::new(spec));
        let (n, three) = (grid.n(), grid.dim() == 3);
        let packed = if three { grid.points() / 2 } else { grid.points() };
        let mut tasks: Vec<Range<usize>> = Vec::new();
        for frames in plan.frames.chunk_by(|a, b| three && a.azimuth == b.azimuth) {
            let start = tasks.last().map_or(0, |task| task.end);
            tasks.push(start..start + frames.len());
        }
        let per_azimuth = || Aligned::new(if three { packed } else { 0 });
        let workspace = || Workspace {
            n,
            rotator: Rotator::new(n),
            algebra: Algebra::new(n, spec.gas.blocking(grid.dim()), &plan.line_weights),
            rotated: Aligned::new(2 * packed),
            collided: Aligned::new(2 * n * n),
            opened: per_azimuth(),
            unclosed: per_azimuth(),
        };
        let workers = Workers::new(spec, tasks.len(), 2 * packed, workspace);
        let (opened, unclosed) = (Aligned::new(packed), vec![0.0; 2 * packed]);
        Self { grid, plan, tasks, rotator: Rotator::new(n), opened, unclosed, workers }
    }
}

impl CollisionOperator for Operator {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { grid, plan, tasks, rotator, opened, unclosed, workers } = self;
        grid.check_field(f)?;
        grid.check_field(q)?;
        let (n, three) = (grid.n(), grid.dim() == 3);
        let position = |pair: usize, x: usize, y: usize| if three { (x * n + y) * n + 2 * pair } else { x * n + y };
        for (pair, opened) in opened.chunks_exact_mut(n * n).enumerate() {
            rotator.open(opened, |x, y| {
                let at = position(pair, x, y);
                Complex::new(f[at], if three { f[at + 1] } else { 0.0 })
            });
        }
        workers.sum(tasks.len(), unclosed, |task, workspace, q| {
            add_task(&plan.frames[tasks[task].clone()], plan, workspace, opened, bytemuck::cast_slice_mut(q))
        })?;
        for (pair, unclosed) in bytemuck::cast_slice_mut(unclosed).chunks_exact_mut(n * n).enumerate() {
            rotator.close(unclosed, |x, y, value| {
                let at = position(pair, x, y);
                q[at] = plan.scale * value.re;
                if three {
                    q[at + 1] = plan.scale * value.im;
                }
            });
        }
        Ok(())
    }
}
