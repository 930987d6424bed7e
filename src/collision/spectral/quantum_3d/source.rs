//! The start of a job: μ₁·f̂, and its transform along x.

use num_complex::{Complex, Complex64};

use super::apart::content_of;
use super::multipliers::PairMultiplier;
use super::step::{Input, Step};
use crate::collision::spectral::shift::pack_two_shifts;
use crate::collision::spectral::support::Support;
use crate::fft::half::Half;
use crate::fft::pointwise::{Factor, set_product};
use crate::fft::real::Real;
use crate::fft::rows::zeros;
use crate::fft::team::AlongX;
use crate::physics::grid::Grid;
use crate::simd::zip3;

pub(super) struct Source<T> {
    pub field: Half<T>,
    /// The distances of the latest [`Source::shift_along_x`], while the field still has its result.
    distances: Option<[f64; 2]>,
}

impl<T: Real> Source<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { field: Half::new(grid), distances: None }
    }

    /// Forgets the latest shift along x. This must come before the jobs of another state.
    pub fn forget(&mut self) {
        self.distances = None;
    }

    /// Makes the source of the loss job.
    pub fn prepare_loss(&mut self, input: &Input<'_, T>, step: &Step<'_, T>) {
        self.fill(input, step, |at, modes| {
            zip3(modes, &input.spectrum[at..], &input.tables.loss[at..], |mode, f, loss| *mode = f * T::of(loss));
        });
    }

    /// Makes the source of a pair job.
    pub fn prepare_pair(&mut self, input: &Input<'_, T>, step: &Step<'_, T>, pair: &PairMultiplier<'_, T>) {
        self.fill(input, step, |at, modes| {
            modes.copy_from_slice(&input.spectrum[at..at + modes.len()]);
            pair.apply(at, modes, Complex::new);
        });
    }

    /// Makes the source of a cubic job.
    pub fn prepare_cubic(&mut self, input: &Input<'_, T>, step: &Step<'_, T>) {
        if !step.has_source_apart() {
            return self.shift_wholly(input, step);
        }
        let along_x = input.tables.families[step.job.family].axis[0];
        let cubic = input.tables.plan.cubics[step.job.index];
        self.shift_along_x(input, cubic.distances.map(|distance| distance * along_x));
    }

    /// Makes a source for one job alone, from the spectrum that `fill` writes.
    fn fill(&mut self, input: &Input<'_, T>, step: &Step<'_, T>, fill: impl Fn(usize, &mut [Complex<T>]) + Sync) {
        self.forget();
        let Support { shifted, mirrors, .. } = step.support;
        let pass = AlongX { read: None, write: Some(shifted.slabs()), mirrors: *mirrors };
        input.team.along_x(&mut self.field, pass, fill);
    }

    /// Makes the two fields apart, and shifted along x alone. That serves all the members of a family, and all the jobs of
    /// the directions across x.
    fn shift_along_x(&mut self, input: &Input<'_, T>, distances: [f64; 2]) {
        if self.distances.replace(distances) == Some(distances) {
            return;
        }
        let modes = &input.tables.plan.modes;
        let n = modes.n();
        let phases = distances.map(|distance| modes.phases(distance, 1.0));
        let all = vec![true; n];
        input.team.along_x(&mut self.field, AlongX { write: Some(&all), ..AlongX::default() }, |at, strip| {
            let (field, along_z) = content_of(at / (n * n), n);
            let given = &input.spectrum[along_z * n * n + at % (n * n)..];
            for (row, given) in strip.chunks_exact_mut(n).zip(given.chunks(n)) {
                set_product(row, given, Factor::Complex(&phases[field]));
            }
        });
    }

    /// Makes the two fields as the parts of one, for a single job with the mirror y ↔ z. Its shifts are the same along y
    /// and z, so their phases depend only on k_x and k_y + k_z.
    fn shift_wholly(&mut self, input: &Input<'_, T>, step: &Step<'_, T>) {
        let plan = &input.tables.plan;
        let modes = &plan.modes;
        let n = modes.n();
        let shifts = plan.cubics[step.job.index].shifts(step.job.direction.axis);
        let along_x = shifts.map(|[x, ..]| modes.phases::<T>(x, 1.0));

        // 1. A row of e^(ik·z) + i·e^(ik·z′) for each k_y + k_z, from −n up.
        let mut phases = zeros(2 * n * n);
        for (index, row) in phases.chunks_exact_mut(n).enumerate() {
            let sum = index as f64 - n as f64;
            let first = T::complex(Complex64::cis(sum * shifts[0][1]));
            let second = T::complex(Complex64::I * Complex64::cis(sum * shifts[1][1]));
            pack_two_shifts(row, [&along_x[0], &along_x[1]], [first, second]);
        }

        // 2. The spectrum times those phases.
        self.fill(input, step, |at, strip| {
            for (row, values) in (at / n..).zip(strip.chunks_exact_mut(n)) {
                let index = (modes.waves()[row % n] + modes.waves()[row / n] + n as f64) as usize;
                set_product(values, &input.spectrum[row * n..], Factor::Complex(&phases[index * n..]));
            }
        });
    }
}
