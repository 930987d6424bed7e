//! The jobs of the `spectral` scheme on the CPU, as one thread does them.

use num_complex::Complex;

use super::family::{Family, row_of};
use super::plan::{Node, Pair, Plan};
use super::shift::Shifter;
use crate::collision::directions::Direction;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::pointwise::{Factor, set_product};
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::simd::{vectorised, zip2, zip3};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Loss,
    Pair,
    Cubic,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub kind: Kind,
    /// Of its pair or its radial node.
    pub index: usize,
    pub family: usize,
    pub direction: Direction,
}

/// What every job reads.
pub(super) struct Input<'a, T> {
    pub plan: &'a Plan,
    pub families: &'a [Family],
    /// L + iA for each family and pair, or nothing.
    pub kept: &'a [Vec<Complex<T>>],
    pub f: &'a [T],
    /// f̂, without its Nyquist modes.
    pub spectrum: &'a [Complex<T>],
    pub blocking: f64,
}

pub(super) struct Workspace<T> {
    pub fft: FieldFft<T>,
    /// Its source also holds the multiplier of a pair job.
    shifter: Shifter<T>,
    /// g of a cubic job.
    saved: Aligned<Complex<T>>,
    /// A of a cubic job.
    plane: Aligned<T>,
    /// The family and the table whose A is in `plane`.
    plane_of: Option<(usize, usize)>,
}

pub(super) fn fill_pair<T: Real>(plan: &Plan, pair: Pair, axis: Vector, multiplier: &mut [Complex<T>]) {
    vectorised(
        #[inline(always)]
        || {
            plan.modes.fill_even(
                multiplier,
                #[inline(always)]
                |k| Complex::new(T::of(plan.along(pair.line, k, axis)), T::of(plan.across(pair.plane, k, axis))),
            );
        },
    );
}

/// The rows of a strip, each with its offset in a member's multiplier and in its family's.
fn rows<T>(n: usize, axis: Vector, at: usize, strip: &mut [T]) -> impl Iterator<Item = (&mut [T], usize, usize)> {
    strip.chunks_exact_mut(n).zip((at..).step_by(n)).map(move |(row, at)| (row, at, row_of(n, axis, at)))
}

fn pair_job<T: Real>(
    input: &Input<'_, T>,
    multiplier: &[Complex<T>],
    direction: Direction,
    fft: &mut FieldFft<T>,
    q: &mut [T],
) {
    let f = input.f;
    let spectrum = input.spectrum;
    let n = input.plan.modes.n();
    let weight = T::of(direction.weight);
    let blocking = T::of(input.blocking);
    fft.set_spectrum(|at, modes| {
        for (row, own, shared) in rows(n, direction.axis, at, modes) {
            set_product(row, &spectrum[own..], Factor::Complex(&multiplier[shared..]));
        }
    });
    if input.blocking == 0.0 {
        return fft.take_values(|at, g| zip2(&mut q[at..], g, move |q, g| *q += weight * g.re * g.im));
    }
    fft.change_values(|at, g| {
        zip3(&mut q[at..], g, &f[at..], move |q, g, f| *q += (weight - weight * blocking * f) * g.re * g.im);
        zip2(g, &f[at..], |g, f| *g *= f);
    });
    fft.change_spectrum(|at, modes| {
        for (row, _, shared) in rows(n, direction.axis, at, modes) {
            zip2(row, &multiplier[shared..], |mode, mu| *mode *= Complex::new(mu.im, -mu.re));
        }
    });
    let factor = T::of(direction.weight * input.blocking / f.len() as f64);
    fft.take_values(|at, h| zip3(&mut q[at..], h, &f[at..], move |q, h, f| *q += factor * f * h.re));
}

impl<T: Real> Workspace<T> {
    pub fn new(grid: &Grid, plan: &Plan) -> Self {
        let length = if plan.nodes.is_empty() { 0 } else { grid.points() };
        let saved = Aligned::new(length);
        let plane = Aligned::new(length);
        Self { fft: FieldFft::new(grid), shifter: Shifter::new(grid), saved, plane, plane_of: None }
    }

    fn loss(&mut self, Input { plan, f, spectrum, .. }: &Input<'_, T>, q: &mut [T]) {
        self.fft.set_spectrum(|at, modes| {
            zip3(modes, &spectrum[at..], &plan.loss[at..], |mode, f, loss| *mode = f * T::of(loss))
        });
        self.fft.take_values(|at, g| zip3(&mut q[at..], g, &f[at..], |q, g, f| *q -= f * g.re));
    }

    /// Jobs of one family and one pair.
    fn pairs(&mut self, input: &Input<'_, T>, jobs: &[Job], q: &mut [T]) -> Result<()> {
        let plan = input.plan;
        let Job { family, index, .. } = jobs[0];
        let multiplier = input.kept.get(family * plan.pairs.len() + index).map(Vec::as_slice).unwrap_or_else(|| {
            let storage = self.shifter.source.storage();
            fill_pair(plan, plan.pairs[index], input.families[family].axis, storage);
            storage
        });
        jobs.iter().try_for_each(|job| {
            interrupt::check().map(|()| pair_job(input, multiplier, job.direction, &mut self.fft, q))
        })
    }

    /// Readies the shifter for a job, after one that was `earlier` in the same task.
    fn aim(&mut self, input: &Input<'_, T>, job: &Job, earlier: Option<&Job>) {
        let plan = input.plan;
        let distance = input.plan.nodes[job.index].distance;
        let along = |job: &Job| plan.nodes[job.index].distance * input.families[job.family].axis[0];
        if earlier.is_none_or(|earlier| along(earlier) != along(job)) {
            self.shifter.along_x(&mut self.fft.slabs, &plan.modes, input.spectrum, along(job));
        }
        self.shifter.across_x(&plan.modes, job.direction.axis.map(|component| distance * component));
    }

    /// One pass over the blocks ends a cubic job, which adds the two parts of g·h with the weights `ending`,
    /// and begins the next.
    /// Each field then comes through the cache once for both.
    fn sweep(&mut self, f: &[T], ending: Option<[T; 2]>, begins: bool, q: &mut [T]) {
        let FieldFft { held, slabs, .. } = &mut self.fft;
        let saved = &mut *self.saved;
        let length = slabs.length();
        for start in (0..f.len()).step_by(length) {
            let next = start + length;
            let ahead = &mut slabs.fft.ahead;
            ahead.clear();
            if held.is_large() && next < f.len() {
                ahead.want(held.from(next), length);
                ahead.want(&saved[next..], length);
                if ending.is_some() {
                    ahead.want(&q[next..], length);
                }
                if begins {
                    ahead.want(self.shifter.source.from(next), length);
                    ahead.want(&f[next..], length);
                }
            }
            let block = held.block(start, length);
            let saved = &mut saved[start..];
            let q = &mut q[start..];
            let f = &f[start..];
            if let Some([re, im]) = ending {
                slabs.open(block);
                slabs.visit(true, false, |at, h| {
                    zip3(&mut q[at..], h, &saved[at..], move |q, h, g| *q += re * g.re * h.re + im * g.im * h.im)
                });
            }
            if begins {
                self.shifter.open(slabs, start);
                slabs.visit(true, true, |at, g| {
                    saved[at..at + g.len()].copy_from_slice(g);
                    zip2(g, &f[at..], |g, f| *g *= f);
                });
                slabs.close(block);
            }
        }
    }

    fn cubic(&mut self, input: &Input<'_, T>, jobs: &[Job], q: &mut [T]) -> Result<()> {
        let plan = input.plan;
        let mut ending = None;
        for (place, job) in jobs.iter().enumerate() {
            interrupt::check()?;
            let node = plan.nodes[job.index];
            let axis = input.families[job.family].axis;
            let plane = &mut *self.plane;
            if self.plane_of.replace((job.family, node.plane)) != self.plane_of {
                vectorised(
                    #[inline(always)]
                    || {
                        plan.modes.fill_even(
                            plane,
                            #[inline(always)]
                            |k| T::of(plan.across(node.plane, k, axis)),
                        )
                    },
                );
            }
            let mut weights = [node.weight; 2];
            if plan.paired {
                // With an odd number of nodes the last goes with itself.
                let other = plan.nodes.get(job.index + 1).copied().unwrap_or(Node { weight: 0.0, ..node });
                let shifts = [node, other].map(|node| job.direction.axis.map(|component| node.distance * component));
                self.shifter.set_two(&mut self.fft.slabs, &plan.modes, input.spectrum, shifts);
                weights[1] = other.weight;
            } else {
                self.aim(input, job, jobs[..place].last());
            }
            self.sweep(input.f, ending, true, q);
            let plane = &*self.plane;
            self.fft.change_spectrum(|at, modes| {
                for (row, _, shared) in rows(plan.modes.n(), job.direction.axis, at, modes) {
                    zip2(row, &plane[shared..], |mode, across| *mode *= across);
                }
            });
            ending = Some(
                weights
                    .map(|weight| T::of(-2.0 * input.blocking * job.direction.weight * weight / input.f.len() as f64)),
            );
        }
        self.sweep(input.f, ending, false, q);
        Ok(())
    }

    /// Adds some jobs to q.
    pub fn run(&mut self, input: &Input<'_, T>, jobs: &[Job], q: &mut [T]) -> Result<()> {
        let alike = |a: &Job, b: &Job| {
            a.kind == b.kind && (a.kind == Kind::Cubic || (a.family, a.index) == (b.family, b.index))
        };
        for jobs in jobs.chunk_by(alike) {
            match jobs[0].kind {
                Kind::Loss => self.loss(input, q),
                Kind::Pair => self.pairs(input, jobs, q)?,
                Kind::Cubic => self.cubic(input, jobs, q)?,
            }
        }
        Ok(())
    }
}
