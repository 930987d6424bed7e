//! The jobs of a 2D or a classical gas on the CPU, as one thread does them.

use num_complex::Complex;

use super::cubic_2d;
use super::input::Input;
use super::job_list::{Job, Kind};
use super::multiplier::{fill_pair, rows};
use super::plan::Plan;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::field::FieldFft;
use crate::fft::pointwise::{Factor, set_product};
use crate::fft::real::Real;
use crate::interrupt;
use crate::physics::grid::Grid;
use crate::simd::{zip2, zip3};

enum Cubics<T> {
    /// A classical gas has only the storage.
    None(Aligned<Complex<T>>),
    Plane(Box<cubic_2d::Cubics<T>>),
}

pub(super) struct Workspace<T> {
    pub fft: FieldFft<T>,
    /// The workspace of the cubic jobs. Its storage also holds the multiplier of a pair job.
    cubics: Cubics<T>,
}

fn pair_job<T: Real>(input: &Input<'_, T>, multiplier: &[Complex<T>], job: &Job, fft: &mut FieldFft<T>, q: &mut [T]) {
    let f = input.f;
    let n = input.plan.modes.n();
    let axis = job.direction.axis;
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
    let weight = T::of(job.direction.weight);
    let factor = T::of(job.direction.weight * input.blocking / f.len() as f64);
    fft.set_spectrum(fill);
    fft.change_values(|at, g| {
        zip3(&mut q[at..], g, &f[at..], move |q, g, f| *q += (weight - weight * blocking * f) * g.re * g.im);
        zip2(g, &f[at..], |g, f| *g *= f);
    });
    fft.change_spectrum(|at, modes| {
        for (row, _, shared) in rows(n, axis, at, modes) {
            zip2(row, &multiplier[shared..], |mode, mu| *mode *= Complex::new(mu.im, -mu.re));
        }
    });
    fft.take_values(|at, h| zip3(&mut q[at..], h, &f[at..], move |q, h, f| *q += factor * f * h.re));
}

impl<T: Real> Workspace<T> {
    pub fn new(grid: &Grid, plan: &Plan) -> Self {
        let cubics = if plan.cubics.is_empty() {
            Cubics::None(Aligned::new(grid.points()))
        } else {
            Cubics::Plane(Box::new(cubic_2d::Cubics::new(grid)))
        };
        Self { fft: FieldFft::new(grid), cubics }
    }

    fn loss(&mut self, Input { loss, f, spectrum, .. }: &Input<'_, T>, q: &mut [T]) {
        self.fft.set_spectrum(|at, modes| {
            zip3(modes, &spectrum[at..], &loss[at..], |mode, f, loss| *mode = f * T::of(loss))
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
            };
            fill_pair(plan, plan.pairs[index], input.families[family].axis, storage);
            storage
        });
        jobs.iter().try_for_each(|job| interrupt::check().map(|()| pair_job(input, multiplier, job, &mut self.fft, q)))
    }

    /// Adds some jobs to q.
    pub fn run(&mut self, input: &Input<'_, T>, jobs: &[Job], q: &mut [T]) -> Result<()> {
        let alike = |a: &Job, b: &Job| a.kind == b.kind && (a.kind == Kind::Cubic || a.shares_source_with(b));
        for jobs in jobs.chunk_by(alike) {
            match (jobs[0].kind, &mut self.cubics) {
                (Kind::Loss, _) => self.loss(input, q),
                (Kind::Pair, _) => self.pairs(input, jobs, q)?,
                (Kind::Cubic, Cubics::None(_)) => {}
                (Kind::Cubic, Cubics::Plane(cubics)) => cubics.run(&mut self.fft, input, jobs, q)?,
            }
        }
        Ok(())
    }
}
