//! Fused transforms of a whole field.
//!
//! The field is held half transformed: in velocity along x, in wave number along the other axes.
//! Each method finishes the transform one way or the other, a strip of rows at a time, and hands
//! the strip to a closure while it is in the L1 cache. Closures get the strip's offset in the
//! field or the spectrum. Transforms are unnormalised.

use num_complex::Complex;

use super::half::Half;
use super::real::Real;
use super::rows::zeros;
use super::slab::SlabFft;
use crate::physics::grid::Grid;
use crate::simd::zip2;

pub(crate) struct FieldFft<T = f64> {
    points: usize,
    pub held: Half<T>,
    pub slabs: SlabFft<T>,
}

impl<T: Real> FieldFft<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { points: grid.points(), held: Half::new(grid), slabs: SlabFft::new(grid) }
    }

    fn visit_values(&mut self, read: bool, write: bool, mut visit: impl FnMut(usize, &mut [Complex<T>])) {
        let length = self.slabs.length();
        for start in (0..self.points).step_by(length) {
            let block = self.held.block(start, length);
            if read {
                self.slabs.open(block);
            }
            self.slabs.visit(read, write, |at, values| visit(start + at, values));
            if write {
                self.slabs.close(block);
            }
        }
    }

    /// Starts from the spectrum that `fill` writes.
    pub fn set_spectrum(&mut self, fill: impl FnMut(usize, &mut [Complex<T>])) {
        self.held.visit_spectrum(&mut self.slabs, false, true, fill);
    }

    /// Changes the spectrum in place, which multiplies the field by n.
    pub fn change_spectrum(&mut self, change: impl FnMut(usize, &mut [Complex<T>])) {
        self.held.visit_spectrum(&mut self.slabs, true, true, change);
    }

    /// Ends by reading the spectrum.
    pub fn take_spectrum(&mut self, read: impl FnMut(usize, &mut [Complex<T>])) {
        self.held.visit_spectrum(&mut self.slabs, true, false, read);
    }

    /// Starts from the values that `fill` writes.
    pub fn set_values(&mut self, fill: impl FnMut(usize, &mut [Complex<T>])) {
        self.visit_values(false, true, fill);
    }

    /// Changes the values in place.
    pub fn change_values(&mut self, change: impl FnMut(usize, &mut [Complex<T>])) {
        self.visit_values(true, true, change);
    }

    /// Ends by reading the values.
    pub fn take_values(&mut self, read: impl FnMut(usize, &mut [Complex<T>])) {
        self.visit_values(true, false, read);
    }

    /// Writes the Fourier coefficients of a real field: its transform over n^d.
    pub fn analyse(&mut self, field: &[T], spectrum: &mut [Complex<T>]) {
        let scale = T::of(1.0 / field.len() as f64);
        self.set_values(|at, values| zip2(values, &field[at..], move |value, f| *value = (scale * f).into()));
        self.take_spectrum(|at, modes| spectrum[at..at + modes.len()].copy_from_slice(modes));
    }
}

impl FieldFft {
    /// The Fourier coefficients of a real field.
    pub fn coefficients(&mut self, field: &[f64]) -> Vec<Complex<f64>> {
        let mut spectrum = zeros(field.len());
        self.analyse(field, &mut spectrum);
        spectrum
    }

    /// The real part of the field with these Fourier coefficients.
    pub fn synthesise(&mut self, spectrum: &[Complex<f64>]) -> Vec<f64> {
        let mut field = vec![0.0; spectrum.len()];
        self.set_spectrum(|at, modes| modes.copy_from_slice(&spectrum[at..at + modes.len()]));
        self.take_values(|at, values| {
            for (f, v) in field[at..].iter_mut().zip(values) {
                *f = v.re;
            }
        });
        field
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::physics::relative_error;

    #[test]
    fn every_length_matches_a_naive_transform_and_comes_back() {
        let sizes = Grid::sizes(2).map(|n| (2, n)).chain([8, 10, 12, 18, 24, 30, 36].map(|n| (3, n)));
        for (dim, n) in sizes {
            let grid = Grid::new(dim, n, 1.0).unwrap();
            let field: Vec<f64> = (0..grid.points()).map(|j| (j * j % 1009) as f64 / 1009.0 - 0.5).collect();
            let roots: Vec<Complex<f64>> = (0..n).map(|j| Complex::cis(-2.0 * PI * j as f64 / n as f64)).collect();
            let mut fft = FieldFft::new(&grid);
            let spectrum = fft.coefficients(&field);
            for k in [[1, n - 2, 3], [n / 2, 5, n - 1]] {
                let k = [k[0], k[1], if dim == 3 { k[2] } else { 0 }];
                let term = |(j, f): ([usize; 3], &f64)| roots[(j[0] * k[0] + j[1] * k[1] + j[2] * k[2]) % n] * f;
                let naive = grid.indices().zip(&field).map(term).sum::<Complex<f64>>() / field.len() as f64;
                assert!((spectrum[(k[2] * n + k[1]) * n + k[0]] - naive).norm() < 1e-14, "{dim}D, n = {n}");
            }
            assert!(relative_error(&fft.synthesise(&spectrum), &field) < 1e-13, "{dim}D, n = {n}");
        }
    }
}
