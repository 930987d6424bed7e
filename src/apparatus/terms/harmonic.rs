//! A harmonic trap about the origin: U = ½·m·Σ ω²x² over the axes.

use std::f64::consts::TAU;

use super::extent::Extent;
use crate::apparatus::ramp::{Channel, Controls, Unit};
use crate::apparatus::species::Species;
use crate::physics::constants::HBAR_NK_S;
use crate::physics::{Vector, unit_vector};

const fn frequency(name: &'static str) -> Channel {
    Channel { name, group: Some("frequency"), unit: Unit::Hertz, is_signed: false }
}

/// The frequency along each axis.
pub(crate) const FREQUENCIES: [Channel; 3] =
    [frequency("frequency_x"), frequency("frequency_y"), frequency("frequency_z")];

/// The frequency along each axis, in radians a second.
pub(crate) fn frequencies(controls: &Controls<'_>) -> Vector {
    FREQUENCIES.map(|channel| TAU * controls.get(channel))
}

#[derive(Clone, Copy)]
pub(crate) struct HarmonicTerm {
    /// ½·m·ω² along each axis, in nanokelvin over square metres.
    stiffness: Vector,
}

impl HarmonicTerm {
    pub fn new(species: &Species, controls: &Controls<'_>) -> Self {
        let stiffness = |frequency: f64| 0.5 * (HBAR_NK_S * frequency / species.unit_length()).powi(2);
        Self { stiffness: frequencies(controls).map(stiffness) }
    }

    pub fn energy(&self, place: Vector) -> f64 {
        (0..3).map(|axis| self.stiffness[axis] * place[axis] * place[axis]).sum()
    }

    pub fn gradient(&self, place: Vector) -> Vector {
        std::array::from_fn(|axis| 2.0 * self.stiffness[axis] * place[axis])
    }

    /// The ellipsoid in which the energy is below `depth`.
    pub fn extent(&self, depth: f64) -> Extent {
        let radii = self.stiffness.map(|stiffness| (depth / stiffness).sqrt());
        let longest = (0..3).max_by(|&a, &b| radii[a].total_cmp(&radii[b])).unwrap_or(0);
        let others = [(longest + 1) % 3, (longest + 2) % 3];
        Extent {
            centre: [0.0; 3],
            axis: unit_vector(longest),
            across: others.map(unit_vector),
            widths: others.map(|axis| radii[axis]),
            lengths: [radii[longest]; 2],
        }
    }
}
