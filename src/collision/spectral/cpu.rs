//! The `spectral` scheme on rustfft and rayon. A thread takes one direction at a time.

use multiversion::multiversion;
use num_complex::Complex64 as Complex;

use super::plan::{Node, Pair, Plan};
use crate::collision::CollisionOperator;
use crate::collision::directions::Direction;
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::Workers;
use crate::error::Result;
use crate::fft::field::FieldFft;
use crate::fft::rows::{Aligned, zeros};
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::{interrupt, memory};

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
    spectrum: Vec<Complex>,
    workers: Workers<Workspace>,
}

struct Workspace {
    fft: FieldFft,
    /// L + iA of the current pair job.
    multiplier: Vec<Complex>,
    /// g of the current job.
    saved: Aligned,
    /// A of the current cubic job.
    plane: Vec<f64>,
    /// e^(ik·z) along each axis.
    phases: [Vec<Complex>; 3],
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
    plan.modes.each(multiplier, |k, value| {
        *value = Complex::new(plan.along(pair.line, k, axis), plan.across(pair.plane, k, axis));
    });
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn fill_plane(plan: &Plan, table: usize, axis: Vector, plane: &mut [f64]) {
    plan.modes.each(plane, |k, value| *value = plan.across(table, k, axis));
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn pair_job(input: &Input<'_>, multiplier: &[Complex], weight: f64, fft: &mut FieldFft, q: &mut [f64]) {
    let Input { f, spectrum, blocking, .. } = *input;
    fft.set_spectrum(|at, modes| {
        modes.iter_mut().zip(&spectrum[at..]).zip(&multiplier[at..]).for_each(|((mode, f), mu)| *mode = f * mu);
    });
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
    let Workspace { fft, saved, plane, phases, .. } = workspace;
    let n = plan.modes.n();
    for (phases, component) in phases.iter_mut().zip(direction.axis) {
        phases
            .iter_mut()
            .zip(plan.modes.waves())
            .for_each(|(phase, k)| *phase = Complex::cis(k * node.distance * component));
    }
    fft.set_spectrum(|at, modes| {
        for (row, modes) in (at / n..).zip(modes.chunks_exact_mut(n)) {
            let rest = phases[1][row % n] * phases[2][row / n];
            let (even, odd) = (rest.re + rest.im, rest.re - rest.im);
            for ((mode, f), phase) in modes.iter_mut().zip(&spectrum[row * n..]).zip(&phases[0]) {
                *mode = f * (even * phase.re + odd * phase.im);
            }
        }
    });
    fft.change_values(|at, g| {
        for ((g, saved), f) in g.iter_mut().zip(&mut saved[at..]).zip(&f[at..]) {
            *saved = *g;
            *g *= f;
        }
    });
    fft.change_spectrum(|at, modes| modes.iter_mut().zip(&plane[at..]).for_each(|(mode, mu)| *mode *= mu));
    let factor = -2.0 * blocking * direction.weight * node.weight / f.len() as f64;
    fft.take_values(|at, h| {
        for ((q, h), g) in q[at..].iter_mut().zip(h).zip(&saved[at..]) {
            *q += factor * (g.re * h.re + g.im * h.im);
        }
    });
}

fn loss_job(input: &Input<'_>, fft: &mut FieldFft, q: &mut [f64]) {
    let Input { plan, f, spectrum, .. } = *input;
    fft.set_spectrum(|at, modes| {
        modes.iter_mut().zip(&spectrum[at..]).zip(&plan.loss[at..]).for_each(|((mode, f), mu)| *mode = f * mu);
    });
    fft.take_values(|at, g| q[at..].iter_mut().zip(g).zip(&f[at..]).for_each(|((q, g), f)| *q -= f * g.re));
}

impl Operator {
    pub fn new(spec: &OperatorSpec) -> Result<Self> {
        let (grid, plan) = (spec.grid, Plan::new(spec)?);
        let (points, quantum) = (grid.points(), spec.gas.is_quantum());
        let kept_bytes = (16 * points * plan.directions.len() * plan.pairs.len()) as u64;
        let mut kept = Vec::new();
        if !quantum && kept_bytes <= KEPT_MULTIPLIER_BYTES.min(memory::available() / 8) {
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
            plane: vec![0.0; cubic_points],
            phases: std::array::from_fn(|_| zeros(grid.n())),
        };
        let workers = Workers::new(plan.directions.len() + 1, spec.host_bytes().1, points, workspace);
        let blocking = spec.gas.blocking(grid.dim());
        Ok(Self { grid, plan, blocking, kept, fft: FieldFft::new(&grid), spectrum: zeros(points), workers })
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
        self.workers.sum(plan.directions.len() + 1, q, |task, workspace, q| {
            let Some(&direction) = plan.directions.get(task) else {
                loss_job(&input, &mut workspace.fft, q);
                return Ok(());
            };
            for (index, &pair) in plan.pairs.iter().enumerate() {
                let multiplier = kept.get(task * plan.pairs.len() + index).unwrap_or_else(|| {
                    fill_pair(plan, pair, direction.axis, &mut workspace.multiplier);
                    &workspace.multiplier
                });
                pair_job(&input, multiplier, direction.weight, &mut workspace.fft, q);
            }
            for nodes in plan.nodes.chunk_by(|a, b| a.plane == b.plane) {
                fill_plane(plan, nodes[0].plane, direction.axis, &mut workspace.plane);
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
