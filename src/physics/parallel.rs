//! Passes over long vectors on every thread, with results that do not depend on their number.

use rayon::prelude::*;

use super::max_norm;
use crate::simd;

/// The fewest values that are worth handing to another thread.
pub(crate) const PIECE: usize = 1 << 14;

/// The fewest items of this length that are worth handing to another thread.
pub(crate) fn grain(length: usize) -> usize {
    PIECE.div_ceil(length)
}

/// The sum of some arrays, in their order.
pub(crate) fn total<const K: usize>(parts: impl IndexedParallelIterator<Item = [f64; K]>) -> [f64; K] {
    parts.collect::<Vec<_>>().iter().fold([0.0; K], |sum, part| std::array::from_fn(|k| sum[k] + part[k]))
}

pub(crate) fn sums<const K: usize>(a: &[f64], b: &[f64], terms: impl Fn(f64, f64) -> [f64; K] + Sync) -> [f64; K] {
    total(a.par_chunks(PIECE).zip(b.par_chunks(PIECE)).map(|(a, b)| simd::sums(a, b, &terms)))
}

/// max |a − b|, or NaN.
pub(crate) fn gap(a: &[f64], b: &[f64]) -> f64 {
    let parts = a.par_chunks(PIECE).zip(b.par_chunks(PIECE)).map(|(a, b)| simd::highest(a, b, |a, b| a - b));
    max_norm(parts.collect::<Vec<_>>())
}

/// max |value|, or NaN.
pub(crate) fn peak(values: &[f64]) -> f64 {
    max_norm(values.par_chunks(PIECE).map(simd::largest).collect::<Vec<_>>())
}

/// The first place at which |value| is largest, and that modulus, if it is a normal number.
pub(crate) fn place_of_peak(values: &[f64]) -> Option<(usize, f64)> {
    let peaks: Vec<f64> = values.par_chunks(PIECE).map(simd::largest).collect();
    let peak = Some(max_norm(peaks.iter().copied())).filter(|peak| peak.is_normal())?;
    let start = PIECE * peaks.iter().position(|&own| own == peak)?;
    Some((start + values[start..].iter().position(|value| value.abs() == peak)?, peak))
}

/// A vector of zeros. Each thread clears the part that it is likely to fill.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    rayon::iter::repeat_n(0.0, length).with_min_len(PIECE).collect()
}

/// Replaces each value with a function of it and of those at its place in some other vectors.
#[inline(always)]
pub(crate) fn update<const K: usize>(
    values: &mut [f64],
    others: [&[f64]; K],
    function: impl Fn(f64, [f64; K]) -> f64 + Sync + Copy,
) {
    values
        .par_chunks_mut(PIECE)
        .enumerate()
        .for_each(|(index, piece)| simd::update(piece, others.map(|other| &other[index * PIECE..]), function));
}

/// Hands `work` the same stretch of two vectors to change and of some to read, short enough to stay in the
/// L1 cache from one loop over it to the next. Returns what it gives for each stretch.
pub(crate) fn update_two<const K: usize, R: Send>(
    first: &mut [f64],
    second: &mut [f64],
    others: [&[f64]; K],
    work: impl Fn(&mut [f64], &mut [f64], [&[f64]; K]) -> R + Sync,
) -> Vec<R> {
    const STRETCH: usize = 512;
    let stretches = first.par_chunks_mut(STRETCH).zip(second.par_chunks_mut(STRETCH)).enumerate();
    let each = stretches.with_min_len(grain(STRETCH)).map(|(index, (first, second))| {
        work(first, second, others.map(|other| &other[index * STRETCH..other.len().min((index + 1) * STRETCH)]))
    });
    each.collect()
}

/// A function of the values at each place in some vectors of one length.
#[inline(always)]
pub(crate) fn combine<const K: usize>(
    vectors: [&[f64]; K],
    function: impl Fn([f64; K]) -> f64 + Sync + Copy,
) -> Vec<f64> {
    let mut combined = zeros(vectors[0].len());
    update(
        &mut combined,
        vectors,
        #[inline(always)]
        move |_, values| function(values),
    );
    combined
}
