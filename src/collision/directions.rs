//! Quadrature rules on the half circle and the half sphere.

use std::f64::consts::PI;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::physics::Vector;

/// The family of rules for directions in 3D. In 2D the angles are always uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SphereRule {
    /// Lebedev and Laikov's rules of 7 to 217 directions; `Fejer` takes over beyond.
    Lebedev,
    /// M uniform azimuths by M midpoint polar angles with Fejér's weights, M even.
    Fejer,
    /// The paper's M × M rectangle rule, which is of second order.
    Rectangle,
}

/// A unit vector e_p and its weight w_p. The weights of a rule sum to π in 2D and 2π in 3D.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Direction {
    pub axis: Vector,
    pub weight: f64,
}

/// One of each antipodal pair of Lebedev & Laikov's (1999) positive rules, smallest rule first.
static LEBEDEV: LazyLock<Vec<Vec<Direction>>> = LazyLock::new(|| {
    let table = include_str!("data/lebedev-half-sphere.csv");
    let rows: Vec<(u32, usize, f64, f64, f64, f64)> =
        csv::Reader::from_reader(table.as_bytes()).deserialize().flatten().collect();
    let rules = rows.chunk_by(|a, b| a.0 == b.0);
    rules
        .map(|rule| rule.iter().map(|&(_, _, x, y, z, weight)| Direction { axis: [x, y, z], weight }).collect())
        .collect()
});

/// The highest degree of the polynomials that each of Lebedev and Laikov's rules integrates.
const LEBEDEV_DEGREES: [usize; 10] = [5, 7, 9, 11, 15, 17, 19, 23, 29, 35];

/// The lowest harmonic of the angle that the smallest rule with `at_least` directions cannot integrate.
pub(crate) fn first_missed_harmonic(dim: usize, family: SphereRule, at_least: usize) -> usize {
    let lebedev = LEBEDEV.iter().position(|rule| rule.len() >= at_least).filter(|_| family == SphereRule::Lebedev);
    match lebedev {
        _ if dim == 2 => 2 * at_least,
        Some(index) => LEBEDEV_DEGREES[index] + 1,
        None => 2 * fejer_side(at_least),
    }
}

/// The side M of the smallest Fejér rule with `at_least` directions.
pub(crate) fn fejer_side(at_least: usize) -> usize {
    ((at_least as f64).sqrt().ceil() as usize).next_multiple_of(2)
}

/// The weight of the direction at one of the polar angles of the Fejér rule of side `side`.
pub(crate) fn fejer_weight(side: usize, polar: f64) -> f64 {
    let term = |k: usize| (2.0 * k as f64 * polar).cos() / (4 * k * k - 1) as f64;
    2.0 * PI / (side * side) as f64 * (1.0 - 2.0 * (1..=side / 2).map(term).sum::<f64>())
}

/// Polar angles (j + shift)π/side by azimuths qπ/side.
fn product(side: usize, shift: f64, weight: impl Fn(f64) -> f64) -> Vec<Direction> {
    let step = PI / side as f64;
    let direction = |index: usize| {
        let polar = ((index / side) as f64 + shift) * step;
        let azimuth = (index % side) as f64 * step;
        let axis = [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
        Direction { axis, weight: weight(polar) }
    };
    (0..side * side).map(direction).collect()
}

/// The three axes, which integrate polynomials of degree three.
pub(crate) fn axes() -> Vec<Direction> {
    (0..3)
        .map(|own| Direction { axis: std::array::from_fn(|axis| f64::from(axis == own)), weight: 2.0 * PI / 3.0 })
        .collect()
}

/// The smallest rule of a family with `at_least` directions.
pub(crate) fn rule(dim: usize, family: SphereRule, at_least: usize) -> Vec<Direction> {
    if dim == 2 {
        let weight = PI / at_least as f64;
        let angles = (0..at_least).map(|p| p as f64 * weight);
        return angles.map(|t| Direction { axis: [t.cos(), t.sin(), 0.0], weight }).collect();
    }
    match family {
        SphereRule::Lebedev => match LEBEDEV.iter().find(|rule| rule.len() >= at_least) {
            Some(rule) => rule.clone(),
            None => rule(dim, SphereRule::Fejer, at_least),
        },
        SphereRule::Fejer => {
            let side = fejer_side(at_least);
            product(side, 0.5, |polar| fejer_weight(side, polar))
        }
        SphereRule::Rectangle => {
            let side = ((at_least as f64).sqrt().ceil() as usize).max(2);
            product(side, 0.0, |polar| (PI / side as f64).powi(2) * polar.sin())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::dot;

    /// The error in ∫ (e·a)⁴ de = 2π/5 over the half sphere, for an oblique unit vector a.
    fn quartic_error(family: SphereRule, at_least: usize) -> f64 {
        let term = |e: &Direction| e.weight * dot(e.axis, [0.48, 0.6, 0.64]).powi(4);
        (rule(3, family, at_least).iter().map(term).sum::<f64>() - 0.4 * PI).abs()
    }

    #[test]
    fn lebedev_and_fejer_rules_are_exact_on_a_quartic() {
        for count in [7, 13, 19, 25, 43, 55, 73, 97, 151, 217] {
            assert_eq!(rule(3, SphereRule::Lebedev, count - 1).len(), count, "{count:?}");
            assert!(quartic_error(SphereRule::Lebedev, count) < 1e-13, "{count:?}");
        }
        assert_eq!(rule(3, SphereRule::Lebedev, 218).len(), 256);
        assert!(quartic_error(SphereRule::Fejer, 36) < 1e-14);
    }

    #[test]
    fn each_lebedev_rule_is_exact_up_to_its_first_missed_harmonic() {
        for own in LEBEDEV.iter() {
            let missed = first_missed_harmonic(3, SphereRule::Lebedev, own.len()) as i32;
            let error = |power: i32| {
                let sum: f64 = own.iter().map(|e| e.weight * dot(e.axis, [0.48, 0.6, 0.64]).powi(power)).sum();
                (sum * f64::from(power + 1) / (2.0 * PI) - 1.0).abs()
            };
            assert!(error(missed - 2) < 1e-13 && error(missed) > 1e-12, "{}", own.len());
        }
    }

    #[test]
    fn the_rectangle_rule_is_of_second_order() {
        let gain = quartic_error(SphereRule::Rectangle, 256) / quartic_error(SphereRule::Rectangle, 1024);
        assert!((gain - 4.0).abs() < 0.1, "{gain}");
    }
}
