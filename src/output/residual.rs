//! The cells of the paper's spectral-accuracy test (its section 4.1): max |Q| at an equilibrium.

use serde::{Deserialize, Serialize};

use crate::physics::gas::Statistics;

/// Residuals below this are round-off, here and in the paper.
const FLOOR: f64 = 1e-12;

/// One row of `residual.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    /// The paper's table, if the cell is from one.
    pub table: Option<usize>,
    pub statistics: Statistics,
    pub dim: usize,
    pub hbar: f64,
    pub rho: f64,
    pub temperature: f64,
    pub half_width: f64,
    pub n: usize,
    pub drifting: bool,
    pub rescaled: bool,
    pub residual: f64,
    /// `None` where the paper prints a dash, or has no such cell.
    pub paper: Option<f64>,
}

impl Cell {
    /// Whether our residual is at most the paper's, where it has one.
    pub fn meets_paper(&self) -> Option<bool> {
        self.paper.map(|paper| self.residual <= paper.max(FLOOR))
    }
}
