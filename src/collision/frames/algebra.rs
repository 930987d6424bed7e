//! The collision sums inside one frame, on the CPU.
//!
//! A frame is a stack of n × n slabs S[u, w], each small enough for the cache. Side 0 is the
//! direction u, whose matrices act on a slab from the left; side 1 is w, from the right.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::quadratic::{Quadratic, Scratch};
use crate::fft::aligned::Aligned;
use crate::fft::real::Real;
use crate::simd::{vectorised, zip2};

/// The length of what [`measure`] writes: n + 1 columns that hold the lower triangle of side 0's Γ and
/// the upper one of side 1's, and then each side's P.
pub(super) fn measured_length(n: usize) -> usize {
    n * (n + 3)
}

#[inline(always)]
fn add_rows<T: Real>(slabs: &[T], along_u: &mut [T], along_w: &mut [T]) {
    let n = along_u.len();
    for (row, u) in slabs.chunks_exact(n).zip((0..n).cycle()) {
        for (sum, &value) in along_w.iter_mut().zip(row) {
            *sum += value;
        }
        let (eights, rest) = row.as_chunks::<8>();
        let mut lanes = [T::default(); 8];
        for eight in eights.iter() {
            for (sum, &value) in lanes.iter_mut().zip(eight) {
                *sum += value;
            }
        }
        let [a, b, c, d, e, f, g, h] = lanes;
        along_u[u] += rest.iter().fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, &value| sum + value);
    }
}

/// P and Γ of some slabs. A classical gas needs no Γ.
pub(super) fn measure<T: Real>(n: usize, slabs: &[T], quantum: bool, measured: &mut [T]) {
    let (grams, sums) = measured.split_at_mut(n * (n + 1));
    sums.fill(T::default());
    let (along_u, along_w) = sums.split_at_mut(n);
    vectorised(
        #[inline(always)]
        || add_rows(slabs, along_u, along_w),
    );
    if !quantum {
        return;
    }
    let mut add = |first: usize, triangle, accum, rows: MatRef<'_, T>| {
        let gram = MatMut::from_column_major_slice_mut(&mut grams[first..first + n * n], n, n);
        let full = BlockStructure::Rectangular;
        triangular::matmul(gram, triangle, accum, rows, full, rows.transpose(), full, T::of(1.0), Par::Seq);
    };
    for (slab, accum) in slabs.chunks(n * n).zip([Accum::Replace].into_iter().chain(std::iter::repeat(Accum::Add))) {
        add(0, BlockStructure::TriangularLower, accum, MatRef::from_row_major_slice(slab, n, n));
    }
    add(n, BlockStructure::TriangularUpper, Accum::Replace, MatRef::from_column_major_slice(slabs, n, slabs.len() / n));
}

/// Column a of M, where P_a is `own`, and its part in each row's loss.
#[inline(always)]
fn fill_column<T: Real>([lines, sums, gram]: [&[T]; 3], own: T, blocking: T, linear: &mut [T], losses: &mut [T]) {
    for ((linear, loss), ((&line, &sum), &gram)) in linear.iter_mut().zip(losses).zip(lines.iter().zip(sums).zip(gram))
    {
        *linear = line * (sum - blocking * gram);
        *loss += line * (own - blocking * gram);
    }
}

/// M and N of one frame.
pub(super) struct Matrices<T> {
    n: usize,
    /// M of each side, by columns.
    linear: [Aligned<T>; 2],
    /// The matrix N of the quadratic term F ∘ (N F). A classical gas has none.
    quadratic: Option<Quadratic<T>>,
}

impl<T: Real> Matrices<T> {
    pub fn new(n: usize, quantum: bool) -> Self {
        Self { n, linear: [Aligned::new(n * n), Aligned::new(n * n)], quadratic: quantum.then(|| Quadratic::new(n)) }
    }

    /// Makes M and N from the sum of what was measured of each group of slabs, times each side's weight.
    pub fn assemble(&mut self, measured: &mut [T], line_weights: &[f64], weights: [f64; 2], blocking: f64) {
        let n = self.n;
        let blocking = T::of(blocking);
        let (total, others) = measured.split_at_mut(measured_length(n));
        let quantum = self.quadratic.is_some();
        let needed = if quantum { 0 } else { n * (n + 1) };
        for other in others.chunks(total.len()) {
            zip2(&mut total[needed..], &other[needed..], |sum, term| *sum += term);
        }
        let (grams, sums) = total.split_at(n * (n + 1));
        let mut gram = vec![T::default(); n];
        let mut losses = vec![T::default(); n];
        for (side, weight) in weights.into_iter().enumerate() {
            let sums = &sums[side * n..][..n];
            let linear = &mut *self.linear[side];
            if let Some(quadratic) = &mut self.quadratic {
                quadratic.set_side(side, sums, T::of(weight) * blocking);
            }
            // W by i − a, from 1 − n up.
            let lines: Vec<T> =
                (1..2 * n).map(|at| T::of(if at == n { 0.0 } else { weight * line_weights[at.abs_diff(n)] })).collect();
            losses.fill(T::default());
            for (a, linear) in linear.chunks_exact_mut(n).enumerate() {
                if quantum {
                    // One part of Γ's column is stored as such, and the other as a row.
                    let (own, across) = if side == 0 { (a..n, 0..a) } else { (0..a + 1, a + 1..n) };
                    gram[own.clone()].copy_from_slice(&grams[(a + side) * n..][own]);
                    for i in across {
                        gram[i] = grams[(i + side) * n + a];
                    }
                }
                vectorised(
                    #[inline(always)]
                    || fill_column([&lines[n - 1 - a..], sums, &gram], sums[a], blocking, linear, &mut losses),
                );
            }
            for (entry, &loss) in linear.iter_mut().step_by(n + 1).zip(&losses) {
                *entry = -loss;
            }
        }
    }

    /// Adds left·S + S·rightᵀ to the quadratic term for each row-major slab, or writes it if there is no such term.
    fn apply_linear(&self, slabs: &[T], out: &mut [T]) {
        let accum = if self.quadratic.is_some() { Accum::Add } else { Accum::Replace };
        let n = self.n;
        let rows = slabs.len() / self.n;
        let one = T::of(1.0);
        let [left, right] = self.linear.each_ref().map(|matrix| MatRef::from_column_major_slice(matrix, n, n));
        let slabs = MatRef::from_column_major_slice(slabs, n, rows);
        let mut out = MatMut::from_column_major_slice_mut(out, n, rows);
        matmul(&mut out, accum, right, slabs, one, Par::Seq);
        for first in (0..rows).step_by(n) {
            matmul(
                out.as_mut().subcols_mut(first, n),
                Accum::Add,
                slabs.subcols(first, n),
                left.transpose(),
                one,
                Par::Seq,
            );
        }
    }

    /// Writes q of a 2D frame, summed over both sides.
    pub fn collide_plane(&self, slab: &[T], q: &mut [T]) {
        if let Some(quadratic) = &self.quadratic {
            quadratic.write_plane(slab, q);
        }
        self.apply_linear(slab, q);
    }

    /// Writes q of two slabs of a 3D frame, summed over both sides.
    pub fn collide_pair(&self, slabs: &[T], scratch: &mut Scratch<T>, q: &mut [T]) {
        if let Some(quadratic) = &self.quadratic {
            quadratic.write_pair(slabs, scratch, q);
        }
        self.apply_linear(slabs, q);
    }
}
