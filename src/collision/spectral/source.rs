//! The two shifted fields of a 3D cubic job, after their transform along x.

use num_complex::{Complex, Complex64};

use super::apart::content_of;
use super::jobs::Input;
use super::support::Support;
use crate::fft::half::Half;
use crate::fft::pointwise::{Factor, set_product};
use crate::fft::real::Real;
use crate::fft::rows::zeros;
use crate::fft::slab::SlabFft;
use crate::physics::Vector;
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

    pub fn forget(&mut self) {
        self.distances = None;
    }

    /// A field's worth of memory, for any other use.
    pub fn storage(&mut self) -> &mut [Complex<T>] {
        self.forget();
        self.field.storage()
    }

    /// Makes the two fields apart, and shifted along x alone. That serves all the members of a family, and all the jobs of
    /// the directions across x.
    pub fn shift_along_x(&mut self, slabs: &mut SlabFft<T>, input: &Input<'_, T>, distances: [f64; 2]) {
        if self.distances.replace(distances) == Some(distances) {
            return;
        }
        let n = input.plan.modes.n();
        let phases = distances.map(|distance| input.plan.modes.phases(distance, 1.0));
        self.field.visit_spectrum(slabs, false, true, |at, strip| {
            let (field, along_z) = content_of(at / (n * n), n);
            let given = &input.spectrum[along_z * n * n + at % (n * n)..];
            for (row, given) in strip.chunks_exact_mut(n).zip(given.chunks(n)) {
                set_product(row, given, Factor::Complex(&phases[field]));
            }
        });
    }

    /// Makes the two fields as the parts of one, for a single job with the mirror y ↔ z. Its shifts are the same along y
    /// and z, so their phases depend only on k_x and k_y + k_z.
    pub fn shift_wholly(
        &mut self,
        slabs: &mut SlabFft<T>,
        input: &Input<'_, T>,
        shifts: [Vector; 2],
        support: &Support,
    ) {
        self.forget();
        let modes = &input.plan.modes;
        let n = modes.n();
        let along_x = shifts.map(|[x, ..]| modes.phases::<T>(x, 1.0));

        // 1. A row of e^(ik·z) + i·e^(ik·z′) for each k_y + k_z, from −n up.
        let mut phases = zeros(2 * n * n);
        for (index, row) in phases.chunks_exact_mut(n).enumerate() {
            let sum = index as f64 - n as f64;
            let first = T::complex(Complex64::cis(sum * shifts[0][1]));
            let second = T::complex(Complex64::I * Complex64::cis(sum * shifts[1][1]));
            zip3(row, &along_x[0], &along_x[1], move |phase, own, other| *phase = own * first + other * second);
        }

        // 2. The spectrum times those.
        let needed = Some(support.shifted.slabs());
        self.field.visit_spectrum_of_some(slabs, None, needed, support.mirrors, |at, strip| {
            for (row, values) in (at / n..).zip(strip.chunks_exact_mut(n)) {
                let index = (modes.waves()[row % n] + modes.waves()[row / n] + n as f64) as usize;
                set_product(values, &input.spectrum[row * n..], Factor::Complex(&phases[index * n..]));
            }
        });
    }
}
