//! Transforms of contiguous rows, and the moves that turn columns into rows.

use std::sync::Arc;

use multiversion::multiversion;
use num_complex::Complex64 as Complex;
use rustfft::{Fft, FftPlanner};

/// Unnormalised transforms of length n, on any whole number of rows.
pub(crate) struct RowFft {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    scratch: Vec<Complex>,
}

impl RowFft {
    pub fn new(n: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(n), planner.plan_fft_inverse(n));
        let scratch = zeros(forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len()));
        Self { forward, inverse, scratch }
    }

    /// Leaves `input` undefined.
    #[inline]
    pub fn forward(&mut self, input: &mut [Complex], output: &mut [Complex]) {
        self.forward.process_outofplace_with_scratch(input, output, &mut self.scratch);
    }

    /// Leaves `input` undefined.
    #[inline]
    pub fn inverse(&mut self, input: &mut [Complex], output: &mut [Complex]) {
        self.inverse.process_outofplace_with_scratch(input, output, &mut self.scratch);
    }
}

pub(crate) fn zeros(length: usize) -> Vec<Complex> {
    vec![Complex::default(); length]
}

/// Rows in a *strip*: a divisor of n. Four columns are a cache line, and stay in the L1 cache.
pub(crate) fn strip_rows(n: usize) -> usize {
    if n.is_multiple_of(4) { 4 } else { 2 }
}

/// Transposes `rows` × `columns` values, in square blocks whose rows are cache lines when SIDE is 4.
#[inline(always)]
fn transpose<const SIDE: usize>(
    (from, from_pitch): (&[Complex], usize),
    (to, to_pitch): (&mut [Complex], usize),
    rows: usize,
    columns: usize,
) {
    for row in (0..rows).step_by(SIDE) {
        let mut sources: [&[[Complex; SIDE]]; SIDE] = [&[]; SIDE];
        for (offset, source) in sources.iter_mut().enumerate() {
            *source = &from[(row + offset) * from_pitch..].as_chunks().0[..columns / SIDE];
        }
        for block in 0..columns / SIDE {
            for column in 0..SIDE {
                let mut line = [Complex::default(); SIDE];
                line.iter_mut().zip(sources).for_each(|(value, source)| *value = source[block][column]);
                to[(block * SIDE + column) * to_pitch + row..][..SIDE].copy_from_slice(&line);
            }
        }
    }
}

/// Copies the first columns of a matrix of `n` rows, `pitch` apart, to the rows of a strip.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(crate) fn gather(n: usize, matrix: &[Complex], pitch: usize, strip: &mut [Complex]) {
    match strip_rows(n) {
        4 => transpose::<4>((matrix, pitch), (strip, n), n, 4),
        _ => transpose::<2>((matrix, pitch), (strip, n), n, 2),
    }
}

/// The reverse of [`gather`].
#[multiversion(targets("x86_64+avx2+fma"))]
pub(crate) fn scatter(n: usize, strip: &[Complex], matrix: &mut [Complex], pitch: usize) {
    match strip_rows(n) {
        4 => transpose::<4>((strip, n), (matrix, pitch), 4, n),
        _ => transpose::<2>((strip, n), (matrix, pitch), 2, n),
    }
}
