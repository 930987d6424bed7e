//! Transforms of contiguous rows, and strips of columns laid out as rows.

use std::sync::Arc;

use num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use super::lookahead::Lookahead;
use super::real::Real;
use super::transpose::{MAX_STRIP_ROWS, Transposition, transpose};

/// The cache lines that arrive in the time that a kibibyte takes to transform.
const LINES_PER_KIB: usize = 12;

/// Unnormalised transforms of length n, on any whole number of rows.
#[derive(Clone)]
pub(crate) struct RowFft<T> {
    forward: Arc<dyn Fft<T>>,
    inverse: Arc<dyn Fft<T>>,
    scratch: Vec<Complex<T>>,
    pub ahead: Lookahead,
}

impl<T: Real> RowFft<T> {
    pub fn new(n: usize) -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(n);
        let inverse = planner.plan_fft_inverse(n);
        let scratch = zeros(forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len()));
        Self { forward, inverse, scratch, ahead: Lookahead::default() }
    }

    fn transform(&mut self, inverse: bool, input: &mut [Complex<T>], output: &mut [Complex<T>]) {
        let plan = if inverse { &self.inverse } else { &self.forward };
        let length = (1024 / size_of::<Complex<T>>()).next_multiple_of(plan.len());
        let mut done = 0;
        while !self.ahead.is_empty() && done + length < input.len() {
            self.ahead.fetch(LINES_PER_KIB * length * size_of::<Complex<T>>() / 1024);
            plan.process_outofplace_with_scratch(
                &mut input[done..done + length],
                &mut output[done..done + length],
                &mut self.scratch,
            );
            done += length;
        }
        self.ahead.fetch(LINES_PER_KIB);
        plan.process_outofplace_with_scratch(&mut input[done..], &mut output[done..], &mut self.scratch);
    }

    /// Writes the forward transform of each row to `output`, and leaves `input` undefined.
    #[inline]
    pub fn forward(&mut self, input: &mut [Complex<T>], output: &mut [Complex<T>]) {
        self.transform(false, input, output);
    }

    /// Writes the inverse transform of each row to `output`, and leaves `input` undefined.
    #[inline]
    pub fn inverse(&mut self, input: &mut [Complex<T>], output: &mut [Complex<T>]) {
        self.transform(true, input, output);
    }
}

pub(crate) fn zeros<T: Real>(length: usize) -> Vec<Complex<T>> {
    vec![Complex::default(); length]
}

/// Rows in a *strip*: an even divisor of n, such that two strips stay in the L1 cache, and their
/// columns are whole cache lines where n allows.
pub(crate) fn strip_rows(n: usize) -> usize {
    if n <= MAX_STRIP_ROWS { n } else { [8, 4, 10, 6].into_iter().find(|&rows| n.is_multiple_of(rows)).unwrap_or(2) }
}

/// Copies the first columns of a matrix of `n` rows, `pitch` apart, to the rows of a strip.
#[inline]
pub(crate) fn gather<T: Real>(n: usize, matrix: &[Complex<T>], pitch: usize, strip: &mut [Complex<T>]) {
    let columns = strip.len() / n;
    transpose(Transposition { from: matrix, from_pitch: pitch, to: strip, to_pitch: n, rows: n, columns });
}

/// The reverse of [`gather`].
#[inline]
pub(crate) fn scatter<T: Real>(n: usize, strip: &[Complex<T>], matrix: &mut [Complex<T>], pitch: usize) {
    transpose(Transposition {
        from: strip,
        from_pitch: n,
        to: matrix,
        to_pitch: pitch,
        rows: strip.len() / n,
        columns: n,
    });
}
