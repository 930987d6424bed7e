//! The radial nodes that a run of `spectral` needs.
//!
//! In 3D the default directions leave a larger error than the default nodes do. The rule is therefore tried on lines through
//! the start and through the limit state, between which the gas stays, and the fewest nodes that serve both are taken.

use crate::collision::spec::OperatorSpec;
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::initial::Shape;
use crate::physics::quadrature::gauss_legendre;
use crate::physics::{add_scaled, max_norm};

/// The error that a rule may have on those lines. docs/method.md has its calibration.
const TOLERANCE: f64 = 1e-3;

const MIN_NODES: usize = 10;

/// The places along a line from which the rule is tried.
const ORIGINS: i32 = 16;

/// The largest error of a rule in ∫ ρ·f(x + ρ)² dρ, times f(x), over the largest such product.
fn error(count: usize, radius: f64, line: &dyn Fn(f64) -> f64) -> f64 {
    let integrals = |count: usize| -> Vec<f64> {
        let rule = gauss_legendre(count, radius);
        let from = |x: f64| {
            let term = |&(distance, weight): &(f64, f64)| {
                let f = line(x + distance);
                weight * distance * f * f
            };
            line(x) * rule.iter().map(term).sum::<f64>()
        };
        (-ORIGINS..=ORIGINS).map(|index| from(0.5 * radius * f64::from(index) / f64::from(ORIGINS))).collect()
    };
    let exact = integrals(128);
    max_norm(integrals(count).iter().zip(&exact).map(|(found, exact)| found - exact)) / max_norm(exact)
}

/// No more than the operator has. A gas that condenses or saturates sharpens without end, and keeps them all.
pub(super) fn needed(spec: &OperatorSpec, start: &Shape, limit: &Equilibrium) -> usize {
    if matches!(limit.regime, Regime::Condensate | Regime::BeyondSaturation)
        || limit.temperature.is_none_or(|t| t <= 0.0)
    {
        return spec.radial_nodes;
    }
    let clouds = start.clouds(3);
    let serves = |&count: &usize| {
        let holds = |line: &dyn Fn(f64) -> f64| error(count, spec.radius, line) <= TOLERANCE;
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let holds_along = |centre, axis| holds(&|x| start.density(3, add_scaled(centre, x, axis)));
        holds(&|x| limit.density(x * x))
            && clouds.iter().all(|cloud| axes.iter().all(|&axis| holds_along(cloud.velocity, axis)))
    };
    // An even state takes its nodes in pairs.
    (MIN_NODES..spec.radial_nodes).step_by(2).find(serves).unwrap_or(spec.radial_nodes)
}
