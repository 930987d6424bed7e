//! Initial states given by a formula.

use std::f64::consts::PI;

use super::equilibrium::{Equilibrium, ball};
use super::moments::Moments;
use super::{Vector, add_scaled, squared_distance};

/// The mass, temperature and mean velocity that place and scale a shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cloud {
    pub rho: f64,
    pub temperature: f64,
    pub velocity: Vector,
}

impl Cloud {
    pub fn maxwellian(&self, dim: usize, v: Vector) -> f64 {
        let spread = 2.0 * self.temperature;
        self.rho * (-squared_distance(v, self.velocity) / spread).exp() / (PI * spread).sqrt().powi(dim as i32)
    }

    /// The similarity solution of Bobylev, Krook and Wu for Maxwell molecules. `time` is in units
    /// where ρ·C_Φ·|S^(d−1)| = 1.
    pub fn bkw(&self, dim: usize, time: f64, v: Vector) -> f64 {
        let k = 1.0 - if dim == 2 { 0.5 * (-time / 8.0).exp() } else { (-time / 6.0).exp() };
        let core = Self { temperature: k * self.temperature, ..*self };
        let reduced = squared_distance(v, self.velocity) / core.temperature;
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
    QuantumMaxwellian(Equilibrium, Vector),
    /// A uniform ball with the energy of the cloud's Maxwellian.
    Ball(Cloud),
    Bkw(Cloud, f64),
}

impl Shape {
    pub fn density(&self, dim: usize, v: Vector) -> f64 {
        match self {
            Self::Maxwellians(clouds) => clouds.iter().map(|cloud| cloud.maxwellian(dim, v)).sum(),
            Self::QuantumMaxwellian(state, velocity) => state.density(squared_distance(v, *velocity)),
            Self::Ball(cloud) => {
                let energy = 0.5 * dim as f64 * cloud.temperature;
                ball(dim, cloud.rho, energy, squared_distance(v, cloud.velocity))
            }
            Self::Bkw(cloud, time) => cloud.bkw(dim, *time, v),
        }
    }

    /// The exact moments, before any grid.
    pub fn moments(&self, dim: usize) -> Moments {
        let clouds = match self {
            Self::Maxwellians(clouds) => clouds.as_slice(),
            Self::Ball(cloud) | Self::Bkw(cloud, _) => std::slice::from_ref(cloud),
            Self::QuantumMaxwellian(state, velocity) => {
                return Moments { mass: state.rho, velocity: *velocity, energy: state.energy };
            }
        };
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
    let cloud = |rho: f64, [x, y, z]: Vector, temperature: f64| Cloud {
        rho,
        temperature: temperature * scale * scale,
        velocity: [x * scale, y * scale, if dim == 3 { z * scale } else { 0.0 }],
    };
    vec![cloud(0.6, [1.0, 0.3, -0.2], 0.6), cloud(0.4, [-1.2, -0.5, 0.4], 0.8)]
}
