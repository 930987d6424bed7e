//! The jobs of the `spectral` scheme on the CPU, as one thread does them.

use num_complex::Complex;

use super::family::Family;
use super::multiplier::{fill_pair, rows};
use super::plan::Plan;
use super::support::Support;
use super::{cubic_2d, cubic_3d};
use crate::collision::directions::Direction;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::pointwise::{Factor, set_product};
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{zip2, zip3};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Loss,
    Pair,
    Cubic,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub kind: Kind,
    /// Its place among all the jobs.
    pub number: usize,
    /// Of its pair, or of its cubic.
    pub index: usize,
    pub family: usize,
    pub direction: Direction,
}

impl Job {
    pub fn shares_source_with(&self, other: &Self) -> bool {
        (self.family, self.index) == (other.family, other.index)
    }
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
    /// What each job needs, by its number. There are none if nothing is left out.
    pub supports: &'a [Option<Support>],
}

impl<T> Input<'_, T> {
    pub fn support_of(&self, job: &Job) -> Option<&Support> {
        self.supports.get(job.number)?.as_ref()
    }
}

/// What every job adds to.
pub(super) struct Sums<'a, T> {
    pub q: &'a mut [T],
    /// The modes with k_z ≥ 0 of the terms that a job reflects, if it does.
    pub reflected: &'a mut [Complex<T>],
}

enum Cubics<T> {
    /// A classical gas has only the storage.
    None(Aligned<Complex<T>>),
    Plane(cubic_2d::Cubics<T>),
    Space(cubic_3d::Cubics<T>),
}

pub(super) struct Workspace<T> {
    pub fft: FieldFft<T>,
    /// Their storage also holds the multiplier of a pair job.
    cubics: Cubics<T>,
}

fn pair_job<T: Real>(input: &Input<'_, T>, multiplier: &[Complex<T>], job: &Job, fft: &mut FieldFft<T>, q: &mut [T]) {
    let f = input.f;
    let n = input.plan.modes.n();
    let axis = job.direction.axis;
    let support = input.support_of(job);
    let weight_at =
        |at: usize| job.direction.weight * support.map_or(1.0, |support| support.multiplicity(at / (n * n)));
    let fill = |at: usize, modes: &mut [Complex<T>]| {
        for (row, own, shared) in rows(n, axis, at, modes) {
            set_product(row, &input.spectrum[own..], Factor::Complex(&multiplier[shared..]));
        }
    };
    if input.blocking == 0.0 {
        let weight = T::of(job.direction.weight);
        fft.set_spectrum(fill);
        return fft.take_values(|at, g| zip2(&mut q[at..], g, move |q, g| *q += weight * g.re * g.im));
    }
    let blocking = T::of(input.blocking);
    let add_gain = |q: &mut [T], at: usize, g: &mut [Complex<T>]| {
        let weight = T::of(weight_at(at));
        zip3(&mut q[at..], g, &f[at..], move |q, g, f| *q += (weight - weight * blocking * f) * g.re * g.im);
        zip2(g, &f[at..], |g, f| *g *= f);
    };
    let weigh = |at: usize, modes: &mut [Complex<T>]| {
        for (row, _, shared) in rows(n, axis, at, modes) {
            zip2(row, &multiplier[shared..], |mode, mu| *mode *= Complex::new(mu.im, -mu.re));
        }
    };
    let add_rest = |q: &mut [T], at: usize, h: &mut [Complex<T>]| {
        let factor = T::of(weight_at(at) * input.blocking / f.len() as f64);
        zip3(&mut q[at..], h, &f[at..], move |q, h, f| *q += factor * f * h.re);
    };
    match support {
        Some(&Support { ref shifted, ref product, mirrors, .. }) => {
            let kept = Some(product.slabs());
            fft.held.visit_spectrum_of_some(&mut fft.slabs, None, Some(shifted.slabs()), mirrors, fill);
            fft.visit_values_in(shifted, Some(product), mirrors, |at, g| add_gain(q, at, g));
            fft.held.visit_spectrum_of_some(&mut fft.slabs, kept, kept, mirrors, weigh);
            fft.visit_values_in(product, None, mirrors, |at, h| add_rest(q, at, h));
        }
        None => {
            fft.set_spectrum(fill);
            fft.change_values(|at, g| add_gain(q, at, g));
            fft.change_spectrum(weigh);
            fft.take_values(|at, h| add_rest(q, at, h));
        }
    }
}

impl<T: Real> Workspace<T> {
    pub fn new(grid: &Grid, plan: &Plan) -> Self {
        let cubics = match grid.dim() {
            _ if plan.cubics.is_empty() => Cubics::None(Aligned::new(grid.points())),
            2 => Cubics::Plane(cubic_2d::Cubics::new(grid)),
            _ => Cubics::Space(cubic_3d::Cubics::new(grid, plan.form)),
        };
        Self { fft: FieldFft::new(grid), cubics }
    }

    /// Must come before the jobs of another state.
    pub fn forget_state(&mut self) {
        if let Cubics::Space(cubics) = &mut self.cubics {
            cubics.source.forget();
        }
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
            let storage = match &mut self.cubics {
                Cubics::None(storage) => storage,
                Cubics::Plane(cubics) => cubics.storage(),
                Cubics::Space(cubics) => cubics.source.storage(),
            };
            fill_pair(plan, plan.pairs[index], input.families[family].axis, storage);
            storage
        });
        jobs.iter().try_for_each(|job| interrupt::check().map(|()| pair_job(input, multiplier, job, &mut self.fft, q)))
    }

    /// Adds some jobs to the sums.
    pub fn run(&mut self, input: &Input<'_, T>, jobs: &[Job], sums: &mut Sums<'_, T>) -> Result<()> {
        let alike = |a: &Job, b: &Job| a.kind == b.kind && (a.kind == Kind::Cubic || a.shares_source_with(b));
        for jobs in jobs.chunk_by(alike) {
            match (jobs[0].kind, &mut self.cubics) {
                (Kind::Loss, _) => self.loss(input, sums.q),
                (Kind::Pair, _) => self.pairs(input, jobs, sums.q)?,
                (Kind::Cubic, Cubics::None(_)) => {}
                (Kind::Cubic, Cubics::Plane(cubics)) => cubics.run(&mut self.fft, input, jobs, sums.q)?,
                (Kind::Cubic, Cubics::Space(cubics)) => cubics.run(&mut self.fft, input, jobs, sums)?,
            }
        }
        Ok(())
    }
}
