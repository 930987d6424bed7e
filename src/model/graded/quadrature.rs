//! Integrals over velocity of a state in the graded basis: spheres, and directions on them.

use std::f64::consts::PI;

use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::{self, MAX_DEGREE};

/// One direction of the rule.
pub(super) struct Ray {
    /// Its share of the sphere.
    pub share: f64,
    /// The value of each harmonic along it.
    pub harmonics: Vec<f64>,
}

pub(super) struct Quadrature {
    /// The speed and the volume of each shell.
    pub shells: Vec<(f64, f64)>,
    pub rays: Vec<Ray>,
    /// The radius of `core_mass`.
    core: f64,
}

impl Quadrature {
    pub fn new(basis: &Basis, core: f64) -> Self {
        let degree = basis.channels.last().map_or(0, |last| last.degree);
        let rule_degree = if degree == 0 { 0 } else { (degree + 6).min(MAX_DEGREE) };
        let mut rays = Vec::new();
        for direction in basis.symmetry.directions(rule_degree) {
            let harmonics = harmonics::evaluate(&basis.channels, direction.axis);
            rays.push(Ray { share: direction.weight / (2.0 * PI), harmonics });
        }
        Self { shells: basis.splines.shells(4, &[core]), rays, core }
    }

    /// The mass of an isotropic function within the core.
    pub fn core_mass(&self, density: impl Fn(f64) -> f64) -> f64 {
        let inside = self.shells.iter().filter(|&&(speed, _)| speed < self.core);
        inside.map(|&(speed, volume)| volume * density(speed)).sum()
    }

    /// The share of the mass that each even degree stands for, by its root mean square on each sphere.
    pub fn shares(&self, basis: &Basis, y: &[f64]) -> Vec<f64> {
        let mut shares = vec![0.0; basis.degree_of(y) / 2 + 1];
        for &(speed, volume) in &self.shells {
            let mut squares = vec![0.0; shares.len()];
            for (channel, amplitude) in basis.channels.iter().zip(basis.amplitudes(y, speed)) {
                squares[channel.degree / 2] += amplitude * amplitude;
            }
            for (share, square) in shares.iter_mut().zip(squares) {
                *share += volume * square.sqrt();
            }
        }
        shares
    }
}
