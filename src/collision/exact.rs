//! The untruncated Q of a sum of Maxwellians for a constant Carleman kernel, with no grid and no FFT.
//!
//! Along and across a direction e, a Maxwellian is a product of Gaussians, so every line and
//! plane integral has a closed form. Only the integral over e is a quadrature.

use std::f64::consts::PI;

use super::directions::{self, Direction, SphereRule};
use crate::physics::initial::Cloud;
use crate::physics::{Vector, add_scaled, difference, dot, squared_distance};

/// amplitude · exp(−|x − centre|² / 2·variance), where x = 0 is the velocity at which Q is wanted.
#[derive(Clone, Copy)]
struct Gaussian {
    amplitude: f64,
    centre: Vector,
    variance: f64,
}

impl Gaussian {
    fn at_origin(self) -> f64 {
        self.amplitude * (-dot(self.centre, self.centre) / (2.0 * self.variance)).exp()
    }

    fn times(self, other: Self) -> Self {
        let total = self.variance + other.variance;
        let overlap = (-squared_distance(self.centre, other.centre) / (2.0 * total)).exp();
        Self {
            amplitude: self.amplitude * other.amplitude * overlap,
            centre: add_scaled(self.centre, self.variance / total, difference(other.centre, self.centre)),
            variance: self.variance * other.variance / total,
        }
    }

    /// ∫ |ρ|^(d−2) g(ρe) dρ, for a centre on the line.
    fn along(self, dim: usize) -> f64 {
        let whole = self.amplitude * (2.0 * PI * self.variance).sqrt();
        if dim == 2 {
            return whole;
        }
        let distance = dot(self.centre, self.centre).sqrt();
        2.0 * self.variance * self.at_origin() + whole * distance * libm::erf(distance / (2.0 * self.variance).sqrt())
    }

    /// The integral over the plane, for a centre in it.
    fn across(self, dim: usize) -> f64 {
        self.amplitude * (2.0 * PI * self.variance).sqrt().powi(dim as i32 - 1)
    }
}

/// Q of a mixture, at any velocity.
pub(crate) struct ExactMixture {
    dim: usize,
    clouds: Vec<Cloud>,
    blocking: f64,
    kernel: f64,
    rule: Vec<Direction>,
}

impl ExactMixture {
    /// `kernel` is the constant B̃.
    pub fn new(dim: usize, clouds: Vec<Cloud>, blocking: f64, kernel: f64) -> Self {
        let rule = directions::rule(dim, SphereRule::Fejer, if dim == 2 { 128 } else { 1600 });
        Self { dim, clouds, blocking, kernel, rule }
    }

    /// The integrand over directions, at e = `axis`.
    fn bracket(&self, v: Vector, axis: Vector) -> f64 {
        let dim = self.dim;
        let alpha = self.blocking;
        let split = |cloud: &Cloud| {
            let centre = difference(cloud.velocity, v);
            let across = add_scaled(centre, -dot(centre, axis), axis);
            let line = Gaussian {
                amplitude: cloud.maxwellian(dim, cloud.velocity),
                centre: difference(centre, across),
                variance: cloud.temperature,
            };
            (line, Gaussian { amplitude: 1.0, centre: across, ..line })
        };
        let parts: Vec<(Gaussian, Gaussian)> = self.clouds.iter().map(split).collect();
        let f: f64 = parts.iter().map(|(line, plane)| line.at_origin() * plane.at_origin()).sum();
        // ∫ f(v + z) · partner(z) and ∫ f(v + y) · partner(y), where the partner may be absent.
        let with = |g: Gaussian, partner: Option<Gaussian>| partner.map_or(g, |partner| g.times(partner));
        let along = |partner| parts.iter().map(|&(l, p)| with(l, partner).along(dim) * p.at_origin()).sum::<f64>();
        let across = |partner| parts.iter().map(|&(l, p)| l.at_origin() * with(p, partner).across(dim)).sum::<f64>();
        let with_partner = |&(line, plane): &(Gaussian, Gaussian)| {
            let alone = (line.along(dim), plane.across(dim));
            let shared = (along(Some(line)), across(Some(plane)));
            -f * alone.0 * alone.1 + alpha * f * (shared.0 * alone.1 + alone.0 * shared.1) - alpha * shared.0 * shared.1
        };
        (1.0 - alpha * f) * along(None) * across(None) + parts.iter().map(with_partner).sum::<f64>()
    }

    pub fn at(&self, v: Vector) -> f64 {
        self.kernel * self.rule.iter().map(|e| e.weight * self.bracket(v, e.axis)).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::initial::test_mixture;

    #[test]
    fn the_closed_form_matches_the_reference_values() {
        type Row = (usize, Statistics, f64, f64, f64, f64, Option<f64>, f64);
        let table = include_str!("../../tests/data/collision-values.csv");
        let rows: Vec<Row> = csv::Reader::from_reader(table.as_bytes()).deserialize().map(|row| row.unwrap()).collect();
        let constant: Vec<_> = rows.iter().filter(|row| row.3 == (row.0 - 2) as f64).collect();
        assert_eq!(constant.len(), 18);
        for &(dim, statistics, hbar, _, x, y, z, q) in constant {
            let blocking = Gas::new(statistics, hbar).blocking(dim);
            let exact = ExactMixture::new(dim, test_mixture(dim, 1.0), blocking, 2.0 * (dim - 1) as f64);
            let value = exact.at([x, y, z.unwrap_or(0.0)]);
            assert!((value - q).abs() < 1e-11, "{dim}D {statistics:?}: {value} against {q}");
        }
    }
}
