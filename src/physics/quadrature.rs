//! Gauss–Legendre rules on an interval.

use std::num::NonZeroUsize;

use gauss_quad::GaussLegendre;

/// `count` (node, weight) pairs on [0, length].
pub(crate) fn gauss_legendre(count: usize, length: f64) -> Vec<(f64, f64)> {
    let rule = GaussLegendre::new(NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN));
    let half = 0.5 * length;
    rule.as_node_weight_pairs().iter().map(|&(x, w)| (half * (x + 1.0), half * w)).collect()
}
