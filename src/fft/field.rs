//! Fused transforms of a whole field.
//!
//! The field is held half transformed: in velocity along x, in wave number along the other axes.
//! Each method finishes the transform one way or the other, a strip of rows at a time, and hands
//! the strip to a closure while it is in the L1 cache. Closures get the strip's offset in the
//! field or the spectrum. Transforms are unnormalised.

use num_complex::Complex64 as Complex;

use super::aligned::Aligned;
use super::pointwise::{Factor, set_product};
use super::rows::{RowFft, gather, scatter, strip_rows, zeros};
use crate::physics::grid::Grid;

pub(crate) struct FieldFft {
    n: usize,
    dim: usize,
    /// Values that share one x.
    slab: usize,
    /// The distance between slabs. The padding keeps a column out of a single cache set.
    pitch: usize,
    fft: RowFft,
    held: Aligned,
    plane: Aligned,
    strips: [Aligned; 2],
}

impl FieldFft {
    pub fn new(grid: &Grid) -> Self {
        let (n, dim) = (grid.n(), grid.dim());
        let slab = grid.points() / n;
        let pitch = if dim == 3 { slab + 8 } else { slab };
        let strip = || Aligned::new(strip_rows(n) * n);
        let (held, plane) = (Aligned::new(n * pitch), Aligned::new(slab));
        Self { n, dim, slab, pitch, fft: RowFft::new(n), held, plane, strips: [strip(), strip()] }
    }

    /// Visits the spectrum. `read` brings it from the held field; `write` takes it back there.
    #[inline(always)]
    fn spectrum_pass(&mut self, read: bool, write: bool, mut visit: impl FnMut(usize, &mut [Complex])) {
        let (n, [line, modes]) = (self.n, &mut self.strips);
        for column in (0..self.slab).step_by(strip_rows(n)) {
            if read {
                gather(n, &self.held[column..], self.pitch, line);
                self.fft.forward(line, modes);
            }
            visit(column * n, modes);
            if write {
                self.fft.inverse(modes, line);
                scatter(n, line, &mut self.held[column..], self.pitch);
            }
        }
    }

    /// As `spectrum_pass`, for the field in velocity space. `visit` gets rows that still want
    /// their last inverse transform, and a strip for the values.
    #[inline(always)]
    fn velocity_pass(
        &mut self,
        read: bool,
        write: bool,
        mut visit: impl FnMut(&mut RowFft, usize, &mut [Complex], &mut [Complex]),
    ) {
        let (n, [line, values]) = (self.n, &mut self.strips);
        if self.dim == 2 {
            for (index, rows) in self.held.chunks_exact_mut(values.len()).enumerate() {
                visit(&mut self.fft, index * rows.len(), rows, values);
                if write {
                    self.fft.forward(values, rows);
                }
            }
            return;
        }
        for (x, slab) in self.held.chunks_exact_mut(self.pitch).enumerate() {
            let slab = &mut slab[..self.slab];
            if read {
                self.fft.inverse(slab, &mut self.plane);
            }
            for y in (0..n).step_by(strip_rows(n)) {
                if read {
                    gather(n, &self.plane[y..], n, line);
                }
                visit(&mut self.fft, (x * n + y) * n, line, values);
                if write {
                    self.fft.forward(values, line);
                    scatter(n, line, &mut self.plane[y..], n);
                }
            }
            if write {
                self.fft.forward(&mut self.plane, slab);
            }
        }
    }

    #[inline(always)]
    fn read_values(&mut self, write: bool, mut visit: impl FnMut(usize, &mut [Complex])) {
        self.velocity_pass(
            true,
            write,
            #[inline(always)]
            |fft, at, rows, values| {
                fft.inverse(rows, values);
                visit(at, values);
            },
        );
    }

    /// Puts the values in `kept`, and multiplies them by a real field. The transform writes
    /// straight to `kept`, so that its arithmetic hides the cache misses.
    pub fn keep_and_multiply(&mut self, kept: &mut [Complex], factor: &[f64]) {
        self.velocity_pass(true, true, |fft, at, rows, values| {
            let kept = &mut kept[at..at + values.len()];
            fft.inverse(rows, kept);
            set_product(values, kept, Factor::Real(&factor[at..]));
        });
    }

    /// Starts from the spectrum that `fill` writes.
    #[inline(always)]
    pub fn set_spectrum(&mut self, fill: impl FnMut(usize, &mut [Complex])) {
        self.spectrum_pass(false, true, fill);
    }

    /// Changes the spectrum in place, which multiplies the field by n.
    #[inline(always)]
    pub fn change_spectrum(&mut self, change: impl FnMut(usize, &mut [Complex])) {
        self.spectrum_pass(true, true, change);
    }

    /// Ends by reading the spectrum.
    #[inline(always)]
    pub fn take_spectrum(&mut self, read: impl FnMut(usize, &mut [Complex])) {
        self.spectrum_pass(true, false, read);
    }

    /// Starts from the values that `fill` writes.
    #[inline(always)]
    pub fn set_values(&mut self, mut fill: impl FnMut(usize, &mut [Complex])) {
        self.velocity_pass(
            false,
            true,
            #[inline(always)]
            |_, at, _, values| fill(at, values),
        );
    }

    /// Changes the values in place.
    #[inline(always)]
    pub fn change_values(&mut self, change: impl FnMut(usize, &mut [Complex])) {
        self.read_values(true, change);
    }

    /// Ends by reading the values.
    #[inline(always)]
    pub fn take_values(&mut self, read: impl FnMut(usize, &mut [Complex])) {
        self.read_values(false, read);
    }

    /// Writes the Fourier coefficients of a real field: its transform over n^d.
    pub fn analyse(&mut self, field: &[f64], spectrum: &mut [Complex]) {
        let scale = 1.0 / field.len() as f64;
        self.set_values(|at, values| values.iter_mut().zip(&field[at..]).for_each(|(v, f)| *v = (scale * f).into()));
        self.take_spectrum(|at, modes| spectrum[at..at + modes.len()].copy_from_slice(modes));
    }

    /// The Fourier coefficients of a real field.
    pub fn coefficients(&mut self, field: &[f64]) -> Vec<Complex> {
        let mut spectrum = zeros(field.len());
        self.analyse(field, &mut spectrum);
        spectrum
    }

    /// The real part of the field with these Fourier coefficients.
    pub fn synthesise(&mut self, spectrum: &[Complex]) -> Vec<f64> {
        let mut field = vec![0.0; spectrum.len()];
        self.set_spectrum(|at, modes| modes.copy_from_slice(&spectrum[at..at + modes.len()]));
        self.take_values(|at, values| field[at..].iter_mut().zip(values).for_each(|(f, v)| *f = v.re));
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
        let sizes = Grid::sizes(2).map(|n| (2, n)).chain([8, 10, 12, 18, 24].map(|n| (3, n)));
        for (dim, n) in sizes {
            let grid = Grid::new(dim, n, 1.0).unwrap();
            let field: Vec<f64> = (0..grid.points()).map(|j| (j * j % 1009) as f64 / 1009.0 - 0.5).collect();
            let roots: Vec<Complex> = (0..n).map(|j| Complex::cis(-2.0 * PI * j as f64 / n as f64)).collect();
            let mut fft = FieldFft::new(&grid);
            let spectrum = fft.coefficients(&field);
            for k in [[1, n - 2, 3], [n / 2, 5, n - 1]] {
                let k = [k[0], k[1], if dim == 3 { k[2] } else { 0 }];
                let term = |(j, f): ([usize; 3], &f64)| roots[(j[0] * k[0] + j[1] * k[1] + j[2] * k[2]) % n] * f;
                let naive = grid.indices().zip(&field).map(term).sum::<Complex>() / field.len() as f64;
                assert!((spectrum[(k[2] * n + k[1]) * n + k[0]] - naive).norm() < 1e-14, "{dim}D, n = {n}");
            }
            assert!(relative_error(&fft.synthesise(&spectrum), &field) < 1e-13, "{dim}D, n = {n}");
        }
    }
}
