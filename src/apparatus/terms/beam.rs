//! A Gaussian laser beam, which gives U = −α·I/(2ε₀c) for the polarizability α and the intensity I.

use std::f64::consts::PI;

use super::extent::Extent;
use crate::apparatus::ramp::{Channel, Controls, Unit};
use crate::apparatus::species::Species;
use crate::elementary::exp_minus;
use crate::physics::constants::{BOLTZMANN, LIGHT_SPEED, NANOKELVIN, PERMITTIVITY};
use crate::physics::{Vector, add_scaled, cross, difference, dot};
use crate::simd::zip2;

const fn power(name: &'static str) -> Channel {
    Channel { name, group: Some("power"), unit: Unit::Watt, is_signed: false }
}

/// The power of each beam that an apparatus may have.
pub(crate) const POWERS: [Channel; 4] = [power("power_1"), power("power_2"), power("power_3"), power("power_4")];

/// Below this logarithm of its intensity on the axis, a beam counts as dark.
const DARKEST: f64 = -40.0;

/// The optics of a beam, whatever its power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Beam {
    /// The horizontal waist, and then the other.
    pub waists: [f64; 2],
    pub wavelength: f64,
    /// A vector of unit length. The z axis points up.
    pub direction: Vector,
    pub focus: Vector,
}

/// The potential of a beam for one species, at one power.
#[derive(Clone, Copy)]
pub(crate) struct BeamTerm {
    axis: Vector,
    /// The directions of the two waists. The first is horizontal.
    across: [Vector; 2],
    waists: [f64; 2],
    rayleigh_lengths: [f64; 2],
    focus: Vector,
    /// The depth of the potential at the focus.
    strength: f64,
}

impl BeamTerm {
    /// `None` if the beam is dark, or does not attract the species.
    pub fn new(beam: &Beam, power: Channel, species: &Species, controls: &Controls<'_>) -> Option<Self> {
        let level = cross([0.0, 0.0, 1.0], beam.direction);
        let size = dot(level, level).sqrt();
        let first = if size > 1e-9 { level.map(|component| component / size) } else { [1.0, 0.0, 0.0] };
        let intensity_per_watt = 2.0 / (PI * beam.waists[0] * beam.waists[1]);
        let polarizability = species.polarizability_at(beam.wavelength)?;
        let depth_per_watt =
            polarizability * intensity_per_watt / (2.0 * PERMITTIVITY * LIGHT_SPEED * BOLTZMANN * NANOKELVIN);
        let strength = controls.get(power) * depth_per_watt;
        (strength > 0.0).then(|| Self {
            axis: beam.direction,
            across: [first, cross(beam.direction, first)],
            waists: beam.waists,
            rayleigh_lengths: beam.waists.map(|waist| PI * waist * waist / beam.wavelength),
            focus: beam.focus,
            strength,
        })
    }

    /// A place along the axis, and across it in waists; and the squared widening of each waist there.
    #[inline(always)]
    fn locate(&self, place: Vector) -> (f64, [f64; 2], [f64; 2]) {
        let offset = difference(place, self.focus);
        let along = dot(offset, self.axis);
        let across = |side: usize| dot(offset, self.across[side]) * self.waists[side].recip();
        let widening = |side: usize| 1.0 + (along * self.rayleigh_lengths[side].recip()).powi(2);
        (along, [across(0), across(1)], [widening(0), widening(1)])
    }

    #[inline(always)]
    pub fn energy(&self, place: Vector) -> f64 {
        let (_, across, widening) = self.locate(place);
        let dilution = 1.0 / (widening[0] * widening[1]);
        let exponent = -2.0 * dilution * (across[0] * across[0] * widening[1] + across[1] * across[1] * widening[0]);
        let potential = -self.strength * exp_minus(exponent.max(DARKEST), 0.0) * dilution.sqrt();
        if exponent < DARKEST { 0.0 } else { potential }
    }

    pub fn gradient(&self, place: Vector) -> Vector {
        let (along, across, widening) = self.locate(place);
        let potential = self.energy(place);
        let mut gradient = [0.0; 3];
        for side in 0..2 {
            let sideways = -4.0 * across[side] / (widening[side] * self.waists[side]);
            let growth = 2.0 * along / (self.rayleigh_lengths[side].powi(2) * widening[side]);
            let lengthways = growth * (2.0 * across[side] * across[side] / widening[side] - 0.5);
            gradient = add_scaled(gradient, potential * sideways, self.across[side]);
            gradient = add_scaled(gradient, potential * lengthways, self.axis);
        }
        gradient
    }

    /// Adds the energy at some distances along a line to `energies`, in vector instructions.
    pub fn add_along(self, origin: Vector, direction: Vector, distances: &[f64], energies: &mut [f64]) {
        zip2(
            energies,
            distances,
            #[inline(always)]
            move |sum, distance| *sum += self.energy(add_scaled(origin, distance, direction)),
        );
    }

    pub fn extent(&self) -> Extent {
        let Self { focus: centre, axis, across, waists: widths, rayleigh_lengths: lengths, .. } = *self;
        Extent { centre, axis, across, widths, lengths }
    }

    /// The distance from the axis within which the beam is bright enough to show in a plot.
    pub fn radius(&self) -> f64 {
        2.5 * self.waists[0].max(self.waists[1])
    }
}
