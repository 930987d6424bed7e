//! The `frames` scheme in 2D, on the CPU. A thread takes whole frames.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use num_complex::Complex;

use super::algebra::{Matrices, measure, measured_length};
use super::plan::Plan;
use super::rotation::{Phases, Rotator};
use crate::collision::spec::OperatorSpec;
use crate::collision::workers::{Workers, cut};
use crate::collision::{CollisionOperator, unit_of};
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{largest, zip2};

/// The phases of all rotations are kept while they have no more nodes than this.
const KEPT_PHASES: usize = 1 << 17;
/// About what a frame costs, in transforms.
const FRAME_COST: usize = 8;

pub(crate) struct Operator<T> {
    grid: Grid,
    plan: Plan,
    blocking: f64,
    /// The phases of each frame's rotation. The list is empty if they are too large to keep.
    phases: Vec<Phases<T>>,
    tasks: Vec<Range<usize>>,
    /// f and Q, with their rows transformed.
    opened: Aligned<Complex<T>>,
    unclosed: Aligned<Complex<T>>,
    workers: Workers<Workspace<T>, T>,
}

struct Workspace<T> {
    rotator: Rotator<T>,
    phases: Phases<T>,
    matrices: Matrices<T>,
    measured: Aligned<T>,
    rotated: Aligned<T>,
    collided: Aligned<T>,
}

impl<T: Real> Operator<T> {
    pub fn new(spec: &OperatorSpec) -> Self {
        let grid = spec.grid;
        let plan = Plan::new(spec);
        let n = spec.grid.n();
        let points = spec.grid.points();
        let kept = plan.frames.iter().filter(|_| plan.frames.len() * points <= KEPT_PHASES);
        let phases = kept.map(|frame| Phases::new(n, &plan.rotations[frame.rotation])).collect();
        let tasks = cut(spec, &vec![FRAME_COST; plan.frames.len()]);
        let workers = Workers::new(spec, tasks.len(), 2 * points, || Workspace {
            rotator: Rotator::new(n),
            phases: Phases::new(n, &plan.rotations[0]),
            matrices: Matrices::new(n, spec.gas.is_quantum()),
            measured: Aligned::new(measured_length(n)),
            rotated: Aligned::new(points),
            collided: Aligned::new(points),
        });
        let opened = Aligned::new(points);
        let unclosed = Aligned::new(points);
        Self { grid, plan, blocking: spec.gas.blocking(2), phases, tasks, opened, unclosed, workers }
    }
}

impl<T: Real> CollisionOperator for Operator<T> {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { grid, plan, phases: kept, tasks, opened, unclosed, workers, .. } = self;
        grid.check_field(f)?;
        grid.check_field(q)?;
        let n = grid.n();
        let unit = unit_of(largest(f));
        let inverse = 1.0 / unit;
        let blocking = self.blocking * unit;
        let scale = plan.scale * unit * unit;
        let Rotator { fft, slab, .. } = &mut workers.first().rotator;
        zip2(slab, f, move |value, f| *value = T::flushed(inverse * f).into());
        fft.forward(slab, opened);
        workers.sum(tasks.len(), cast_slice_mut(unclosed), |task, workspace, unclosed| {
            let Workspace { rotator, phases, matrices, measured, rotated, collided } = workspace;
            for index in tasks[task].clone() {
                interrupt::check()?;
                let frame = plan.frames[index];
                let phases = kept.get(index).unwrap_or_else(|| {
                    phases.set(n, &plan.rotations[frame.rotation]);
                    phases
                });
                rotator.rotate(phases, opened, |at, values| zip2(&mut rotated[at..], values, |f, value| *f = value.re));
                measure(n, rotated, blocking != 0.0, measured);
                matrices.assemble(measured, &plan.line_weights, frame.weights, blocking);
                matrices.collide_plane(rotated, collided);
                rotator.rotate_back(phases, cast_slice_mut(unclosed), |at, values| {
                    zip2(values, &collided[at..], |value, q| *value = q.into())
                });
            }
            Ok(())
        })?;
        let Rotator { fft, slab, .. } = &mut workers.first().rotator;
        fft.inverse(unclosed, slab);
        zip2(q, slab, move |q, value| *q = scale * value.re.wide());
        Ok(())
    }
}
