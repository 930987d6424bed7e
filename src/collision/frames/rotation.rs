//! Rotation of an n × n slab by three Fourier shears, on the CPU.
//!
//! A slab is complex, and so carries two real ones. The forward transform that opens the first
//! shear does not depend on the angle: callers make it once for many angles. They likewise sum
//! the slabs that come back before the one inverse transform that closes the last shear.

use num_complex::Complex64 as Complex;

use super::plan::{Rotation, Shear, radix};
use crate::fft::aligned::Aligned;
use crate::fft::pointwise::{Factor, add_product, multiply, set_product};
use crate::fft::rows::{RowFft, gather, scatter, strip_rows};

pub(super) struct Rotator {
    n: usize,
    fft: RowFft,
    /// The phases of the outer and inner shears, by row and mode, over n.
    phases: [Aligned; 2],
    slab: Aligned,
    strips: [Aligned; 2],
}

/// The Nyquist mode of a real row cannot move by a part of a cell, so a shear drops it.
#[inline(always)]
fn expand(n: usize, shear: &Shear, table: &mut [Complex]) {
    let (radix, half) = (radix(n), n / 2);
    let (low, high) = shear.phases.split_at(radix);
    for (u, row) in table.chunks_exact_mut(n).enumerate() {
        for k in 0..half {
            let product = k * u.abs_diff(half);
            let phase = low[product & (radix - 1)] * high[product >> radix.trailing_zeros()] * (1.0 / n as f64);
            row[k] = if u < half { phase.conj() } else { phase };
            if k > 0 {
                row[n - k] = row[k].conj();
            }
        }
    }
}

impl Rotator {
    pub fn new(n: usize) -> Self {
        let (slab, strip) = (|| Aligned::new(n * n), || Aligned::new(strip_rows(n) * n));
        Self { n, fft: RowFft::new(n), phases: [slab(), slab()], slab: slab(), strips: [strip(), strip()] }
    }

    pub fn set(&mut self, rotation: &Rotation) {
        expand(self.n, &rotation.outer, &mut self.phases[0]);
        expand(self.n, &rotation.inner, &mut self.phases[1]);
    }

    /// The inner shear, on the columns of the slab.
    fn shear_columns(&mut self, back: bool) {
        let (n, [line, modes]) = (self.n, &mut self.strips);
        for column in (0..n).step_by(strip_rows(n)) {
            gather(n, &self.slab[column..], n, line);
            self.fft.forward(line, modes);
            let phases = &self.phases[1][column * n..];
            multiply(modes, if back { Factor::Conjugate(phases) } else { Factor::Complex(phases) });
            self.fft.inverse(modes, line);
            scatter(n, line, &mut self.slab[column..], n);
        }
    }

    /// Rotates the slab whose rows have the transforms `opened`, into two real slabs.
    #[inline(always)]
    pub fn rotate(&mut self, opened: &[Complex], first: &mut [f64], second: &mut [f64]) {
        let length = self.strips[0].len();
        for at in (0..opened.len()).step_by(length) {
            let modes = &mut self.strips[0];
            set_product(modes, &opened[at..], Factor::Complex(&self.phases[0][at..]));
            self.fft.inverse(modes, &mut self.slab[at..at + length]);
        }
        self.shear_columns(false);
        for at in (0..opened.len()).step_by(length) {
            let [values, modes] = &mut self.strips;
            self.fft.forward(&mut self.slab[at..at + length], modes);
            multiply(modes, Factor::Complex(&self.phases[0][at..]));
            self.fft.inverse(modes, values);
            for ((value, first), second) in values.iter().zip(&mut first[at..]).zip(&mut second[at..]) {
                (*first, *second) = (value.re, value.im);
            }
        }
    }

    /// Rotates two real slabs back, and adds them to `unclosed`, whose rows still want their
    /// inverse transforms.
    #[inline(always)]
    pub fn rotate_back(&mut self, first: &[f64], second: &[f64], unclosed: &mut [Complex]) {
        let length = self.strips[0].len();
        for at in (0..unclosed.len()).step_by(length) {
            let [values, modes] = &mut self.strips;
            values
                .iter_mut()
                .zip(&first[at..])
                .zip(&second[at..])
                .for_each(|((value, &re), &im)| *value = Complex::new(re, im));
            self.fft.forward(values, modes);
            multiply(modes, Factor::Conjugate(&self.phases[0][at..]));
            self.fft.inverse(modes, &mut self.slab[at..at + length]);
        }
        self.shear_columns(true);
        for at in (0..unclosed.len()).step_by(length) {
            let modes = &mut self.strips[0];
            self.fft.forward(&mut self.slab[at..at + length], modes);
            add_product(&mut unclosed[at..at + length], modes, Factor::Conjugate(&self.phases[0][at..]));
        }
    }

    /// Writes the row transforms of a slab whose row u and column w hold `value(u, w)`.
    #[inline(always)]
    pub fn open(&mut self, opened: &mut [Complex], value: impl Fn(usize, usize) -> Complex) {
        for (u, row) in self.slab.chunks_exact_mut(self.n).enumerate() {
            row.iter_mut().enumerate().for_each(|(w, entry)| *entry = value(u, w));
        }
        self.fft.forward(&mut self.slab, opened);
    }

    /// Closes a sum of slabs from `rotate_back`, and hands over each (u, w, value).
    #[inline(always)]
    pub fn close(&mut self, unclosed: &mut [Complex], mut take: impl FnMut(usize, usize, Complex)) {
        self.fft.inverse(unclosed, &mut self.slab);
        for (u, row) in self.slab.chunks_exact(self.n).enumerate() {
            row.iter().enumerate().for_each(|(w, &value)| take(u, w, value));
        }
    }
}
