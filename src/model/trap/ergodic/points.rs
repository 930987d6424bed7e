//! Thousands of energies at which the splines are read and tested.
//!
//! They are sorted by the two knots that they lie between. There w is one cubic, so the loops can be vectorised.

use std::ops::Range;

use super::basis::EnergyBasis;
use super::gas::TrappedGas;
use crate::simd::{sum, vectorised};

/// The points between two knots.
struct Interval {
    points: Range<usize>,
    /// Each of its four splines as a cubic of the offset, lowest power first.
    cubics: [[f64; 4]; 4],
}

pub(super) struct Points {
    intervals: Vec<Interval>,
    /// How far each lies above the knot before it.
    offsets: Vec<f64>,
}

/// What [`TrappedGas::growth_and_occupancy`] gives at each point.
pub(super) struct Filling {
    pub growths: Vec<f64>,
    pub occupancies: Vec<f64>,
}

impl Points {
    /// Also returns the place that each energy has among the points.
    pub fn new(basis: &EnergyBasis, energies: &[f64]) -> (Self, Vec<usize>) {
        let mut members = vec![Vec::new(); basis.count() - 3];
        for (index, &z) in energies.iter().enumerate() {
            members[basis.interval_of(z)].push(index);
        }
        let mut points = Self { intervals: Vec::new(), offsets: Vec::new() };
        let mut places = vec![0; energies.len()];
        for (interval, members) in members.into_iter().enumerate() {
            let first = points.offsets.len();
            for index in members {
                places[index] = points.offsets.len();
                points.offsets.push(energies[index] - basis.knot_before(interval));
            }
            points.intervals.push(Interval { points: first..points.offsets.len(), cubics: basis.cubics_in(interval) });
        }
        (points, places)
    }

    pub fn fill(&self, gas: &TrappedGas, w: &[f64]) -> Filling {
        let mut growths = vec![0.0; self.offsets.len()];
        let mut occupancies = vec![0.0; self.offsets.len()];
        for (Interval { points, cubics }, w) in self.intervals.iter().zip(w.windows(4)) {
            let cubic: [f64; 4] = std::array::from_fn(|power| (0..4).map(|k| w[k] * cubics[k][power]).sum());
            let growths = &mut growths[points.clone()];
            let occupancies = &mut occupancies[points.clone()];
            let offsets = &self.offsets[points.clone()];
            vectorised(
                #[inline(always)]
                || fill_interval(*gas, cubic, offsets, growths, occupancies),
            );
        }
        Filling { growths, occupancies }
    }

    /// Adds each point's weight times each spline there to that spline's load.
    pub fn spread(&self, weights: &[f64], load: &mut [f64]) {
        for (first, Interval { points, cubics }) in self.intervals.iter().enumerate() {
            let weights = &weights[points.clone()];
            let offsets = &self.offsets[points.clone()];
            let moments = vectorised(
                #[inline(always)]
                || {
                    [
                        sum(weights, offsets, |weight, _| weight),
                        sum(weights, offsets, |weight, s| weight * s),
                        sum(weights, offsets, |weight, s| weight * s * s),
                        sum(weights, offsets, |weight, s| weight * s * s * s),
                    ]
                },
            );
            for (load, cubic) in load[first..].iter_mut().zip(cubics) {
                *load += cubic.iter().zip(moments).map(|(coefficient, moment)| coefficient * moment).sum::<f64>();
            }
        }
    }
}

#[inline(always)]
fn fill_interval(gas: TrappedGas, cubic: [f64; 4], offsets: &[f64], growths: &mut [f64], occupancies: &mut [f64]) {
    for ((s, growth), occupancy) in offsets.iter().zip(growths).zip(occupancies) {
        let w = cubic[0] + s * (cubic[1] + s * (cubic[2] + s * cubic[3]));
        (*growth, *occupancy) = gas.growth_and_occupancy(w);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn the_cubics_are_the_splines_of_the_recurrence(count in 7_usize..30, root in 0.0..=1.0_f64) {
            let basis = EnergyBasis::new(count, 1e-4, 0.2);
            let z = root.powi(4);
            let mut expected = vec![0.0; count];
            basis.at(z).spread(2.0, &mut expected);
            let (points, places) = Points::new(&basis, &[1.0, z, 0.0]);
            let mut weights = [0.0; 3];
            weights[places[1]] = 2.0;
            let mut found = vec![0.0; count];
            points.spread(&weights, &mut found);
            prop_assert!(crate::physics::max_difference(&found, &expected) < 1e-14);
        }
    }
}
