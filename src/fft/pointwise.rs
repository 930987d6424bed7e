//! Products of strips, in vector instructions chosen at run time.
//!
//! Left to itself the compiler splits complex numbers into real and imaginary vectors and joins
//! them again, and the shuffles cost more than the arithmetic. A strip has a multiple of four
//! values, which is a whole number of the widest vectors in use.

use num_complex::Complex64 as Complex;
use pulp::{Arch, Simd, WithSimd};

/// What a strip is multiplied by. It may be longer than the strip.
#[derive(Clone, Copy)]
pub(crate) enum Factor<'a> {
    Real(&'a [f64]),
    Complex(&'a [Complex]),
    Conjugate(&'a [Complex]),
}

/// Where the other operand comes from, and where the product goes.
enum Flow<'a> {
    InPlace,
    From(&'a [Complex]),
    Adding(&'a [Complex]),
}

struct Product<'a> {
    strip: &'a mut [Complex],
    flow: Flow<'a>,
    factor: Factor<'a>,
}

#[inline(always)]
fn run<S: Simd>(simd: S, strip: &mut [Complex], flow: Flow<'_>, factors: impl Iterator<Item = S::c64s>) {
    let pairs = S::as_mut_simd_c64s(strip).0.iter_mut().zip(factors);
    match flow {
        Flow::InPlace => {
            for (value, factor) in pairs {
                *value = simd.mul_c64s(factor, *value);
            }
        }
        Flow::From(source) => {
            for ((value, factor), &source) in pairs.zip(S::as_simd_c64s(source).0) {
                *value = simd.mul_c64s(factor, source);
            }
        }
        Flow::Adding(source) => {
            for ((value, factor), &source) in pairs.zip(S::as_simd_c64s(source).0) {
                *value = simd.mul_add_c64s(factor, source, *value);
            }
        }
    }
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, flow, factor } = self;
        debug_assert!(strip.len().is_multiple_of(S::C64_LANES));
        match factor {
            Factor::Complex(factors) => run(simd, strip, flow, S::as_simd_c64s(factors).0.iter().copied()),
            Factor::Conjugate(factors) => run(
                simd,
                strip,
                flow,
                S::as_simd_c64s(factors).0.iter().map(
                    #[inline(always)]
                    |&factor| simd.conj_c64s(factor),
                ),
            ),
            Factor::Real(factors) => run(
                simd,
                strip,
                flow,
                factors.chunks_exact(S::C64_LANES).map(
                    #[inline(always)]
                    |reals| {
                        let mut widened: S::c64s = bytemuck::Zeroable::zeroed();
                        let lanes: &mut [Complex] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut widened));
                        lanes.iter_mut().zip(reals).for_each(|(lane, &real)| lane.re = real);
                        widened
                    },
                ),
            ),
        }
    }
}

/// strip ← strip·factor.
pub(crate) fn multiply(strip: &mut [Complex], factor: Factor<'_>) {
    Arch::new().dispatch(Product { strip, flow: Flow::InPlace, factor });
}

/// strip ← source·factor.
pub(crate) fn set_product(strip: &mut [Complex], source: &[Complex], factor: Factor<'_>) {
    Arch::new().dispatch(Product { strip, flow: Flow::From(source), factor });
}

/// strip ← strip + source·factor.
pub(crate) fn add_product(strip: &mut [Complex], source: &[Complex], factor: Factor<'_>) {
    Arch::new().dispatch(Product { strip, flow: Flow::Adding(source), factor });
}
