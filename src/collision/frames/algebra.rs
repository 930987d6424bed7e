//! The collision sums inside one frame, on the CPU.
//!
//! A frame is a stack of n × n slabs S[u, w], each small enough for the cache. Side 0 is the
//! direction u, whose matrices act on a slab from the left; side 1 is w, from the right.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::fft::aligned::Aligned;

pub(super) struct Algebra {
    n: usize,
    blocking: f64,
    line_weights: Vec<f64>,
    /// P.
    sums: [Vec<f64>; 2],
    /// The lower triangle of Γ.
    gram: [Mat<f64>; 2],
    /// M.
    linear: [Mat<f64>; 2],
    /// N.
    quadratic: [Mat<f64>; 2],
    product: Aligned<f64>,
}

/// out = left·S + S·rightᵀ, for row-major slabs.
fn apply_both(n: usize, [left, right]: &[Mat<f64>; 2], slab: &[f64], out: &mut [f64]) {
    let slab = MatRef::from_column_major_slice(slab, n, n);
    let mut out = MatMut::from_column_major_slice_mut(out, n, n);
    matmul(&mut out, Accum::Replace, slab, left.transpose(), 1.0, Par::Seq);
    matmul(&mut out, Accum::Add, right, slab, 1.0, Par::Seq);
}

impl Algebra {
    pub fn new(n: usize, blocking: f64, line_weights: &[f64]) -> Self {
        let matrices = || [Mat::zeros(n, n), Mat::zeros(n, n)];
        Self {
            n,
            blocking,
            line_weights: line_weights.to_vec(),
            sums: [vec![0.0; n], vec![0.0; n]],
            gram: matrices(),
            linear: matrices(),
            quadratic: matrices(),
            product: Aligned::new(n * n),
        }
    }

    /// Adds a slab to P and Γ.
    #[inline(always)]
    pub fn measure(&mut self, slab: &[f64]) {
        let [along_u, along_w] = &mut self.sums;
        for (row, sum) in slab.chunks_exact(self.n).zip(along_u) {
            along_w.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
            let (fours, rest) = row.as_chunks::<4>();
            let lanes = fours.iter().fold([0.0; 4], |sum, four| std::array::from_fn(|lane| sum[lane] + four[lane]));
            *sum += lanes.iter().chain(rest).sum::<f64>();
        }
        if self.blocking != 0.0 {
            let slab = MatRef::from_row_major_slice(slab, self.n, self.n);
            for (gram, rows) in self.gram.iter_mut().zip([slab, slab.transpose()]) {
                let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
                triangular::matmul(gram, lower, Accum::Add, rows, full, rows.transpose(), full, 1.0, Par::Seq);
            }
        }
    }

    /// Turns P and Γ into M and N, times each side's weight, and clears them for the next frame.
    pub fn assemble(&mut self, weights: [f64; 2]) {
        for (side, weight) in weights.into_iter().enumerate() {
            let (sums, gram) = (&mut self.sums[side], &mut self.gram[side]);
            for i in 0..self.n {
                let mut loss = 0.0;
                for a in (0..self.n).filter(|&a| a != i) {
                    let line = weight * self.line_weights[i.abs_diff(a)];
                    let blocked = self.blocking * gram[(i.max(a), i.min(a))];
                    self.linear[side][(i, a)] = line * (sums[i] - blocked);
                    self.quadratic[side][(i, a)] = line * self.blocking * (sums[a] - sums[i]);
                    loss += line * (sums[a] - blocked);
                }
                self.linear[side][(i, i)] = -loss;
            }
            sums.fill(0.0);
            gram.fill(0.0);
        }
    }

    /// Writes one slab of q, summed over both sides.
    #[inline(always)]
    pub fn collide(&mut self, slab: &[f64], q: &mut [f64]) {
        apply_both(self.n, &self.linear, slab, q);
        if self.blocking != 0.0 {
            apply_both(self.n, &self.quadratic, slab, &mut self.product);
            q.iter_mut().zip(slab).zip(self.product.iter()).for_each(|((q, f), product)| *q += f * product);
        }
    }
}
