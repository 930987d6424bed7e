//! The collision kernel, in Carleman's variables.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::physics::sphere_measure;

/// How often particles collide.
///
/// A collision takes v to v + z and its partner to v + y, with z ⊥ y. The operator integrates
/// B̃(|z|, |y|) δ(z·y) over both.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Kernel {
    /// B = C_Φ |v − v*|^γ, so that B̃ = 2^(d−1) C_Φ (|z|² + |y|²)^((γ−d+2)/2).
    PowerLaw {
        /// The exponent γ, from 0 (Maxwell molecules) to 1 (hard spheres).
        gamma: f64,
        /// The constant C_Φ.
        c_phi: f64,
    },
    /// s-wave scattering in 3D, B = C_Φ |v − v*| / (1 + k²a²).
    Unitary {
        /// The constant C_Φ.
        c_phi: f64,
        /// k·a at a relative speed of 1.
        range: f64,
    },
    /// Any B̃(|z|, |y|); see [`Kernel::custom`].
    #[serde(skip)]
    Custom(Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>),
}

impl fmt::Debug for Kernel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PowerLaw { gamma, c_phi } => write!(out, "PowerLaw {{ gamma: {gamma}, c_phi: {c_phi} }}"),
            Self::Unitary { c_phi, range } => write!(out, "Unitary {{ c_phi: {c_phi}, range: {range} }}"),
            Self::Custom(_) => out.write_str("Custom(..)"),
        }
    }
}

impl Kernel {
    /// Maxwell molecules in 2D and hard spheres in 3D, with C_Φ = 1/|S^(d−1)|.
    pub fn standard(dim: usize) -> Self {
        let dim = dim.clamp(2, 3);
        Self::PowerLaw { gamma: (dim - 2) as f64, c_phi: 1.0 / sphere_measure(dim) }
    }

    /// The kernel B̃(|z|, |y|), with both lengths in velocity units.
    ///
    /// For B(|v − v*|, cos θ), take B̃ = 2^(d−1) B / |v − v*|^(d−2), with |v − v*|² = |z|² + |y|²
    /// and cos θ = (|y|² − |z|²) / |v − v*|². It is never called at zero.
    pub fn custom(carleman: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::Custom(Arc::new(carleman))
    }

    pub(crate) fn at(&self, dim: usize, z: f64, y: f64) -> f64 {
        match self {
            Self::PowerLaw { gamma, c_phi } => {
                2.0 * (dim - 1) as f64 * c_phi * z.hypot(y).powf(gamma + 2.0 - dim as f64)
            }
            Self::Unitary { c_phi, range } => {
                Self::PowerLaw { gamma: 1.0, c_phi: *c_phi }.at(dim, z, y) / (1.0 + range * range * (z * z + y * y))
            }
            Self::Custom(carleman) => carleman(z, y),
        }
    }

    /// B̃, where it depends on neither length.
    pub(crate) fn constant(&self, dim: usize) -> Option<f64> {
        matches!(self, Self::PowerLaw { gamma, .. } if *gamma == (dim - 2) as f64).then(|| self.at(dim, 1.0, 1.0))
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if let Self::PowerLaw { gamma, c_phi } = self {
            require!((0.0..=1.0).contains(gamma), "--gamma must lie between 0 and 1, not {gamma}");
            require!(c_phi.is_finite() && *c_phi > 0.0, "--c-phi must be positive, not {c_phi}");
        }
        Ok(())
    }
}
