//! One kind of atom, by the properties through which it feels a trap and collides.

use std::f64::consts::TAU;

use super::isotopes::Isotope;
use super::ramp::{Channel, Controls, Unit};
use crate::physics::constants::{BOHR_RADIUS, BOLTZMANN, NANOKELVIN, PLANCK};
use crate::physics::gas::Statistics;

/// The s-wave scattering length, which a laboratory ramps with a Feshbach resonance.
pub(crate) const SCATTERING_LENGTH: Channel =
    Channel { name: "scattering_length", group: None, unit: Unit::BohrRadius, is_signed: true };

/// The scattering length in metres.
pub(crate) fn scattering_length(controls: &Controls<'_>) -> f64 {
    BOHR_RADIUS * controls.get(SCATTERING_LENGTH)
}

/// How strongly light attracts an atom.
#[derive(Clone, Copy)]
pub(crate) enum Polarizability {
    /// One value in SI units, for every wavelength.
    Given(f64),
    /// The value that the D lines of this isotope give, if it is an alkali.
    OfIsotope(Isotope),
    Unknown,
}

#[derive(Clone, Copy)]
pub(crate) struct Species {
    /// The mass in kilograms.
    pub mass: f64,
    /// The statistics that the gas is evolved with. Bosons or fermions may be evolved as a classical gas.
    pub statistics: Statistics,
    /// σ/a²: 8π for like bosons, and 4π for two spin states of fermions.
    pub cross_section_factor: f64,
    pub polarizability: Polarizability,
}

impl Species {
    /// The scalar polarizability at a wavelength, both in SI units, if it is known.
    pub fn polarizability_at(&self, wavelength: f64) -> Option<f64> {
        match self.polarizability {
            Polarizability::Given(value) => Some(value),
            Polarizability::OfIsotope(isotope) => isotope.polarizability(wavelength),
            Polarizability::Unknown => None,
        }
    }

    /// ħ/√(m·k·1 nK) in metres. With this unit of length and the nanokelvin, m = ħ = k = 1.
    pub fn unit_length(&self) -> f64 {
        PLANCK / (TAU * (self.mass * BOLTZMANN * NANOKELVIN).sqrt())
    }
}
