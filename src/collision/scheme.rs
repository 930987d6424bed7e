//! The algorithms that evaluate Q.

use serde::{Deserialize, Serialize};

/// The algorithm that evaluates Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scheme {
    /// The paper's truncated operator, in O(P·M·n^d log n). Takes any kernel.
    Spectral,
    /// The truncated operator by the paper's O(P·n^2d log n) appendix algorithm. CPU only, γ = d − 2.
    Direct,
    /// The untruncated operator on rotated grids, in O(P·n^(d+1)). γ = d − 2 only.
    Frames,
    /// The untruncated operator in a basis which follows a Bose gas through condensation. 3D hard spheres, CPU only.
    /// It has no uniform grid, so it serves a [`Simulation`](crate::Simulation), not an [`OperatorSpec`].
    Graded,
}

impl Scheme {
    /// Why its operator cannot run on a GPU, if it cannot.
    pub(crate) fn cpu_only(self) -> Option<&'static str> {
        match self {
            Self::Direct => Some("direct runs on the CPU only"),
            Self::Graded => Some("graded runs on the CPU only"),
            Self::Spectral | Self::Frames => None,
        }
    }

    /// The half-width that balances truncation against resolution, in units of √θ.
    pub(crate) fn default_half_width(self, n: usize) -> f64 {
        let doublings = (n as f64 / 32.0).log2();
        match self {
            Self::Frames | Self::Graded => (6.0 + doublings).clamp(4.5, 9.0),
            _ if n <= 64 => (8.0 + 2.0 * doublings).max(5.0),
            _ => (7.0 + 3.0 * doublings).min(14.0),
        }
    }
}
