//! The term F ∘ (N F) of a frame on the CPU, with no matrix product.
//!
//! N[i, a] = α W[i, a] (P_a − P_i). In 2D W is 1, so N has rank two. In 3D W is |i − a| but for the nearest two rows, so
//! N F follows from running sums of F and of P·F.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex;

use super::plan::KINK_CORRECTIONS;
use crate::fft::aligned::Aligned;
use crate::fft::real::Real;
use crate::fft::transpose::{Transposition, transpose};
use crate::simd::{vectorised, zip2, zip3};

/// The columns whose running sums fit the registers together.
const WIDE: usize = 16;
/// The columns that are left over from groups of [`WIDE`] go so many at a time. This divides any row of two slabs.
const NARROW: usize = 4;

/// Three slabs, each of which holds two real ones as its parts.
pub(super) struct Scratch<T>([Aligned<Complex<T>>; 3]);

impl<T: Real> Scratch<T> {
    pub fn new(n: usize) -> Self {
        Self([(); 3].map(|()| Aligned::new(n * n)))
    }
}

/// Two sums of a quantity X over the rows a that a sweep has passed, in some columns.
#[derive(Clone, Copy)]
struct RunningSums<T, const WIDTH: usize> {
    /// Σ X.
    total: [T; WIDTH],
    /// Σ |i − a|·X, for the next row i.
    by_distance: [T; WIDTH],
}

impl<T: Real, const WIDTH: usize> RunningSums<T, WIDTH> {
    #[inline(always)]
    fn add(&mut self, column: usize, value: T) {
        self.total[column] += value;
        self.by_distance[column] += self.total[column];
    }
}

/// A row of F in some columns, and its P.
#[derive(Clone, Copy)]
struct PassedRow<T, const WIDTH: usize> {
    values: [T; WIDTH],
    sum: T,
}

/// What a sweep across the rows remembers of those that it has passed.
struct Running<T, const WIDTH: usize> {
    /// The sums of F.
    plain: RunningSums<T, WIDTH>,
    /// The sums of P·F.
    weighted: RunningSums<T, WIDTH>,
    last: PassedRow<T, WIDTH>,
    before_last: PassedRow<T, WIDTH>,
}

impl<T: Real, const WIDTH: usize> Running<T, WIDTH> {
    #[inline(always)]
    fn new() -> Self {
        let zeros = [T::zero(); WIDTH];
        let sums = RunningSums { total: zeros, by_distance: zeros };
        let row = PassedRow { values: zeros, sum: T::zero() };
        Self { plain: sums, weighted: sums, last: row, before_last: row }
    }

    /// Adds to `out` what the rows so far give to the next row, and then passes that row. `sum` is its P.
    #[inline(always)]
    fn pass(&mut self, row: &[T], sum: T, out: &mut [T]) {
        let mut values = [T::zero(); WIDTH];
        values.copy_from_slice(&row[..WIDTH]);
        let nearest = T::of(KINK_CORRECTIONS[0]) * (self.last.sum - sum);
        let next = T::of(KINK_CORRECTIONS[1]) * (self.before_last.sum - sum);
        for (column, out) in out[..WIDTH].iter_mut().enumerate() {
            let correction = nearest * self.last.values[column] + next * self.before_last.values[column];
            *out += self.weighted.by_distance[column] - sum * self.plain.by_distance[column] + correction;
            self.plain.add(column, values[column]);
            self.weighted.add(column, sum * values[column]);
        }
        self.before_last = self.last;
        self.last = PassedRow { values, sum };
    }
}

/// Adds N F in some columns from `first` on: a sweep down gives the rows a < i, and a sweep up the others.
#[inline(always)]
fn add_columns<T: Real, const WIDTH: usize>(sums: &[T], first: usize, slab: &[T], out: &mut [T]) {
    let pitch = 2 * sums.len();
    let mut down = Running::<T, WIDTH>::new();
    for (i, &sum) in sums.iter().enumerate() {
        down.pass(&slab[i * pitch + first..], sum, &mut out[i * pitch + first..]);
    }
    let mut up = Running::<T, WIDTH>::new();
    for (i, &sum) in sums.iter().enumerate().rev() {
        up.pass(&slab[i * pitch + first..], sum, &mut out[i * pitch + first..]);
    }
}

/// Adds N F for both parts of a slab, where i numbers its rows.
fn add_across_rows<T: Real>(sums: &[T], slab: &[Complex<T>], out: &mut [Complex<T>]) {
    let slab: &[T] = cast_slice(slab);
    let out: &mut [T] = cast_slice_mut(out);
    let columns = 2 * sums.len();
    let wide = columns / WIDE * WIDE;
    vectorised(
        #[inline(always)]
        || {
            for first in (0..wide).step_by(WIDE) {
                add_columns::<T, WIDE>(sums, first, slab, out);
            }
            for first in (wide..columns).step_by(NARROW) {
                add_columns::<T, NARROW>(sums, first, slab, out);
            }
        },
    );
}

/// A square matrix times a vector.
fn times<T: Real>(matrix: MatRef<'_, T>, vector: &[T]) -> Vec<T> {
    let n = vector.len();
    let mut product = vec![T::zero(); n];
    let column = MatMut::from_column_major_slice_mut(&mut product, n, 1);
    matmul(column, Accum::Replace, matrix, MatRef::from_column_major_slice(vector, n, 1), T::of(1.0), Par::Seq);
    product
}

/// N of one frame.
pub(super) struct Quadratic<T> {
    /// P of each side.
    sums: [Vec<T>; 2],
    /// The row sums P of each side, times α and the side's weight.
    scaled: [Vec<T>; 2],
}

impl<T: Real> Quadratic<T> {
    pub fn new(n: usize) -> Self {
        let both = || [vec![T::zero(); n], vec![T::zero(); n]];
        Self { sums: both(), scaled: both() }
    }

    /// `factor` is α times the side's weight.
    pub fn set_side(&mut self, side: usize, sums: &[T], factor: T) {
        self.sums[side].copy_from_slice(sums);
        zip2(&mut self.scaled[side], sums, move |scaled, sum| *scaled = factor * sum);
    }

    /// Writes F ∘ (N F) for the one slab of a 2D frame, summed over both sides. There Σ_a F[a] is P of the other side.
    pub fn write_plane(&self, slab: &[T], q: &mut [T]) {
        let [row_sums, column_sums] = &self.sums;
        let [scaled_rows, scaled_columns] = &self.scaled;
        let n = row_sums.len();
        let matrix = MatRef::from_row_major_slice(slab, n, n);
        let weighted_columns = times(matrix.transpose(), scaled_rows);
        let weighted_rows = times(matrix, scaled_columns);
        for (u, (q, row)) in q.chunks_exact_mut(n).zip(slab.chunks_exact(n)).enumerate() {
            let scaled_row = scaled_rows[u];
            let row_sum = row_sums[u];
            let weighted_row = weighted_rows[u];
            zip3(q, &weighted_columns, column_sums, move |q, weighted, sum| *q = weighted - scaled_row * sum);
            zip3(q, scaled_columns, row, move |q, scaled, f| *q = f * (*q + weighted_row - scaled * row_sum));
        }
    }

    /// Writes F ∘ (N F) for two slabs of a 3D frame, summed over both sides.
    pub fn write_pair(&self, slabs: &[T], scratch: &mut Scratch<T>, q: &mut [T]) {
        let n = self.sums[0].len();
        let [pair, product, turned] = &mut scratch.0;
        zip3(pair, slabs, &slabs[n * n..], |pair, first, second| *pair = Complex::new(first, second));

        // Sums run across rows, so side 1 works on the transpose.
        transpose(Transposition::square(n, pair, product));
        turned.fill(Complex::default());
        add_across_rows(&self.scaled[1], product, turned);
        transpose(Transposition::square(n, turned, product));
        add_across_rows(&self.scaled[0], pair, product);

        let (first, second) = q.split_at_mut(n * n);
        zip3(first, slabs, product, |q, f, product| *q = f * product.re);
        zip3(second, &slabs[n * n..], product, |q, f, product| *q = f * product.im);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::relative_error;

    /// The term by its definition, for any number of slabs.
    fn defined(slabs: &[f64], sums: [&[f64]; 2], factors: [f64; 2], line_weight: fn(usize) -> f64) -> Vec<f64> {
        let n = sums[0].len();
        let entry = |side: usize, i: usize, a: usize| {
            factors[side] * line_weight(i.abs_diff(a)) * (sums[side][a] - sums[side][i])
        };
        let mut q = Vec::new();
        for slab in slabs.chunks(n * n) {
            for (at, f) in slab.iter().enumerate() {
                let (u, w) = (at / n, at % n);
                let term = |a: usize| entry(0, u, a) * slab[a * n + w] + entry(1, w, a) * slab[u * n + a];
                q.push(f * (0..n).map(term).sum::<f64>());
            }
        }
        q
    }

    #[test]
    fn both_forms_are_the_matrix_product_for_whole_and_broken_groups_of_columns() {
        let corrected = |m: usize| m as f64 + if (1..=2).contains(&m) { KINK_CORRECTIONS[m - 1] } else { 0.0 };
        for n in [8, 10, 12, 30, 32] {
            let slabs: Vec<f64> = (0..2 * n * n).map(|at| (at * at % 101) as f64 / 101.0).collect();
            let first = &slabs[..n * n];
            let row_sums: Vec<f64> = first.chunks(n).map(|row| row.iter().sum()).collect();
            let column_sums: Vec<f64> = (0..n).map(|w| first[w..].iter().step_by(n).sum()).collect();
            let factors = [0.7, -1.9];
            let mut quadratic = Quadratic::new(n);
            quadratic.set_side(0, &row_sums, factors[0]);
            quadratic.set_side(1, &column_sums, factors[1]);
            let mut q = vec![f64::NAN; 2 * n * n];
            quadratic.write_pair(&slabs, &mut Scratch::new(n), &mut q);
            assert!(relative_error(&q, &defined(&slabs, [&row_sums, &column_sums], factors, corrected)) < 1e-13, "{n}");
            q.truncate(n * n);
            quadratic.write_plane(first, &mut q);
            assert!(relative_error(&q, &defined(first, [&row_sums, &column_sums], factors, |_| 1.0)) < 1e-13, "{n}");
        }
    }
}
