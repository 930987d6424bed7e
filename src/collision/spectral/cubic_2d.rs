//! The cubic jobs of a 2D state, on the CPU.

use num_complex::Complex;

use super::input::Input;
use super::job_list::Job;
use super::multiplier::LatestField;
use super::plan::Form;
use super::shift::Shifter;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{zip2, zip3};

pub(super) struct Cubics<T> {
    shifter: Shifter<T>,
    /// g of the job in progress.
    saved: Aligned<Complex<T>>,
    plane: LatestField<T>,
}

impl<T: Real> Cubics<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { shifter: Shifter::new(grid), saved: Aligned::new(grid.points()), plane: LatestField::new(grid) }
    }

    /// A field's worth of memory, which is free between calls of [`Cubics::run`].
    pub fn storage(&mut self) -> &mut [Complex<T>] {
        self.shifter.source.storage()
    }

    /// Readies the shifter for a job, after one that was `earlier` in the same task. Returns the weights of the two parts
    /// of g·h.
    fn aim(&mut self, fft: &mut FieldFft<T>, input: &Input<'_, T>, job: &Job, earlier: Option<&Job>) -> [f64; 2] {
        let plan = input.plan;
        let cubic = plan.cubics[job.index];
        let shifts = cubic.shifts(job.direction.axis);
        if plan.form == Form::Even {
            self.shifter.set_two(&mut fft.slabs, &plan.modes, input.spectrum, shifts);
            return cubic.weights;
        }
        if earlier.is_none_or(|earlier| !earlier.shares_source_with(job)) {
            let along = cubic.distances[0] * input.families[job.family].axis[0];
            self.shifter.along_x(&mut fft.slabs, &plan.modes, input.spectrum, along);
        }
        self.shifter.across_x(&plan.modes, shifts[0]);
        // The parts are then half the sum and half the difference of the two shifted fields.
        cubic.weights.map(|weight| 2.0 * weight)
    }

    /// One pass over the blocks ends a job, which adds the two parts of g·h with the weights `ending`,
    /// and begins the next.
    /// Each field then comes through the cache once for both.
    fn sweep(&mut self, fft: &mut FieldFft<T>, f: &[T], ending: Option<[T; 2]>, begins: bool, q: &mut [T]) {
        let FieldFft { held, slabs, .. } = fft;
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

    /// Adds some cubic jobs to q.
    pub fn run(&mut self, fft: &mut FieldFft<T>, input: &Input<'_, T>, jobs: &[Job], q: &mut [T]) -> Result<()> {
        let mut ending = None;
        for (place, job) in jobs.iter().enumerate() {
            interrupt::check()?;
            let weights = self.aim(fft, input, job, jobs[..place].last());
            self.sweep(fft, input.f, ending, true, q);
            let plane = self.plane.plane_of(input, job.family, input.plan.cubics[job.index].plane);
            fft.change_spectrum(|at, modes| plane.apply(job.direction.axis, at, modes));
            let scale = -input.blocking * job.direction.weight / input.f.len() as f64;
            ending = Some(weights.map(|weight| T::of(scale * weight)));
        }
        self.sweep(fft, input.f, ending, false, q);
        Ok(())
    }
}
