//! Real spherical harmonics of even degree, and what a symmetry leaves of them.
//!
//! Y_lm = Λ_l|m|(cos ϑ)·a_m(φ), where a_m is 1, √2·cos mφ, or √2·sin |m|φ for m < 0. Both factors
//! have a mean square of 1.

use std::f64::consts::{PI, SQRT_2};

use faer::Mat;

use crate::collision::directions::{self, Direction, SphereRule};
use crate::physics::quadrature::gauss_legendre;
use crate::physics::{Vector, add_scaled};

/// The highest degree l.
/// The largest Lebedev rule at hand integrates the product of two harmonics of this degree, with a little to spare.
pub(crate) const MAX_DEGREE: usize = 16;

/// Three orthonormal axes.
pub(crate) type Axes = [Vector; 3];

/// The symmetry of an even f about its own axes, from the cheapest to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symmetry {
    Isotropic,
    /// Symmetric about the third axis.
    Axial,
    /// Symmetric under a mirror in each axis, as a Gaussian with three temperatures is.
    Mirrored,
    General,
}

/// A harmonic's l and m.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Channel {
    pub degree: usize,
    pub order: isize,
}

impl Channel {
    /// The place of Λ_l|m| in [`polar_factors`].
    pub fn polar_index(self) -> usize {
        (self.degree / 2).pow(2) + self.order.unsigned_abs()
    }
}

impl Symmetry {
    pub const ALL: [Self; 4] = [Self::Isotropic, Self::Axial, Self::Mirrored, Self::General];

    pub fn allows(self, Channel { degree, order }: Channel) -> bool {
        match self {
            Self::Isotropic => degree == 0,
            Self::Axial => order == 0,
            Self::Mirrored => order >= 0 && order % 2 == 0,
            Self::General => true,
        }
    }

    /// The harmonics up to a degree, in rising l.
    pub fn channels(self, most: usize) -> Vec<Channel> {
        let of_degree =
            |degree: usize| (-(degree as isize)..=degree as isize).map(move |order| Channel { degree, order });
        (0..=most).step_by(2).flat_map(of_degree).filter(|&channel| self.allows(channel)).collect()
    }

    /// One direction of each orbit, in a rule that is exact for functions of this symmetry up to
    /// twice `degree` and a little more. The weights sum to 2π.
    pub fn directions(self, degree: usize) -> Vec<Direction> {
        if self == Self::Isotropic || degree == 0 {
            return vec![Direction { axis: [0.0, 0.0, 1.0], weight: 2.0 * PI }];
        }
        if self == Self::Axial {
            let upper = gauss_legendre(degree + 2, 2.0).into_iter().filter(|&(x, _)| x > 1.0);
            let direction =
                |(x, weight): (f64, f64)| Direction { axis: on_sphere(x - 1.0, 0.0), weight: 2.0 * PI * weight };
            return upper.map(direction).collect();
        }
        let rule = directions::rule(3, SphereRule::Lebedev, [13, 25, 43, 73, 97, 151, 217, 217][degree / 2 - 1]);
        if self == Self::General {
            return rule;
        }
        let mut orbits: Vec<Direction> = Vec::new();
        for Direction { axis, weight } in rule {
            let axis = axis.map(f64::abs);
            match orbits.iter_mut().find(|orbit| crate::physics::max_difference(&orbit.axis, &axis) < 1e-12) {
                Some(orbit) => orbit.weight += weight,
                None => orbits.push(Direction { axis, weight }),
            }
        }
        orbits
    }
}

fn on_sphere(cosine: f64, azimuth: f64) -> Vector {
    let sine = (1.0 - cosine * cosine).sqrt();
    [sine * azimuth.cos(), sine * azimuth.sin(), cosine]
}

/// The vector with these components along the axes.
pub(crate) fn along(axes: &Axes, components: Vector) -> Vector {
    axes.iter().zip(components).fold([0.0; 3], |sum, (axis, component)| add_scaled(sum, component, *axis))
}

/// Unit vectors on the upper half sphere, and weights that give the mean of an even function of
/// degree below 4·`rings`.
pub(crate) fn half_sphere(rings: usize) -> Vec<(Vector, f64)> {
    let upper = gauss_legendre(2 * rings, 2.0).into_iter().filter(|&(x, _)| x > 1.0);
    let azimuths = 4 * rings;
    let ring = |(x, weight): (f64, f64)| {
        (0..azimuths)
            .map(move |j| (on_sphere(x - 1.0, 2.0 * PI * (j as f64 + 0.5) / azimuths as f64), weight / azimuths as f64))
    };
    upper.flat_map(ring).collect()
}

/// The length of [`polar_factors`].
pub(super) fn polar_count(most: usize) -> usize {
    (most / 2 + 1).pow(2)
}

/// Λ_lm for even l up to `most` and m from 0 to l.
pub(super) fn polar_factors(most: usize, cosine: f64, sine: f64) -> Vec<f64> {
    let mut factors = vec![0.0; polar_count(most)];
    let mut diagonal = 1.0;
    for m in 0..=most {
        let mut below = 0.0;
        let mut value = diagonal;
        let mut gain_below = 1.0;
        for l in m..=most {
            if l.is_multiple_of(2) {
                factors[(l / 2).pow(2) + m] = value;
            }
            let gain = ((4 * (l + 1).pow(2) - 1) as f64 / ((l + 1).pow(2) - m * m) as f64).sqrt();
            let above = gain * (cosine * value - below / gain_below);
            below = value;
            value = above;
            gain_below = gain;
        }
        diagonal *= sine * ((2 * m + 3) as f64 / (2 * m + 2) as f64).sqrt();
    }
    factors
}

/// The factor a_m(φ) of a harmonic of order m: 1 for m = 0, √2·cos mφ for m > 0, and √2·sin |m|φ for m < 0.
pub(super) fn azimuthal_factor(order: isize, azimuth: f64) -> f64 {
    match order {
        0 => 1.0,
        1.. => SQRT_2 * (order as f64 * azimuth).cos(),
        _ => SQRT_2 * (-order as f64 * azimuth).sin(),
    }
}

/// Each channel's harmonic, at a unit vector.
pub(crate) fn evaluate(channels: &[Channel], [x, y, z]: Vector) -> Vec<f64> {
    let polar = polar_factors(channels.last().map_or(0, |last| last.degree), z, x.hypot(y));
    let azimuth = y.atan2(x);
    channels.iter().map(|channel| polar[channel.polar_index()] * azimuthal_factor(channel.order, azimuth)).collect()
}

/// The matrix that takes coefficients on `channels` to those on `turned` in the frame whose third
/// axis is `direction` and whose second is level: a real Wigner matrix, found by quadrature.
pub(super) fn rotation(channels: &[Channel], turned: &[Channel], direction: Vector) -> Mat<f64> {
    let [x, y, z] = direction;
    let azimuth = direction[1].atan2(direction[0]);
    let axes = [[z * azimuth.cos(), z * azimuth.sin(), -x.hypot(y)], [-azimuth.sin(), azimuth.cos(), 0.0], direction];
    let mut matrix = Mat::zeros(turned.len(), channels.len());
    for (point, weight) in half_sphere(channels.last().map_or(0, |last| last.degree) / 2 + 1) {
        let inner = evaluate(turned, point);
        let outer = evaluate(channels, along(&axes, point));
        for (column, channel) in channels.iter().enumerate() {
            for row in (0..turned.len()).filter(|&row| turned[row].degree == channel.degree) {
                matrix[(row, column)] += weight * inner[row] * outer[column];
            }
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_keeps_the_harmonics_of_its_symmetry_orthonormal() {
        for symmetry in Symmetry::ALL {
            for degree in (0..=MAX_DEGREE).step_by(2) {
                let channels = symmetry.channels(degree);
                let rule = symmetry.directions(degree);
                let values: Vec<Vec<f64>> = rule.iter().map(|e| evaluate(&channels, e.axis)).collect();
                for (a, b) in (0..channels.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    let mean: f64 = rule.iter().zip(&values).map(|(e, y)| e.weight * y[a] * y[b] / (2.0 * PI)).sum();
                    assert!((mean - f64::from(a == b)).abs() < 1e-11, "{symmetry:?} {degree}: {a}, {b}: {mean}");
                }
            }
        }
    }

    #[test]
    fn the_second_degree_has_its_closed_forms() {
        let [x, y, z] = [0.48, 0.6, 0.64];
        let root = 15_f64.sqrt();
        let expected = [
            1.0,
            root * x * y,
            root * y * z,
            5_f64.sqrt() * (1.5 * z * z - 0.5),
            root * x * z,
            0.5 * root * (x * x - y * y),
        ];
        assert!(
            crate::physics::max_difference(&evaluate(&Symmetry::General.channels(2), [x, y, z]), &expected) < 1e-14
        );
    }
}
