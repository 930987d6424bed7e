//! The atoms, their units, and their occupancy as a function of w = ln(1/f + s).

use std::f64::consts::TAU;

use crate::elementary::exp_minus;
use crate::physics::gas::Statistics;
use crate::settings::lab::Atom;
use crate::settings::units::{BOLTZMANN, NANOKELVIN, PLANCK};

/// The unit of time in which ħ is 1, in seconds.
pub(super) const TICK: f64 = PLANCK / (TAU * BOLTZMANN * NANOKELVIN);

/// Beyond this a level is as good as empty or full, and products of four occupancies still stay within f64.
const MAX_EXPONENT: f64 = 150.0;

#[derive(Clone, Copy)]
pub(super) struct TrappedGas {
    pub atom: Atom,
    pub has_mean_field: bool,
    /// One over the lifetime.
    pub loss_rate: f64,
    /// L3.
    pub three_body: f64,
}

/// The unit of length in metres, for atoms of a mass in kilograms.
pub(super) fn unit_length(mass: f64) -> f64 {
    PLANCK / (TAU * (mass * BOLTZMANN * NANOKELVIN).sqrt())
}

impl TrappedGas {
    pub fn is_bose(&self) -> bool {
        self.atom.statistics == Statistics::Bose
    }

    /// s.
    pub fn sign(&self) -> f64 {
        match self.atom.statistics {
            Statistics::Bose => 1.0,
            Statistics::Fermi => -1.0,
            _ => 0.0,
        }
    }

    /// e^w, less 1 for bosons, whose w may be tiny; and f. Bosons with no positive w get NaN, which fails a step.
    #[inline(always)]
    pub fn growth_and_occupancy(&self, w: f64) -> (f64, f64) {
        let w = w.clamp(-MAX_EXPONENT, MAX_EXPONENT);
        let growth = exp_minus(w, f64::from(self.is_bose()));
        let growth = if self.is_bose() && w <= 0.0 { f64::NAN } else { growth };
        (growth, 1.0 / (growth + f64::from(self.atom.statistics == Statistics::Fermi)))
    }

    pub fn occupancy(&self, w: f64) -> f64 {
        self.growth_and_occupancy(w).1
    }

    /// −df/dw, which is f·(1 + s·f).
    pub fn response(&self, w: f64) -> f64 {
        let (growth, f) = self.growth_and_occupancy(w);
        f * f * (growth + f64::from(self.is_bose()))
    }

    /// The integral of f from w to infinity.
    pub fn pressure(&self, w: f64) -> f64 {
        match self.atom.statistics {
            Statistics::Bose => self.occupancy(w).ln_1p(),
            Statistics::Fermi => (-w).max(0.0) + (-w.abs()).exp().ln_1p(),
            _ => (-w).exp(),
        }
    }

    /// The atoms in the ground state, which only bosons are given.
    pub fn condensate(&self, w: &[f64]) -> f64 {
        if self.is_bose() { self.occupancy(w[0]) } else { 0.0 }
    }
}
