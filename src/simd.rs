//! Loops in the widest vector instructions that the processor has.

use pulp::Arch;

/// Runs a loop that is compiled for each set of vector instructions. The closure, and all that it
/// calls, must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// Visits the values of a strip beside those of two other slices, in a loop that the compiler may
/// vectorise, since as arguments the three cannot overlap.
#[inline(always)]
fn each<A, B: Copy, C: Copy>(strip: &mut [A], b: &[B], c: &[C], visit: impl Fn(&mut A, B, C)) {
    for ((a, &b), &c) in strip.iter_mut().zip(b).zip(c) {
        visit(a, b, c);
    }
}

/// `visit` must be `#[inline(always)]`, or short enough to be inlined anyway.
#[inline(always)]
pub(crate) fn zip3<A, B: Copy, C: Copy>(strip: &mut [A], b: &[B], c: &[C], visit: impl Fn(&mut A, B, C)) {
    vectorised(
        #[inline(always)]
        || each(strip, b, c, visit),
    );
}

/// As [`zip3`], with one other slice.
#[inline(always)]
pub(crate) fn zip2<A, B: Copy>(strip: &mut [A], b: &[B], visit: impl Fn(&mut A, B)) {
    zip3(
        strip,
        b,
        b,
        #[inline(always)]
        move |a, b, _| visit(a, b),
    );
}

/// Replaces each value with a function of it and of those at its place in some other slices.
#[inline(always)]
pub(crate) fn update<const K: usize>(values: &mut [f64], others: [&[f64]; K], function: impl Fn(f64, [f64; K]) -> f64) {
    #[inline(always)]
    fn fill<const K: usize>(values: &mut [f64], mut others: [&[f64]; K], function: impl Fn(f64, [f64; K]) -> f64) {
        for other in &mut others {
            *other = &other[..values.len()];
        }
        for (at, value) in values.iter_mut().enumerate() {
            let mut given = [0.0; K];
            for (given, other) in given.iter_mut().zip(&others) {
                *given = other[at];
            }
            *value = function(*value, given);
        }
    }
    vectorised(
        #[inline(always)]
        || fill(values, others, function),
    );
}

/// The sum of a term over two slices, in an order that does not depend on the processor. It is for use
/// inside [`vectorised`].
#[inline(always)]
pub(crate) fn sum(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (b, b_rest) = b[..a.len()].as_chunks::<8>();
    let (a, a_rest) = a.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).chain(lanes).sum()
}

/// The [`sum`] of each of a few terms. For five, this takes over twice as long as a call of `sum` for each.
#[inline(always)]
pub(crate) fn sums<const K: usize>(a: &[f64], b: &[f64], terms: impl Fn(f64, f64) -> [f64; K]) -> [f64; K] {
    vectorised(
        #[inline(always)]
        || {
            let mut sums = [0.0; K];
            for (k, total) in sums.iter_mut().enumerate() {
                *total = sum(
                    a,
                    b,
                    #[inline(always)]
                    |a, b| terms(a, b)[k],
                );
            }
            sums
        },
    )
}

/// The largest modulus of a term over two slices, or NaN if there is one: its bits are the highest.
#[inline(always)]
pub(crate) fn highest<T: Copy>(a: &[T], b: &[T], term: impl Fn(T, T) -> f64) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut bits = 0;
            for (&a, &b) in a.iter().zip(b) {
                bits = bits.max(term(a, b).abs().to_bits() as i64);
            }
            f64::from_bits(bits as u64)
        },
    )
}

/// max |value|, on this thread.
pub(crate) fn largest(values: &[f64]) -> f64 {
    highest(values, values, |value, _| value)
}
