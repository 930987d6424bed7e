//! Initial states given by a formula.

use std::f64::consts::PI;
use std::sync::Arc;

use super::equilibrium::{Equilibrium, ball, squared_ball_radius};
use super::moments::Moments;
use super::radial::RadialTable;
use super::{Vector, add_scaled, difference, max_norm, squared_distance};

/// The mass, temperature and mean velocity that place and scale a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cloud {
    pub rho: f64,
    /// The mean of the temperatures along the axes.
    pub temperature: f64,
    pub velocity: Vector,
    /// Each axis's temperature over the mean temperature. Any shape is stretched to it, and keeps its mass.
    pub aspect: Vector,
}

impl Cloud {
    pub fn round(rho: f64, temperature: f64, velocity: Vector) -> Self {
        Self { rho, temperature, velocity, aspect: [1.0; 3] }
    }

    pub fn is_round(&self) -> bool {
        self.aspect == [1.0; 3]
    }

    /// The largest temperature of any axis.
    pub fn hottest(&self) -> f64 {
        self.temperature * max_norm(self.aspect)
    }

    /// A function of the squared distance from the mean velocity, stretched to the aspect.
    fn stretched(&self, v: Vector, round: impl Fn(f64) -> f64) -> f64 {
        let [x, y, z] = difference(v, self.velocity);
        let [a, b, c] = self.aspect;
        round(x * x / a + y * y / b + z * z / c) / (a * b * c).sqrt()
    }

    pub fn maxwellian(&self, dim: usize, v: Vector) -> f64 {
        let spread = 2.0 * self.temperature;
        self.stretched(v, |square| self.rho * (-square / spread).exp() / (PI * spread).sqrt().powi(dim as i32))
    }

    /// The similarity solution of Bobylev, Krook and Wu for Maxwell molecules. `time` is in units
    /// where ρ·C_Φ·|S^(d−1)| = 1.
    pub fn bkw(&self, dim: usize, time: f64, v: Vector) -> f64 {
        let k = 1.0 - if dim == 2 { 0.5 * (-time / 8.0).exp() } else { (-time / 6.0).exp() };
        let core = Self { temperature: k * self.temperature, ..*self };
        let reduced = self.stretched(v, |square| square) / self.stretched(v, |_| 1.0) / core.temperature;
        core.maxwellian(dim, v) * (1.0 + (1.0 - k) / (2.0 * k) * (reduced - dim as f64))
    }
}

/// The earliest time at which the BKW solution is nowhere negative.
pub(crate) fn earliest_bkw_time(dim: usize) -> f64 {
    if dim == 2 { 0.0 } else { 6.0 * 2.5_f64.ln() }
}

/// A state given by a formula.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// A sum of one or more Maxwellians.
    Maxwellians(Vec<Cloud>),
    QuantumMaxwellian(Equilibrium, Cloud),
    /// A uniform ball with the energy of the cloud's Maxwellian.
    Ball(Cloud),
    Bkw(Cloud, f64),
    /// A table, around a velocity.
    Radial(Arc<RadialTable>, Vector),
}

impl Shape {
    pub fn density(&self, dim: usize, v: Vector) -> f64 {
        match self {
            Self::Maxwellians(clouds) => clouds.iter().map(|cloud| cloud.maxwellian(dim, v)).sum(),
            Self::QuantumMaxwellian(state, cloud) => cloud.stretched(v, |square| state.density(square)),
            Self::Ball(cloud) => {
                let energy = 0.5 * dim as f64 * cloud.temperature;
                cloud.stretched(v, |square| ball(dim, cloud.rho, energy, square))
            }
            Self::Bkw(cloud, time) => cloud.bkw(dim, *time, v),
            Self::Radial(table, velocity) => table.at(squared_distance(v, *velocity).sqrt()),
        }
    }

    /// Maxwellians that have the mass, the mean velocity and the stress of each part.
    pub fn clouds(&self, dim: usize) -> Vec<Cloud> {
        let temperature = |energy: f64| 2.0 * energy / dim as f64;
        match self {
            Self::Maxwellians(clouds) => clouds.clone(),
            Self::Ball(cloud) | Self::Bkw(cloud, _) => vec![*cloud],
            Self::QuantumMaxwellian(state, cloud) => vec![Cloud { temperature: temperature(state.energy), ..*cloud }],
            Self::Radial(table, velocity) => {
                let (mass, energy) = table.moments(dim);
                vec![Cloud::round(mass, temperature(energy), *velocity)]
            }
        }
    }

    /// Whether it is isotropic about its mean velocity.
    pub fn is_round(&self) -> bool {
        let clouds = self.clouds(3);
        clouds.iter().all(|cloud| cloud.is_round() && cloud.velocity == clouds[0].velocity)
    }

    /// The speed at which a round shape drops to zero, if it does.
    pub fn edge(&self, dim: usize) -> Option<f64> {
        match self {
            Self::Ball(cloud) => Some(squared_ball_radius(dim, 0.5 * dim as f64 * cloud.temperature).sqrt()),
            Self::Radial(table, _) => Some(table.last_speed()),
            _ => None,
        }
    }

    /// The exact stress in 3D, in the order of [`Moments::with_stress`].
    pub fn stress(&self) -> [f64; 6] {
        let Moments { mass, velocity, .. } = self.moments(3);
        let clouds = self.clouds(3);
        [(0, 0), (1, 1), (0, 1), (2, 2), (0, 2), (1, 2)].map(|(i, j)| {
            let part = |cloud: &Cloud| {
                let drift = difference(cloud.velocity, velocity);
                cloud.rho / mass * (drift[i] * drift[j] + f64::from(i == j) * cloud.temperature * cloud.aspect[i])
            };
            clouds.iter().map(part).sum()
        })
    }

    /// The exact moments, before any grid.
    pub fn moments(&self, dim: usize) -> Moments {
        if let Self::QuantumMaxwellian(state, cloud) = self {
            return Moments { mass: state.rho, velocity: cloud.velocity, energy: state.energy };
        }
        let clouds = self.clouds(dim);
        let mass: f64 = clouds.iter().map(|cloud| cloud.rho).sum();
        let velocity = clouds.iter().fold([0.0; 3], |u, cloud| add_scaled(u, cloud.rho / mass, cloud.velocity));
        let energy = |cloud: &Cloud| {
            0.5 * cloud.rho / mass * (dim as f64 * cloud.temperature + squared_distance(cloud.velocity, velocity))
        };
        Moments { mass, velocity, energy: clouds.iter().map(energy).sum() }
    }
}

/// Two unequal, offset Maxwellians of unit mass: far from equilibrium, and with no symmetry that
/// could hide an error. `scale` stretches velocities.
pub(crate) fn test_mixture(dim: usize, scale: f64) -> Vec<Cloud> {
    let cloud = |rho: f64, [x, y, z]: Vector, temperature: f64| {
        Cloud::round(rho, temperature * scale * scale, [x * scale, y * scale, if dim == 3 { z * scale } else { 0.0 }])
    };
    vec![cloud(0.6, [1.0, 0.3, -0.2], 0.6), cloud(0.4, [-1.2, -0.5, 0.4], 0.8)]
}
