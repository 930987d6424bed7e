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

/// Zeroed values that start on a cache line, so that no vector load straddles two.
pub(crate) struct Aligned {
    storage: Vec<Complex>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    pub fn new(length: usize) -> Self {
        let storage = zeros(length + 3);
        let start = storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<Complex>();
        Self { storage, range: start..start + length }
    }
}

impl std::ops::Deref for Aligned {
    type Target = [Complex];

    #[inline]
    fn deref(&self) -> &[Complex] {
        &self.storage[self.range.clone()]
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Complex] {
        &mut self.storage[self.range.clone()]
    }
}

/// Rows in a *strip*: few enough to stay in the L1 cache, and a divisor of n.
pub(crate) fn strip_rows(n: usize) -> usize {
    [8, 4].into_iter().find(|rows| n.is_multiple_of(*rows)).unwrap_or(2)
}

/// The rows of a strip, each as pairs of neighbours, which fill one AVX register.
#[inline(always)]
fn paired_rows<const ROWS: usize>(strip: &mut [Complex]) -> [&mut [[Complex; 2]]; ROWS] {
    let pairs = strip.len() / ROWS / 2;
    let mut rest = strip.as_chunks_mut::<2>().0;
    std::array::from_fn(|_| {
        let (row, tail) = std::mem::take(&mut rest).split_at_mut(pairs);
        rest = tail;
        row
    })
}

#[inline(always)]
fn gather_rows<const ROWS: usize>(matrix: &[Complex], pitch: usize, strip: &mut [Complex]) {
    let mut rows = paired_rows::<ROWS>(strip);
    for pair in 0..rows[0].len() {
        let (upper, lower) = (&matrix[2 * pair * pitch..][..ROWS], &matrix[(2 * pair + 1) * pitch..][..ROWS]);
        for (column, row) in rows.iter_mut().enumerate() {
            row[pair] = [upper[column], lower[column]];
        }
    }
}

#[inline(always)]
fn scatter_rows<const ROWS: usize>(strip: &mut [Complex], matrix: &mut [Complex], pitch: usize) {
    let rows = paired_rows::<ROWS>(strip);
    for pair in 0..rows[0].len() {
        let (upper, lower) = matrix[2 * pair * pitch..].split_at_mut(pitch);
        let (upper, lower) = (&mut upper[..ROWS], &mut lower[..ROWS]);
        for (column, row) in rows.iter().enumerate() {
            [upper[column], lower[column]] = row[pair];
        }
    }
}

/// Copies the first columns of a matrix of `n` rows, `pitch` apart, to the rows of a strip.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(crate) fn gather(n: usize, matrix: &[Complex], pitch: usize, strip: &mut [Complex]) {
    match strip_rows(n) {
        8 => gather_rows::<8>(matrix, pitch, strip),
        4 => gather_rows::<4>(matrix, pitch, strip),
        _ => gather_rows::<2>(matrix, pitch, strip),
    }
}

/// The reverse of [`gather`].
#[multiversion(targets("x86_64+avx2+fma"))]
pub(crate) fn scatter(n: usize, strip: &mut [Complex], matrix: &mut [Complex], pitch: usize) {
    match strip_rows(n) {
        8 => scatter_rows::<8>(strip, matrix, pitch),
        4 => scatter_rows::<4>(strip, matrix, pitch),
        _ => scatter_rows::<2>(strip, matrix, pitch),
    }
}
