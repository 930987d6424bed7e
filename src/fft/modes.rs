//! Wave vectors of a spectrum.
//!
//! A spectrum is stored with its axes reversed, (k_z, k_y, k_x), since that is where the
//! transposes of a transform leave it. A *row* is n modes that differ in k_x only.

use num_complex::Complex;
use rayon::prelude::*;

use super::real::Real;
use crate::physics::Vector;
use crate::physics::grid::Grid;

/// The integer wave number at an index of a transform of length `n`.
pub(crate) fn wave_number(index: usize, n: usize) -> f64 {
    if index < n / 2 { index as f64 } else { index as f64 - n as f64 }
}

/// The row that has −k_y and −k_z.
#[inline(always)]
pub(crate) fn opposite_row(row: usize, n: usize) -> usize {
    (n - row / n) % n * n + (n - row % n) % n
}

pub(crate) struct Modes {
    dim: usize,
    waves: Vec<f64>,
}

impl Modes {
    pub fn new(grid: &Grid) -> Self {
        Self { dim: grid.dim(), waves: (0..grid.n()).map(|index| wave_number(index, grid.n())).collect() }
    }

    pub fn n(&self) -> usize {
        self.waves.len()
    }

    pub fn waves(&self) -> &[f64] {
        &self.waves
    }

    /// factor·e^(ik·distance) at each k of an axis, which shifts a field by that distance.
    pub fn phases<T: Real>(&self, distance: f64, factor: f64) -> Vec<Complex<T>> {
        self.waves.iter().map(|k| T::complex(factor * Complex::cis(k * distance))).collect()
    }

    /// k_y and k_z of a row, unless either is the Nyquist mode.
    #[inline(always)]
    fn row(&self, row: usize) -> Option<(f64, f64)> {
        let n = self.n();
        let y = row % n;
        let z = if self.dim == 3 { row / n } else { 0 };
        (y != n / 2 && z != n / 2).then(|| (self.waves[y], self.waves[z]))
    }

    /// Visits the modes of one row, and sets its Nyquist modes to zero.
    #[inline(always)]
    pub fn each_in_row<T: Default + Clone>(&self, row: usize, values: &mut [T], mut visit: impl FnMut(Vector, &mut T)) {
        let Some((y, z)) = self.row(row) else {
            return values.fill(T::default());
        };
        for (value, &x) in values.iter_mut().zip(&self.waves) {
            visit([x, y, z], value);
        }
        values[self.n() / 2] = T::default();
    }

    /// Fills a spectrum with an even function of k, and its Nyquist modes with zero. Half the rows
    /// are mirror images of the others.
    #[inline(always)]
    pub fn fill_even<T: Default + Copy>(&self, spectrum: &mut [T], function: impl Fn(Vector) -> T) {
        for (row, values) in
            spectrum.chunks_mut(self.n()).enumerate().filter(|&(row, _)| opposite_row(row, self.n()) >= row)
        {
            self.each_in_row(
                row,
                values,
                #[inline(always)]
                |k, value| *value = function(k),
            );
        }
        self.mirror(spectrum);
    }

    /// Fills a spectrum with an even function of k, on all threads. `fill` writes one row, given its number.
    pub fn fill_even_in_parallel(&self, spectrum: &mut [f64], fill: impl Fn(usize, &mut [f64]) + Sync) {
        let rows = spectrum.par_chunks_mut(self.n()).enumerate().with_max_len(self.n());
        rows.filter(|&(row, _)| opposite_row(row, self.n()) >= row).for_each(|(row, values)| fill(row, values));
        self.mirror(spectrum);
    }

    /// Fills each row that comes after its opposite with the mirror image of that.
    #[inline(always)]
    fn mirror<T: Copy>(&self, spectrum: &mut [T]) {
        let n = self.n();
        for row in (0..spectrum.len() / n).filter(|&row| opposite_row(row, self.n()) < row) {
            let (earlier, rest) = spectrum.split_at_mut(row * n);
            let opposite = &earlier[opposite_row(row, self.n()) * n..][..n];
            rest[0] = opposite[0];
            for (value, mirrored) in rest[1..n].iter_mut().zip(opposite.iter().rev()) {
                *value = *mirrored;
            }
        }
    }

    /// Visits every mode of a spectrum, and sets its Nyquist modes to zero.
    #[inline(always)]
    pub fn each<T: Default + Clone>(&self, spectrum: &mut [T], mut visit: impl FnMut(Vector, &mut T)) {
        for (row, values) in spectrum.chunks_mut(self.n()).enumerate() {
            self.each_in_row(row, values, &mut visit);
        }
    }
}
