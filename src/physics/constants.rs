//! Physical constants in SI units, from CODATA 2018.

use std::f64::consts::TAU;

pub(crate) const BOHR_RADIUS: f64 = 5.291_772_109_03e-11;
pub(crate) const DALTON: f64 = 1.660_539_066_60e-27;
pub(crate) const PLANCK: f64 = 6.626_070_15e-34;
pub(crate) const BOLTZMANN: f64 = 1.380_649e-23;
pub(crate) const LIGHT_SPEED: f64 = 299_792_458.0;
pub(crate) const PERMITTIVITY: f64 = 8.854_187_812_8e-12;
pub(crate) const ATOMIC_POLARIZABILITY: f64 = 1.648_777_274_36e-41;
pub(crate) const STANDARD_GRAVITY: f64 = 9.806_65;
pub(crate) const NANOKELVIN: f64 = 1e-9;

/// ħ/k in nanokelvin·seconds. It turns an angular frequency into an energy in nanokelvin.
pub(crate) const HBAR_NK_S: f64 = PLANCK / (TAU * BOLTZMANN * NANOKELVIN);
