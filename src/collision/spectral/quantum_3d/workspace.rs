//! The fields of one job at a time, and the order of the passes over them.

use num_complex::Complex;

use super::apart::content_of;
use super::multipliers::Multipliers;
use super::source::Source;
use super::step::{Input, Slab, Step};
use crate::collision::spectral::job_list::{Job, Kind};
use crate::collision::spectral::plan::Cubic;
use crate::collision::spectral::support::Support;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::half::Half;
use crate::fft::pointwise::{Factor, add_product};
use crate::fft::real::Real;
use crate::fft::team::AlongX;
use crate::interrupt;
use crate::physics::grid::Grid;

/// What every job adds to.
pub(super) struct Sums<'a, T> {
    pub q: &'a mut [T],
    /// The spectrum of the terms that jobs reflect, as two fields apart. It is empty if they reflect none.
    pub reflected: &'a mut [Complex<T>],
}

/// [`Slab`] says what each field holds.
pub(super) struct Workspace<T> {
    n: usize,
    source: Source<T>,
    saved: Aligned<Complex<T>>,
    pub held: Half<T>,
    reflected: Option<Half<T>>,
    has_reflected: Vec<bool>,
    multipliers: Multipliers<T>,
}

/// Finishes the transform of f·g, applies μ₂, and starts back.
fn weigh<T: Real>(input: &Input<'_, T>, step: &Step<'_, T>, held: &mut Half<T>, multipliers: &mut Multipliers<T>) {
    let Support { product, averaged, mirrors, .. } = step.support;
    if !averaged.slabs().contains(&true) {
        return;
    }
    let pass = AlongX { read: Some(product.slabs()), write: Some(averaged.slabs()), mirrors: *mirrors };
    if step.job.kind == Kind::Pair {
        let pair = multipliers.of_pair(input.tables, step.job);
        input.team.along_x(held, pass, |at, modes| pair.apply(at, modes, |along, across| Complex::new(across, -along)));
    } else {
        let plane = multipliers.of_cubic(input.tables, step.job);
        let axis = step.job.direction.axis;
        input.team.along_x(held, pass, |at, modes| plane.apply(axis, at, modes));
    }
}

impl<T: Real> Workspace<T> {
    pub fn new(grid: &Grid, may_reflect: bool) -> Self {
        Self {
            n: grid.n(),
            source: Source::new(grid),
            saved: Aligned::new(grid.points()),
            held: Half::new(grid),
            reflected: may_reflect.then(|| Half::new(grid)),
            has_reflected: vec![false; grid.n()],
            multipliers: Multipliers::new(grid),
        }
    }

    /// Forgets the source and the reflected sums. This must come before the jobs of another state.
    pub fn forget_state(&mut self) {
        self.source.forget();
        self.has_reflected.fill(false);
    }

    /// Forgets the sampled multipliers. This must come before the jobs of other tables.
    pub fn forget_tables(&mut self) {
        self.multipliers.forget();
    }

    /// One pass over the slabs ends a job and begins the next, so that each field comes through the cache once for both.
    fn sweep(
        &mut self,
        input: &Input<'_, T>,
        ending: Option<&Step<'_, T>>,
        beginning: Option<&Step<'_, T>>,
        q: &mut [T],
    ) {
        let length = self.n * self.n;
        let fetches_ahead = self.held.is_large();
        let ending_in = |x: usize| ending.filter(|step| step.ends_in(x));
        let beginning_in = |x: usize| beginning.filter(|step| step.begins_in(x));
        let mut reflected = self.reflected.iter_mut().flat_map(Half::slabs);
        let fields = self.source.field.slabs().zip(self.saved.chunks_mut(length)).zip(self.held.slabs());
        let results = q.chunks_mut(length).zip(&mut self.has_reflected);
        let mut slabs = Vec::with_capacity(self.n);
        for (x, (((source, saved), held), (q, has_reflected))) in fields.zip(results).enumerate() {
            let f = &input.f[x * length..][..length];
            let reflected = reflected.next().unwrap_or_default();
            if ending_in(x).or(beginning_in(x)).is_some() {
                slabs.push(Slab { x, f, q, source, saved, held, reflected, has_reflected });
            }
        }
        input.team.each(slabs, |fft, mut slab| {
            let ending = ending_in(slab.x);
            let beginning = beginning_in(slab.x);
            fft.fft.ahead.clear();
            if fetches_ahead {
                ending.inspect(|step| step.look_ahead_to_end(fft, &slab));
                beginning.inspect(|step| step.look_ahead_to_begin(fft, &slab));
            }
            if let Some(step) = ending {
                step.end(fft, &mut slab);
            }
            if let Some(step) = beginning {
                step.begin(fft, &mut slab);
            }
        });
    }

    /// Shifts a family's sum of f·G back along x, and adds it to the spectrum of the reflected terms.
    fn collect(&mut self, input: &Input<'_, T>, job: &Job, total: &mut [Complex<T>]) {
        let Some(reflected) = self.reflected.as_mut().filter(|_| self.has_reflected.contains(&true)) else { return };
        let n = self.n;
        let plan = &input.tables.plan;
        let Cubic { distances, weights, .. } = plan.cubics[job.index];
        let along = input.tables.families[job.family].axis[0];
        let scale = -0.5 * input.blocking / input.f.len() as f64;
        let phases = [0, 1].map(|field| plan.modes.phases(-along * distances[field], scale * weights[field]));
        let pass = AlongX { read: Some(&self.has_reflected), ..AlongX::default() };
        input.team.along_x_into(reflected, pass, total, |at, strip, total| {
            let (field, _) = content_of(at / (n * n), n);
            for (row, total) in strip.chunks_exact(n).zip(total.chunks_exact_mut(n)) {
                add_product(total, row, Factor::Complex(&phases[field]));
            }
        });
        self.has_reflected.fill(false);
    }

    /// Takes the job that has begun through the spectrum, and makes the source of the next.
    fn pass_along_x<'a>(
        &mut self,
        input: &Input<'_, T>,
        begun: Option<&Step<'_, T>>,
        job: &'a Job,
        support: &'a Support,
    ) -> Step<'a, T> {
        let Self { source, held, multipliers, .. } = self;
        let mut weigh_begun = |multipliers: &mut Multipliers<T>| {
            begun.inspect(|step| weigh(input, step, held, multipliers));
        };
        if job.kind == Kind::Cubic {
            let prepare = || {
                let step = Step::new(input, job, support);
                source.prepare_cubic(input, &step);
                step
            };
            return input.team.both(|| weigh_begun(multipliers), prepare);
        }
        weigh_begun(multipliers);
        let step = Step::new(input, job, support);
        if job.kind == Kind::Pair {
            source.prepare_pair(input, &step, &multipliers.of_pair(input.tables, job));
        } else {
            source.prepare_loss(input, &step);
        }
        step
    }

    /// Adds some jobs to the sums. Each comes with its support.
    pub fn run<'a>(
        &mut self,
        input: &Input<'_, T>,
        jobs: impl Iterator<Item = (&'a Job, &'a Support)>,
        sums: &mut Sums<'_, T>,
    ) -> Result<()> {
        let mut begun: Option<Step<'_, T>> = None;
        for (job, support) in jobs {
            interrupt::check()?;
            let step = self.pass_along_x(input, begun.as_ref(), job, support);
            self.sweep(input, begun.as_ref(), Some(&step), sums.q);
            if let Some(ended) = begun.replace(step).filter(|ended| !ended.job.shares_source_with(job)) {
                self.collect(input, ended.job, sums.reflected);
            }
        }
        if let Some(last) = &begun {
            weigh(input, last, &mut self.held, &mut self.multipliers);
            self.sweep(input, Some(last), None, sums.q);
            self.collect(input, last.job, sums.reflected);
        }
        Ok(())
    }
}
