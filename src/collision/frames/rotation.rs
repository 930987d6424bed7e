//! Rotation of an n × n slab by three Fourier shears, on the CPU.
//!
//! A slab is complex, and so carries two real ones. The forward transform that opens the first
//! shear does not depend on the angle: callers make it once for many angles. They likewise sum
//! the slabs that come back before the one inverse transform that closes the last shear.

use num_complex::Complex;

use super::plan::{Rotation, radix};
use crate::fft::aligned::Aligned;
use crate::fft::pointwise::{Factor, add_product, multiply, set_product};
use crate::fft::real::Real;
use crate::fft::rows::{RowFft, gather, scatter, strip_rows};

/// The phases of a rotation's outer and inner shears, by row and mode, over n.
pub(super) struct Phases<T>([Aligned<Complex<T>>; 2]);

impl<T: Real> Phases<T> {
    pub fn new(n: usize, rotation: &Rotation) -> Self {
        let mut phases = Self([Aligned::new(n * n), Aligned::new(n * n)]);
        phases.set(n, rotation);
        phases
    }

    /// The Nyquist mode of a real row cannot move by a part of a cell, so a shear drops it.
    pub fn set(&mut self, n: usize, rotation: &Rotation) {
        let radix = radix(n);
        let half = n / 2;
        for (table, shear) in self.0.iter_mut().zip([&rotation.outer, &rotation.inner]) {
            let (low, high) = shear.phases.split_at(radix);
            for (u, row) in table.chunks_exact_mut(n).enumerate() {
                for k in 0..half {
                    let product = k * u.abs_diff(half);
                    let phase = low[product & (radix - 1)] * high[product >> radix.trailing_zeros()] * (1.0 / n as f64);
                    row[k] = T::complex(if u < half { phase.conj() } else { phase });
                    if k > 0 {
                        row[n - k] = row[k].conj();
                    }
                }
            }
        }
    }
}

pub(super) struct Rotator<T> {
    n: usize,
    pub fft: RowFft<T>,
    /// Room for the slab that is being rotated. It is free between calls.
    pub slab: Aligned<Complex<T>>,
    strips: [Aligned<Complex<T>>; 2],
}

impl<T: Real> Rotator<T> {
    pub fn new(n: usize) -> Self {
        let strip = || Aligned::new(strip_rows(n) * n);
        Self { n, fft: RowFft::new(n), slab: Aligned::new(n * n), strips: [strip(), strip()] }
    }

    /// The inner shear, on the columns of the slab.
    fn shear_columns(&mut self, phases: &[Complex<T>], back: bool) {
        let n = self.n;
        let [line, modes] = &mut self.strips;
        for column in (0..n).step_by(strip_rows(n)) {
            gather(n, &self.slab[column..], n, line);
            self.fft.forward(line, modes);
            let phases = &phases[column * n..];
            multiply(modes, if back { Factor::Conjugate(phases) } else { Factor::Complex(phases) });
            self.fft.inverse(modes, line);
            scatter(n, line, &mut self.slab[column..], n);
        }
    }

    /// Rotates the slab whose rows have the transforms `opened`, and hands over each strip with its offset.
    pub fn rotate(
        &mut self,
        Phases([outer, inner]): &Phases<T>,
        opened: &[Complex<T>],
        mut take: impl FnMut(usize, &[Complex<T>]),
    ) {
        let length = self.strips[0].len();
        for at in (0..opened.len()).step_by(length) {
            let modes = &mut self.strips[0];
            set_product(modes, &opened[at..], Factor::Complex(&outer[at..]));
            self.fft.inverse(modes, &mut self.slab[at..at + length]);
        }
        self.shear_columns(inner, false);
        for at in (0..opened.len()).step_by(length) {
            let [values, modes] = &mut self.strips;
            self.fft.forward(&mut self.slab[at..at + length], modes);
            multiply(modes, Factor::Complex(&outer[at..]));
            self.fft.inverse(modes, values);
            take(at, values);
        }
    }

    /// Rotates back the slab whose strips `give` writes, and adds it to `unclosed`, whose rows still
    /// want their inverse transforms.
    pub fn rotate_back(
        &mut self,
        Phases([outer, inner]): &Phases<T>,
        unclosed: &mut [Complex<T>],
        give: impl Fn(usize, &mut [Complex<T>]),
    ) {
        let length = self.strips[0].len();
        for at in (0..unclosed.len()).step_by(length) {
            let [values, modes] = &mut self.strips;
            give(at, values);
            self.fft.forward(values, modes);
            multiply(modes, Factor::Conjugate(&outer[at..]));
            self.fft.inverse(modes, &mut self.slab[at..at + length]);
        }
        self.shear_columns(inner, true);
        for at in (0..unclosed.len()).step_by(length) {
            let modes = &mut self.strips[0];
            self.fft.forward(&mut self.slab[at..at + length], modes);
            add_product(&mut unclosed[at..at + length], modes, Factor::Conjugate(&outer[at..]));
        }
    }
}
