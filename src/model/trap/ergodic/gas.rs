//! The atoms, and their occupancy as a function of w = ln(1/f + s).

use crate::apparatus::species::Species;
use crate::elementary::exp_minus;
use crate::physics::gas::Statistics;

/// Beyond this |w| a level is as good as empty or full, and products of four occupancies still stay within f64.
const MAX_EXPONENT: f64 = 150.0;

#[derive(Clone, Copy)]
pub(super) struct TrappedGas {
    pub species: Species,
    pub has_mean_field: bool,
    /// One over the lifetime.
    pub loss_rate: f64,
    /// The coefficient L3 of three-body loss, in the units in which m = ħ = k = 1.
    pub three_body: f64,
}

impl TrappedGas {
    pub fn is_bose(&self) -> bool {
        self.species.statistics == Statistics::Bose
    }

    pub fn is_fermi(&self) -> bool {
        self.species.statistics == Statistics::Fermi
    }

    /// e^w, less 1 for bosons, whose w may be tiny; and f. Bosons with no positive w get NaN, which fails a step.
    #[inline(always)]
    pub fn growth_and_occupancy(&self, w: f64) -> (f64, f64) {
        let w = w.clamp(-MAX_EXPONENT, MAX_EXPONENT);
        let growth = exp_minus(w, f64::from(self.is_bose()));
        let growth = if self.is_bose() && w <= 0.0 { f64::NAN } else { growth };
        (growth, 1.0 / (growth + f64::from(self.is_fermi())))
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
        match self.species.statistics {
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
