//! Particle statistics.

use serde::{Deserialize, Serialize};

use crate::elementary::log_modulus;

/// The kind of particle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Statistics {
    /// Bose–Einstein: collisions into occupied states are enhanced.
    Bose,
    /// Fermi–Dirac: collisions into occupied states are blocked.
    Fermi,
    /// Maxwell–Boltzmann: ħ plays no part.
    Classical,
}

/// A kind of particle and the strength of its quantum effects.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gas {
    /// The kind of particle.
    pub statistics: Statistics,
    /// The rescaled Planck constant ħ; zero for a classical gas.
    pub hbar: f64,
}

impl Gas {
    /// A classical gas ignores `hbar`, and any gas with `hbar` zero is classical.
    pub fn new(statistics: Statistics, hbar: f64) -> Self {
        if statistics == Statistics::Classical || hbar == 0.0 {
            Self { statistics: Statistics::Classical, hbar: 0.0 }
        } else {
            Self { statistics, hbar }
        }
    }

    /// The paper's α in the factors 1 − αf: +ħ^d for fermions, −ħ^d for bosons, else 0.
    pub fn blocking(self, dim: usize) -> f64 {
        let cell = self.hbar.powi(dim as i32);
        match self.statistics {
            Statistics::Bose => -cell,
            Statistics::Fermi => cell,
            Statistics::Classical => 0.0,
        }
    }

    pub(crate) fn is_quantum(self) -> bool {
        self.statistics != Statistics::Classical
    }

    pub(crate) fn validate(self) -> crate::Result<()> {
        crate::error::require!(
            !self.is_quantum() || (1e-30..=1e30).contains(&self.hbar),
            "--hbar must lie between 1e-30 and 1e30, not {:e}",
            self.hbar
        );
        Ok(())
    }
}

/// f ln f + (1 − αf) ln(1 − αf)/α. Outside [0, 1/α] each logarithm takes the modulus, which makes
/// x ln |x| odd, so that ripples about an empty or a full region cancel.
#[inline(always)]
pub(crate) fn entropy_density(f: f64, blocking: f64) -> f64 {
    let filled = blocking * f;
    // Where 1 − αf would round away αf, the series is exact.
    let series =
        filled * (0.5 + filled * (1.0 / 6.0 + filled * (1.0 / 12.0 + filled * (0.05 + filled * (1.0 / 30.0))))) - 1.0;
    let holes = (1.0 - filled) * log_modulus(1.0 - filled) * (1.0 / blocking);
    // A classical gas has no second term, whose limit would be −f.
    let holes_by_series = if blocking == 0.0 { 0.0 } else { f * series };
    f * log_modulus(f) + if filled.abs() < 4e-3 { holes_by_series } else { holes }
}

/// Whether f lies in [0, 1/α].
#[inline(always)]
pub(crate) fn is_admissible(f: f64, blocking: f64) -> bool {
    (f >= 0.0) & (blocking * f <= 1.0)
}
