//! Gauss rules on an interval.

use std::num::NonZeroUsize;

use gauss_quad::{FiniteAboveNegOneF64, GaussJacobi, GaussLegendre};

/// `count` (node, weight) pairs on [0, length].
pub(crate) fn gauss_legendre(count: usize, length: f64) -> Vec<(f64, f64)> {
    let rule = GaussLegendre::new(NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN));
    let half = 0.5 * length;
    rule.as_node_weight_pairs().iter().map(|&(x, w)| (half * (x + 1.0), half * w)).collect()
}

/// Twice `half` (node, weight) pairs for ∫ ρ^power F(ρ) dρ over [0, length], where F is even and power ≥ 0.
/// For an odd count the crate would put the middle node at the centre, where it does not belong.
pub(crate) fn gauss_in_square(half: usize, power: f64, length: f64) -> Vec<(f64, f64)> {
    let [alpha, beta] =
        [0.0, 0.5 * (power - 1.0)].map(|exponent| FiniteAboveNegOneF64::new(exponent).unwrap_or_default());
    let rule = GaussJacobi::new(NonZeroUsize::new(2 * half).unwrap_or(NonZeroUsize::MIN), alpha, beta);
    let scale = 0.5 * (0.5 * length * length).powf(0.5 * (power + 1.0));
    rule.as_node_weight_pairs().iter().map(|&(x, w)| (length * (0.5 * (x + 1.0)).sqrt(), scale * w)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_in_the_square_is_exact_on_even_polynomials() {
        for (count, power) in [(1, 2.0), (2, 1.5), (5, 2.5), (12, 2.0), (17, 2.0)] {
            let degree = f64::from(8 * count - 2);
            let sum: f64 = gauss_in_square(count as usize, power, 1.5).iter().map(|(x, w)| w * x.powf(degree)).sum();
            let exponent = degree + power + 1.0;
            assert!((sum * exponent / 1.5_f64.powf(exponent) - 1.0).abs() < 1e-12, "{count} nodes: {sum}");
        }
    }
}
