//! The cubic jobs of a 3D state, on the CPU.

use num_complex::{Complex, Complex64};

use super::apart::{content_of, join, part};
use super::jobs::{Input, Job, Sums};
use super::multiplier::PlaneMultiplier;
use super::plan::{Cubic, Form};
use super::source::Source;
use super::support::Support;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::half::Half;
use crate::fft::modes::Modes;
use crate::fft::pointwise::{Factor, add_product, set_product};
use crate::fft::real::Real;
use crate::fft::region::{Mirrors, runs};
use crate::fft::rows::strip_rows;
use crate::fft::slab::SlabFft;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{zip2, zip3};

/// A job in progress.
struct Step<'a> {
    support: &'a Support,
    /// Which of the two tables of phases is its own.
    parity: usize,
    /// Those of its two terms f_z·G.
    weights: [f64; 2],
    /// That of its direction, for f·G.
    own_weight: f64,
}

pub(super) struct Cubics<T> {
    n: usize,
    pub source: Source<T>,
    /// g of the job in progress.
    saved: Aligned<Complex<T>>,
    /// The rest of the shifts over one slab, for the job that ends and the one that begins.
    phases: [Aligned<Complex<T>>; 2],
    plane: PlaneMultiplier<T>,
    /// The sum of f·G over a family, apart, and shifted back along y and z, if jobs transform that.
    reflected: Option<Half<T>>,
    /// The slabs in which that has any term.
    has_reflected: Vec<bool>,
}

impl<T: Real> Cubics<T> {
    pub fn new(grid: &Grid, form: Form) -> Self {
        let n = grid.n();
        Self {
            n,
            source: Source::new(grid),
            saved: Aligned::new(grid.points()),
            phases: [(); 2].map(|()| Aligned::new(n * n)),
            plane: PlaneMultiplier::new(grid),
            reflected: (form == Form::Reflected).then(|| Half::new(grid)),
            has_reflected: vec![false; n],
        }
    }

    fn set_phases(&mut self, modes: &Modes, parity: usize, cubic: Cubic, [_, y, z]: [f64; 3]) {
        let along_y = cubic.distances.map(|distance| modes.phases::<T>(distance * y, 1.0));
        for (row, phases) in self.phases[parity].chunks_exact_mut(self.n).enumerate() {
            let (field, along_z) = content_of(row, self.n);
            let angle = along_z as f64 * cubic.distances[field] * z;
            let rest = T::complex([Complex64::ONE, Complex64::I][field] * Complex64::cis(angle));
            zip2(phases, &along_y[field], move |phase, along_y| *phase = along_y * rest);
        }
    }

    /// Adds f_z·G in one slab, and transforms f·G there.
    fn end(&mut self, fft: &mut FieldFft<T>, x: usize, step: &Step<'_>, f: &[T], q: &mut [T]) {
        let n = self.n;
        let start = x * n * n;
        let support = step.support;
        let [first, second] = step.weights.map(|weight| T::of(support.multiplicity(x) * weight));
        let own_weight = T::of(support.multiplicity(x) * step.own_weight);
        let shifted = support.shifted.strips_of(x);
        let own = support.own.strips_of(x);
        let reflects = support.own.slabs()[x];
        fft.slabs.open(fft.held.completed_slab(x, support.mirrors));
        fft.slabs.visit_some(support.averaged.strips_of(x), reflects.then_some(own), |strip, h| {
            let at = start + strip * h.len();
            if shifted[strip] {
                zip3(&mut q[at..], h, &self.saved[at..], move |q, h, g| {
                    *q += first * g.re * h.re + second * g.im * h.im
                });
            }
            if own[strip] {
                zip2(h, &f[at..], move |h, f| *h *= own_weight * f);
            }
        });
        let Some(reflected) = self.reflected.as_mut().filter(|_| reflects) else { return };
        part(n, fft.slabs.plane(), own);
        let sum = reflected.block(start, n * n);
        let phases = &self.phases[step.parity];
        let has_terms = std::mem::replace(&mut self.has_reflected[x], true);
        let take = if has_terms { add_product } else { set_product };
        fft.slabs.close_with(|at, modes| take(&mut sum[at..at + modes.len()], modes, Factor::Conjugate(&phases[at..])));
    }

    /// Makes g in one slab, and starts the transform of f·g.
    fn begin(&mut self, fft: &mut FieldFft<T>, x: usize, step: &Step<'_>, f: &[T]) {
        let n = self.n;
        let start = x * n * n;
        let shifted = step.support.shifted.strips_of(x);
        let product = step.support.product.strips_of(x);
        let has_product = step.support.product.slabs()[x];
        let mirrors = step.support.mirrors;
        if mirrors.diagonal {
            fft.slabs.open(self.source.field.completed_slab(x, mirrors));
        } else {
            let source = self.source.field.from(start);
            let phases = &self.phases[step.parity];
            fft.slabs.open_with(|at, strip| set_product(strip, &source[at..], Factor::Complex(&phases[at..])));
            join(n, fft.slabs.plane(), shifted);
        }
        fft.slabs.visit_some(shifted, has_product.then_some(product), |strip, g| {
            let at = start + strip * g.len();
            self.saved[at..at + g.len()].copy_from_slice(g);
            if product[strip] {
                zip2(g, &f[at..], |g, f| *g *= f);
            }
        });
        if has_product {
            fft.slabs.close(fft.held.block(start, n * n));
        }
    }

    /// Asks for what a sweep will need in a slab.
    fn look_ahead(&self, fft: &mut FieldFft<T>, x: usize, steps: [Option<&Step<'_>>; 2], f: &[T], q: &[T]) {
        let slab = self.n * self.n;
        let start = x * slab;
        let ahead = &mut fft.slabs.fft.ahead;
        let [ending, beginning] = steps.map(|step| step.map(|step| step.support));
        ahead.clear();
        if let Some(support) = ending.filter(|support| support.averaged.slabs()[x]) {
            ahead.want(fft.held.from(start), slab);
            for lines in runs(support.shifted.strips_of(x), true, strip_rows(self.n) * self.n) {
                ahead.want(&self.saved[start + lines.start..], lines.len());
                ahead.want(&q[start + lines.start..], lines.len());
            }
            for lines in runs(support.averaged.strips_of(x), true, strip_rows(self.n) * self.n) {
                ahead.want(&f[start + lines.start..], lines.len());
            }
            if let Some(reflected) = self.reflected.as_ref().filter(|_| support.own.slabs()[x]) {
                ahead.want(reflected.from(start), slab);
            }
        }
        if beginning.is_some_and(|support| support.shifted.slabs()[x]) {
            ahead.want(self.source.field.from(start), slab);
        }
    }

    /// One pass over the slabs ends a job and begins the next, so that each field comes through the cache once for both.
    fn sweep(&mut self, fft: &mut FieldFft<T>, steps: [Option<&Step<'_>>; 2], f: &[T], q: &mut [T]) {
        let [ending, beginning] = steps;
        for x in 0..self.n {
            if fft.held.is_large() && x + 1 < self.n {
                self.look_ahead(fft, x + 1, steps, f, q);
            }
            if let Some(step) = ending.filter(|step| step.support.averaged.slabs()[x]) {
                self.end(fft, x, step, f, q);
            }
            if let Some(step) = beginning.filter(|step| step.support.shifted.slabs()[x]) {
                self.begin(fft, x, step, f);
            }
        }
    }

    /// Shifts a family's sum of f·G back along x, and adds it to the modes with k_z ≥ 0.
    fn collect(&mut self, slabs: &mut SlabFft<T>, input: &Input<'_, T>, job: &Job, total: &mut [Complex<T>]) {
        let Some(reflected) = self.reflected.as_mut().filter(|_| self.has_reflected.contains(&true)) else { return };
        let n = self.n;
        let Cubic { distances, weights, .. } = input.plan.cubics[job.index];
        let along = input.families[job.family].axis[0];
        let scale = -0.5 * input.blocking / input.f.len() as f64;
        let phases = [0, 1].map(|field| input.plan.modes.phases(-along * distances[field], scale * weights[field]));
        reflected.visit_spectrum_of_some(slabs, Some(&self.has_reflected), None, Mirrors::default(), |at, strip| {
            let (field, along_z) = content_of(at / (n * n), n);
            let total = &mut total[along_z * n * n + at % (n * n)..];
            for (row, total) in strip.chunks_exact(n).zip(total.chunks_exact_mut(n)) {
                add_product(total, row, Factor::Complex(&phases[field]));
            }
        });
        self.has_reflected.fill(false);
    }

    /// Adds some cubic jobs to the sums.
    pub fn run(
        &mut self,
        fft: &mut FieldFft<T>,
        input: &Input<'_, T>,
        jobs: &[Job],
        sums: &mut Sums<'_, T>,
    ) -> Result<()> {
        let plan = input.plan;
        let whole = Support::whole(self.n, plan.form == Form::Reflected);
        let mut earlier: Option<(&Job, Step<'_>)> = None;
        self.has_reflected.fill(false);
        for (place, job) in jobs.iter().enumerate() {
            interrupt::check()?;
            let cubic = plan.cubics[job.index];
            let axis = input.families[job.family].axis;
            let weight = job.direction.weight / input.f.len() as f64;
            let step = Step {
                support: input.support_of(job).unwrap_or(&whole),
                parity: place % 2,
                weights: cubic.weights.map(|own| -input.blocking * weight * own),
                own_weight: weight,
            };
            if step.support.mirrors.diagonal {
                self.source.shift_wholly(&mut fft.slabs, input, cubic.shifts(job.direction.axis), step.support);
            } else {
                self.source.shift_along_x(&mut fft.slabs, input, cubic.distances.map(|distance| distance * axis[0]));
            }
            self.set_phases(&plan.modes, step.parity, cubic, job.direction.axis);
            self.sweep(fft, [earlier.as_ref().map(|(_, step)| step), Some(&step)], input.f, sums.q);
            if let Some((other, _)) = earlier.filter(|(other, _)| !other.shares_source_with(job)) {
                self.collect(&mut fft.slabs, input, other, sums.reflected);
            }

            let plane = self.plane.of(input, job.family, cubic.plane);
            let [read, write] = [&step.support.product, &step.support.averaged].map(|region| Some(region.slabs()));
            fft.held.visit_spectrum_of_some(&mut fft.slabs, read, write, step.support.mirrors, |at, modes| {
                plane.apply(job.direction.axis, at, modes);
            });
            earlier = Some((job, step));
        }
        if let Some((job, step)) = &earlier {
            self.sweep(fft, [Some(step), None], input.f, sums.q);
            self.collect(&mut fft.slabs, input, job, sums.reflected);
        }
        Ok(())
    }
}
