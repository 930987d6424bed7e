//! Gravity along −z: U = m·g·z.

use crate::apparatus::species::Species;
use crate::physics::Vector;
use crate::physics::constants::{BOLTZMANN, NANOKELVIN};

#[derive(Clone, Copy)]
pub(crate) struct GravityTerm {
    /// m·g, in nanokelvin over metres.
    weight: f64,
}

impl GravityTerm {
    pub fn new(acceleration: f64, species: &Species) -> Self {
        Self { weight: species.mass * acceleration / (BOLTZMANN * NANOKELVIN) }
    }

    pub fn energy(&self, place: Vector) -> f64 {
        self.weight * place[2]
    }

    pub fn gradient(&self) -> Vector {
        [0.0, 0.0, self.weight]
    }
}
