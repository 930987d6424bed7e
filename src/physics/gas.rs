//! Particle statistics.

use serde::{Deserialize, Serialize};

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

/// f ln f + (1 − αf) ln(1 − αf)/α, or `None` where f is outside [0, 1/α].
pub(crate) fn entropy_density(f: f64, blocking: f64) -> Option<f64> {
    let filled = blocking * f;
    if f < 0.0 || filled > 1.0 {
        return None;
    }
    let particles = if f > 0.0 { f * f.ln() } else { 0.0 };
    let has_holes = blocking != 0.0 && filled < 1.0;
    let holes = if has_holes { (1.0 - filled) * (-filled).ln_1p() / blocking } else { 0.0 };
    Some(particles + holes)
}
