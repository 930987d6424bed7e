//! f32 and f64 behind one trait, so that the CPU path has one source.

use bytemuck::Pod;
use num_complex::{Complex, Complex64};
use num_traits::{Float, NumAssign};
use pulp::Simd;

pub(crate) trait Real: rustfft::FftNum + faer::traits::RealField + Float + NumAssign + Pod + Default {
    /// Complex numbers that fill a register.
    type Vector<S: Simd>: Pod;
    /// Beside a peak of 1, a smaller value counts for nothing, and its cube would be subnormal and slow.
    const NEGLIGIBLE: f64;

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a·b + c.
    fn times_plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    fn conjugate<S: Simd>(simd: S, a: Self::Vector<S>) -> Self::Vector<S>;

    fn complex(value: Complex64) -> Complex<Self> {
        Complex::new(Self::of(value.re), Self::of(value.im))
    }

    /// A value of a field whose peak is about 1.
    #[inline(always)]
    fn flushed(value: f64) -> Self {
        Self::of(if value.abs() < Self::NEGLIGIBLE { 0.0 } else { value })
    }
}

macro_rules! real {
    ($real:ty, $negligible:literal, $vector:ident, $times:ident, $times_plus:ident, $conjugate:ident) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;
            const NEGLIGIBLE: f64 = $negligible;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn times<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$times(a, b)
            }

            #[inline(always)]
            fn times_plus<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$times_plus(a, b, c)
            }

            #[inline(always)]
            fn conjugate<S: Simd>(simd: S, a: S::$vector) -> S::$vector {
                simd.$conjugate(a)
            }
        }
    };
}

real!(f32, 1e-12, c32s, mul_c32s, mul_add_c32s, conj_c32s);
real!(f64, 1e-100, c64s, mul_c64s, mul_add_c64s, conj_c64s);
