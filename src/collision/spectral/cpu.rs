//! The `spectral` scheme on rustfft and rayon. A thread takes one direction at a time.

use std::ops::Range;

use multiversion::multiversion;
use num_complex::Complex64 as Complex;

use super::plan::{Node, Pair, Plan};
use crate::collision::CollisionOperator;
use crate::collision::directions::Direction;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::Workers;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::pointwise::{Factor, multiply, set_product};
use crate::fft::rows::zeros;
use crate::interrupt;
use crate::physics::Vector;
use crate::physics::grid::Grid;

/// A classical job is one transform, as cheap as reading its multipliers from the tables. They are
/// therefore kept as fields, up to this many bytes.
const KEPT_MULTIPLIER_BYTES: u64 = 256 << 20;

pub(crate) struct Operator {
    grid: Grid,
    plan: Plan,
    blocking: f64,
    /// L + iA for each direction and pair, or nothing.
    kept: Vec<Vec<Complex>>,
    fft: FieldFft,
    spectrum: Aligned,
    /// `None` is the loss job.
    tasks: Vec<Option<Task>>,
    workers: Workers<Workspace>,
}

/// Some cubic jobs of one direction. The task that has the first also does the pair jobs.
struct Task {
    direction: usize,
    nodes: Range<usize>,
}

/// A task for each direction. An odd one out comes in two halves, so that no core idles at the end.
fn tasks(plan: &Plan) -> Vec<Option<Task>> {
    let (directions, nodes) = (plan.directions.len(), plan.nodes.len());
    let mut tasks: Vec<Task> = (0..directions).map(|direction| Task { direction, nodes: 0..nodes }).collect();
    if directions % 2 == 1 && nodes >= 2 {
        tasks[directions - 1].nodes.end = nodes / 2;
        tasks.push(Task { direction: directions - 1, nodes: nodes / 2..nodes });
    }
    tasks.into_iter().map(Some).chain([None]).collect()
}

struct Workspace {
    fft: FieldFft,
    /// L + iA of the current pair job.
    multiplier: Vec<Complex>,
    /// g of the current job.
    saved: Aligned,
    /// A of the current cubic job.
    plane: Aligned<f64>,
    /// e^(ik·z) along each axis.
    phases: [Vec<Complex>; 3],
    /// cos and sin of k_x·z_x, each twice over to match the two parts of a mode.
    waves: [Vec<f64>; 2],
}

/// What every job reads.
struct Input<'a> {
    plan: &'a Plan,
    f: &'a [f64],
    /// f̂, without its Nyquist modes.
    spectrum: &'a [Complex],
    blocking: f64,
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill_pair(plan: &Plan, pair: Pair, axis: Vector, multiplier: &mut [Complex]) {
    plan.modes.fill_even(
        multiplier,
        #[inline(always)]
        |k| Complex::new(plan.along(pair.line, k, axis), plan.across(pair.plane, k, axis)),
    );
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill_plane(plan: &Plan, table: usize, axis: Vector, plane: &mut [f64]) {
    plan.modes.fill_even(
        plane,
        #[inline(always)]
        |k| plan.across(table, k, axis),
    );
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn pair_job(input: &Input<'_>, multiplier: &[Complex], weight: f64, fft: &mut FieldFft, q: &mut [f64]) {
    let Input { f, spectrum, blocking, .. } = *input;
    fft.set_spectrum(|at, modes| set_product(modes, &spectrum[at..], Factor::Complex(&multiplier[at..])));
    if blocking == 0.0 {
        return fft.take_values(|at, g| q[at..].iter_mut().zip(g).for_each(|(q, g)| *q += weight * g.re * g.im));
    }
    fft.change_values(|at, g| {
        for ((g, f), q) in g.iter_mut().zip(&f[at..]).zip(&mut q[at..]) {
            *q += weight * (1.0 - blocking * f) * g.re * g.im;
            *g *= f;
        }
    });
    fft.change_spectrum(|at, modes| {
        modes.iter_mut().zip(&multiplier[at..]).for_each(|(mode, mu)| *mode *= Complex::new(mu.im, -mu.re));
    });
    let factor = weight * blocking / f.len() as f64;
    fft.take_values(|at, h| q[at..].iter_mut().zip(h).zip(&f[at..]).for_each(|((q, h), f)| *q += factor * f * h.re));
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn cubic_job(input: &Input<'_>, direction: Direction, node: Node, workspace: &mut Workspace, q: &mut [f64]) {
    let Input { plan, f, spectrum, blocking } = *input;
    let Workspace { fft, saved, plane, phases, waves: [cosines, sines], .. } = workspace;
    let n = plan.modes.n();
    for (phases, component) in phases.iter_mut().zip(direction.axis) {
        phases
            .iter_mut()
            .zip(plan.modes.waves())
            .for_each(|(phase, k)| *phase = Complex::cis(k * node.distance * component));
    }
    for (part, (cosine, sine)) in cosines.iter_mut().zip(sines.iter_mut()).enumerate() {
        (*cosine, *sine) = (phases[0][part / 2].re, phases[0][part / 2].im);
    }
    fft.set_spectrum(
        #[inline(always)]
        |at, modes| {
            for (row, modes) in (at / n..).zip(modes.chunks_exact_mut(n)) {
                let rest = phases[1][row % n] * phases[2][row / n];
                let (even, odd) = (rest.re + rest.im, rest.re - rest.im);
                let (parts, given): (&mut [f64], &[f64]) =
                    (bytemuck::cast_slice_mut(modes), bytemuck::cast_slice(&spectrum[row * n..]));
                for (((part, f), cosine), sine) in parts.iter_mut().zip(given).zip(cosines.iter()).zip(sines.iter()) {
                    *part = f * (even * cosine + odd * sine);
                }
            }
        },
    );
    fft.keep_and_multiply(saved, f);
    fft.change_spectrum(|at, modes| multiply(modes, Factor::Real(&plane[at..])));
    let factor = -2.0 * blocking * direction.weight * node.weight / f.len() as f64;
    fft.take_values(
        #[inline(always)]
        |at, h| {
            for ((q, h), g) in q[at..].iter_mut().zip(h).zip(&saved[at..]) {
                *q += factor * (g.re * h.re + g.im * h.im);
            }
        },
    );
}

fn loss_job(input: &Input<'_>, fft: &mut FieldFft, q: &mut [f64]) {
    let Input { plan, f, spectrum, .. } = *input;
    fft.set_spectrum(|at, modes| set_product(modes, &spectrum[at..], Factor::Real(&plan.loss[at..])));
    fft.take_values(|at, g| q[at..].iter_mut().zip(g).zip(&f[at..]).for_each(|((q, g), f)| *q -= f * g.re));
}

impl Operator {
    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        let (grid, plan) = (spec.grid, Plan::new(spec)?);
        let (points, quantum) = (grid.points(), spec.gas.is_quantum());
        let kept_bytes = (16 * points * plan.directions.len() * plan.pairs.len()) as u64;
        let mut kept = Vec::new();
        if !quantum && kept_bytes <= KEPT_MULTIPLIER_BYTES.min(spec.spare_bytes() / 4) {
            for direction in &plan.directions {
                for &pair in &plan.pairs {
                    let mut multiplier = zeros(points);
                    fill_pair(&plan, pair, direction.axis, &mut multiplier);
                    kept.push(multiplier);
                }
            }
        }
        let cubic_points = if quantum { points } else { 0 };
        let workspace = || Workspace {
            fft: FieldFft::new(&grid),
            multiplier: zeros(if kept.is_empty() { points } else { 0 }),
            saved: Aligned::new(cubic_points),
            plane: Aligned::new(cubic_points),
            phases: std::array::from_fn(|_| zeros(grid.n())),
            waves: std::array::from_fn(|_| vec![0.0; 2 * grid.n()]),
        };
        let tasks = tasks(&plan);
        let workers = Workers::new(spec, tasks.len(), points, workspace);
        let blocking = spec.gas.blocking(grid.dim());
        Ok(Self {
            grid,
            plan,
            blocking,
            kept,
            fft: FieldFft::new(&grid),
            spectrum: Aligned::new(points),
            tasks,
            workers,
        })
    }
}

impl CollisionOperator for Operator {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        self.grid.check_field(f)?;
        self.grid.check_field(q)?;
        let (plan, kept) = (&self.plan, &self.kept);
        self.fft.analyse(f, &mut self.spectrum);
        plan.modes.each(&mut self.spectrum, |_, _| {});
        let input = Input { plan, f, spectrum: &self.spectrum, blocking: self.blocking };
        let tasks = &self.tasks;
        self.workers.sum(tasks.len(), q, |task, workspace, q| {
            let Some(task) = &tasks[task] else {
                loss_job(&input, &mut workspace.fft, q);
                return Ok(());
            };
            let direction = plan.directions[task.direction];
            let pairs = if task.nodes.start == 0 { plan.pairs.as_slice() } else { &[] };
            for (index, &pair) in pairs.iter().enumerate() {
                let multiplier = kept.get(task.direction * pairs.len() + index).unwrap_or_else(|| {
                    fill_pair(plan, pair, direction.axis, &mut workspace.multiplier);
                    &workspace.multiplier
                });
                pair_job(&input, multiplier, direction.weight, &mut workspace.fft, q);
            }
            for nodes in plan.nodes[task.nodes.clone()].chunk_by(|a, b| a.plane == b.plane) {
                if pairs.len() == 1 {
                    // The one pair job has just made this very multiplier.
                    workspace.plane.iter_mut().zip(&workspace.multiplier).for_each(|(plane, pair)| *plane = pair.im);
                } else {
                    fill_plane(plan, nodes[0].plane, direction.axis, &mut workspace.plane);
                }
                for &node in nodes {
                    interrupt::check()?;
                    cubic_job(&input, direction, node, workspace, q);
                }
            }
            Ok(())
        })?;
        q.iter_mut().for_each(|q| *q *= plan.scale);
        Ok(())
    }
}
