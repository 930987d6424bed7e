//! Two real 3D fields in the space of one complex field.
//!
//! Each needs only k_z ≥ 0. They are held *apart* while they are shifted: the first in the rows k_z of a slab, and i times
//! the second in the rows −k_z, with its k_z = 0 in the Nyquist row. A shift is then a plain product. Sums and differences of
//! those rows join the two as the parts of one complex field.

use num_complex::Complex;

use crate::fft::real::Real;
use crate::fft::region::runs;
use crate::fft::rows::strip_rows;
use crate::simd::{vectorised, zip2};

/// Which of two fields a row holds while they are apart, and the row's k_z.
pub(super) fn content_of(row: usize, n: usize) -> (usize, usize) {
    if row < n / 2 { (0, row) } else { (1, (n - row) % (n / 2)) }
}

/// Replaces the rows k_z and −k_z of a plane, in the flagged strips, with a function of the two.
#[inline(always)]
fn combine_rows<T: Real>(
    n: usize,
    plane: &mut [Complex<T>],
    strips: &[bool],
    combine: impl Fn(Complex<T>, Complex<T>) -> [Complex<T>; 2],
) {
    #[inline(always)]
    fn combine_run<V: Copy>(first: &mut [V], second: &mut [V], combine: impl Fn(V, V) -> [V; 2]) {
        for (first, second) in first.iter_mut().zip(second) {
            [*first, *second] = combine(*first, *second);
        }
    }
    let (lower, upper) = plane.split_at_mut(n * n / 2);
    for ys in runs(strips, true, strip_rows(n)) {
        vectorised(
            #[inline(always)]
            || {
                for (first, second) in lower[n..].chunks_exact_mut(n).zip(upper.chunks_exact_mut(n).rev()) {
                    combine_run(&mut first[ys.clone()], &mut second[ys.clone()], &combine);
                }
            },
        );
    }
}

/// Makes one complex field of two real ones that are apart.
pub(super) fn join<T: Real>(n: usize, plane: &mut [Complex<T>], strips: &[bool]) {
    combine_rows(n, plane, strips, |first, second| [first + second, (first - second).conj()]);
    let (lower, upper) = plane.split_at_mut(n * n / 2);
    zip2(&mut lower[..n], upper, |first, second| *first += second);
    upper[..n].fill(Complex::default());
}

/// Takes a complex field apart, which doubles it.
pub(super) fn part<T: Real>(n: usize, plane: &mut [Complex<T>], strips: &[bool]) {
    combine_rows(n, plane, strips, |own, opposite| [own + opposite.conj(), own - opposite.conj()]);
    let (lower, upper) = plane.split_at_mut(n * n / 2);
    zip2(&mut upper[..n], lower, |second, own| *second = own - own.conj());
    for first in &mut lower[..n] {
        *first += first.conj();
    }
}
