//! Products of strips, in vector instructions chosen at run time.
//!
//! Left to itself the compiler splits complex numbers into real and imaginary vectors and joins
//! them again, and the shuffles cost more than the arithmetic.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::Complex;
use pulp::{Arch, Scalar, Simd, WithSimd};

use super::real::Real;

/// What a strip is multiplied by. It may be longer than the strip.
#[derive(Clone, Copy)]
pub(crate) enum Factor<'a, T> {
    Complex(&'a [Complex<T>]),
    Conjugate(&'a [Complex<T>]),
}

/// Where the other operand comes from, and where the product goes.
#[derive(Clone, Copy)]
enum Flow<'a, T> {
    InPlace,
    From(&'a [Complex<T>]),
    Adding(&'a [Complex<T>]),
}

struct Product<'a, T> {
    strip: &'a mut [Complex<T>],
    flow: Flow<'a, T>,
    factor: Factor<'a, T>,
}

#[inline(always)]
fn vectors<T: Real, S: Simd>(values: &[Complex<T>]) -> impl Iterator<Item = T::Vector<S>> {
    cast_slice::<_, u8>(values).chunks_exact(size_of::<T::Vector<S>>()).map(pod_read_unaligned)
}

impl<T: Real> Product<'_, T> {
    #[inline(always)]
    fn by<S: Simd>(&mut self, simd: S, start: usize, factors: impl Iterator<Item = T::Vector<S>>) {
        let bytes = cast_slice_mut::<_, u8>(&mut self.strip[start..]);
        let pairs = bytes.chunks_exact_mut(size_of::<T::Vector<S>>()).zip(factors);
        match self.flow {
            Flow::InPlace => {
                for (value, factor) in pairs {
                    value.copy_from_slice(bytes_of(&T::times(simd, factor, pod_read_unaligned(value))));
                }
            }
            Flow::From(source) => {
                for ((value, factor), source) in pairs.zip(vectors::<T, S>(&source[start..])) {
                    value.copy_from_slice(bytes_of(&T::times(simd, factor, source)));
                }
            }
            Flow::Adding(source) => {
                for ((value, factor), source) in pairs.zip(vectors::<T, S>(&source[start..])) {
                    value.copy_from_slice(bytes_of(&T::times_plus(simd, factor, source, pod_read_unaligned(value))));
                }
            }
        }
    }

    /// Does the whole vectors from `start` on.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, start: usize) {
        match self.factor {
            Factor::Complex(factors) => self.by(simd, start, vectors::<T, S>(&factors[start..])),
            Factor::Conjugate(factors) => self.by(
                simd,
                start,
                vectors::<T, S>(&factors[start..]).map(
                    #[inline(always)]
                    |factor| T::conjugate(simd, factor),
                ),
            ),
        }
    }
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let left = self.strip.len() % (size_of::<T::Vector<S>>() / size_of::<Complex<T>>());
        self.run(simd, 0);
        if left > 0 {
            self.run(Scalar::new(), self.strip.len() - left);
        }
    }
}

/// strip ← strip·factor.
pub(crate) fn multiply<T: Real>(strip: &mut [Complex<T>], factor: Factor<'_, T>) {
    Arch::new().dispatch(Product { strip, flow: Flow::InPlace, factor });
}

/// strip ← source·factor.
pub(crate) fn set_product<T: Real>(strip: &mut [Complex<T>], source: &[Complex<T>], factor: Factor<'_, T>) {
    Arch::new().dispatch(Product { strip, flow: Flow::From(source), factor });
}

/// strip ← strip + source·factor.
pub(crate) fn add_product<T: Real>(strip: &mut [Complex<T>], source: &[Complex<T>], factor: Factor<'_, T>) {
    Arch::new().dispatch(Product { strip, flow: Flow::Adding(source), factor });
}
