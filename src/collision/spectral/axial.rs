//! The products f(v + z)·f(v − z) for a z along an axis, which take a transform along that axis alone.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use crate::fft::aligned::Aligned;
use crate::fft::modes::wave_number;
use crate::fft::real::Real;
use crate::fft::rows::{RowFft, gather, scatter, strip_rows};
use crate::simd::zip3;

/// The lines of a field along one axis, transformed.
pub(super) struct Lines<T> {
    /// The distance in the field between two nodes of a line.
    stride: usize,
    weight: f64,
    modes: Aligned<Complex<T>>,
}

impl<T: Real> Lines<T> {
    pub fn new(points: usize, stride: usize, weight: f64) -> Self {
        Self { stride, weight, modes: Aligned::new(points) }
    }
}

/// Where a field has the first node of the line that starts at `at` among its lines.
fn place(n: usize, stride: usize, at: usize) -> usize {
    at / n / stride * stride * n + at / n % stride
}

pub(super) struct Axial<T> {
    n: usize,
    fft: RowFft<T>,
    strips: [Aligned<Complex<T>>; 3],
    /// cas k·z over a strip for each of two shifts, twice over to match the two parts of a mode.
    waves: [Aligned<T>; 2],
}

impl<T: Real> Axial<T> {
    pub fn new(n: usize) -> Self {
        let length = strip_rows(n) * n;
        let strips = [(); 3].map(|()| Aligned::new(length));
        let waves = [(); 2].map(|()| Aligned::new(2 * length));
        Self { n, fft: RowFft::new(n), strips, waves }
    }

    pub fn analyse(&mut self, field: &[Complex<T>], Lines { stride, modes, .. }: &mut Lines<T>) {
        let strip = &mut self.strips[0];
        for (at, modes) in (0..).step_by(strip.len()).zip(modes.chunks_mut(strip.len())) {
            match *stride {
                1 => strip.copy_from_slice(&field[at..at + modes.len()]),
                _ => gather(self.n, &field[place(self.n, *stride, at)..], *stride, strip),
            }
            self.fft.forward(strip, modes);
        }
    }

    /// Writes the weighted sum over some axes, for one distance in the real part and one in the imaginary.
    pub fn products(&mut self, axes: &[Lines<T>], distances: [f64; 2], sums: &mut [Complex<T>]) {
        let n = self.n;
        let [strip, first, second] = &mut self.strips;
        for (wave, distance) in self.waves.iter_mut().zip(distances) {
            for (index, parts) in wave[..2 * n].chunks_mut(2).enumerate() {
                let (sin, cos) = (wave_number(index, n) * distance).sin_cos();
                parts.fill(T::of((cos + sin) / n as f64));
            }
            for at in (2 * n..wave.len()).step_by(2 * n) {
                wave.copy_within(..2 * n, at);
            }
        }
        for (index, Lines { stride, weight, modes }) in axes.iter().enumerate() {
            let stride = *stride;
            let weight = T::of(*weight);
            let both = move |a: Complex<T>, b: Complex<T>| {
                Complex::new(a.re * a.re - a.im * a.im, b.re * b.re - b.im * b.im) * weight
            };
            for (at, modes) in (0..).step_by(strip.len()).zip(modes.chunks(strip.len())) {
                for (wave, g) in self.waves.iter().zip([&mut *first, &mut *second]) {
                    zip3(cast_slice_mut::<_, T>(strip), cast_slice::<_, T>(modes), wave, |part, f, wave| {
                        *part = f * wave
                    });
                    self.fft.inverse(strip, g);
                }
                let sums = &mut sums[place(n, stride, at)..];
                if index > 0 && stride > 1 {
                    gather(n, sums, stride, strip);
                }
                let target = if stride == 1 { &mut *sums } else { &mut **strip };
                match index {
                    0 => zip3(target, first, second, move |sum, a, b| *sum = both(a, b)),
                    _ => zip3(target, first, second, move |sum, a, b| *sum += both(a, b)),
                }
                if stride > 1 {
                    scatter(n, strip, sums, stride);
                }
            }
        }
    }
}
