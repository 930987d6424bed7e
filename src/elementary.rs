//! Elementary functions with no branch and no call, so that a loop over them can be vectorised.

/// ln |x|, or about −709 for 0 and what is subnormal. The system's cannot be vectorised, and would take
/// half the time of a step's diagnostics.
#[inline(always)]
pub(crate) fn log_modulus(x: f64) -> f64 {
    // |x| = 2^e·m with m between √½ and √2, and ln m = 2·artanh s.
    let bits = x.abs().to_bits();
    let floor = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let biased = (bits + (1.0_f64.to_bits() - floor)) >> 52;
    let mantissa = f64::from_bits(bits.wrapping_sub(biased << 52).wrapping_add(1.0_f64.to_bits()));
    let exponent = f64::from_bits(biased | 0x4330 << 48) - (4_503_599_627_370_496.0 + 1023.0);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let x = s * s;
    let x2 = s * s * (s * s);
    let low = (2.0 + x * (2.0 / 3.0)) + x2 * (0.4 + x * (2.0 / 7.0));
    let high =
        (2.0 / 9.0 + x * (2.0 / 11.0)) + x2 * ((2.0 / 13.0 + x * (2.0 / 15.0)) + x2 * (2.0 / 17.0 + x * (2.0 / 19.0)));
    exponent * std::f64::consts::LN_2 + s * (low + x2 * x2 * high)
}

/// eˣ − `offset` for |x| up to 700, in a form that can be vectorised. With an offset of 1 it is exact for small x too.
#[inline(always)]
pub(crate) fn exp_minus(x: f64, offset: f64) -> f64 {
    /// Adding this rounds to an integer, which the low bits of the sum then hold.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    /// ln 2 in two parts, of which the first has an exact product with any such integer.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

    // x = k·ln 2 + r, with |r| up to ½·ln 2.
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let power = f64::from_bits((rounded.to_bits() << 52).wrapping_add(1.0_f64.to_bits()));
    let r = x - k * LN_2[0] - k * LN_2[1];

    // Taylor's series of eʳ − 1, to r¹³.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5_040.0)) + r2 * (1.0 / 40_320.0 + r * (1.0 / 362_880.0));
    let high =
        (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0)) + r2 * (1.0 / 479_001_600.0 + r * (1.0 / 6_227_020_800.0));
    power * (r + r2 * (low + r4 * (middle + r4 * high))) + (power - offset)
}

/// The angle whose tangent is y/x, for two numbers that are not negative, in a form that can be vectorised.
#[inline(always)]
pub(crate) fn angle_of(y: f64, x: f64) -> f64 {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

    // The angle is taken from the nearest of 0, π/4 and π/2, which leaves a tangent of at most √2 − 1.
    let is_flat = y <= (SQRT_2 - 1.0) * x;
    let is_steep = x <= (SQRT_2 - 1.0) * y;
    let [base, rise, run] = match (is_flat, is_steep) {
        (true, _) => [0.0, y, x],
        (_, true) => [FRAC_PI_2, -x, y],
        _ => [FRAC_PI_4, y - x, y + x],
    };
    let tangent = rise / run;

    // Gregory's series, as two sums in the fourth power.
    let square = tangent * tangent;
    let fourth = square * square;
    let mut added = 0.0;
    let mut taken = 0.0;
    for term in [37.0, 33.0, 29.0, 25.0, 21.0, 17.0, 13.0, 9.0, 5.0, 1.0] {
        added = added * fourth + 1.0 / term;
        taken = taken * fourth + 1.0 / (term + 2.0);
    }
    base + tangent * (added - square * taken)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn the_exponential_is_the_systems(far in -700.0..700.0_f64, near in -2.0..2.0_f64, tiny in -1e-9..1e-9_f64) {
            for x in [far, near, tiny] {
                prop_assert!((super::exp_minus(x, 0.0) / x.exp() - 1.0).abs() < 1e-15);
                prop_assert!((super::exp_minus(x, 1.0) / x.exp_m1() - 1.0).abs() < 1e-15);
            }
            prop_assert!(super::exp_minus(f64::NAN, 0.0).is_nan());
        }

        #[test]
        fn the_angle_is_the_systems(x in 0.0..1.0_f64, y in 0.0..1.0_f64, decades in -9..9) {
            for y in [y, y * 10_f64.powi(decades)] {
                prop_assert!((super::angle_of(y, x) / y.atan2(x) - 1.0).abs() < 1e-15);
            }
        }

        #[test]
        fn the_logarithm_is_the_systems(far in prop::num::f64::NORMAL, near in -2.0..2.0_f64) {
            for x in [far, near] {
                prop_assert!((super::log_modulus(x) / x.abs().ln() - 1.0).abs() < 1e-15);
            }
            prop_assert_eq!(0.0 * super::log_modulus(0.0), 0.0);
        }
    }
}
