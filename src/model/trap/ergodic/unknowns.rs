//! What the vector y of a trap holds.

use super::gas::TrappedGas;
use crate::model::trap::reading::Lost;

/// The number of values that follow the coefficients of w.
pub(super) const EXTRAS: usize = 5;

#[derive(Clone)]
pub(super) struct Unknowns {
    /// The coefficients of w.
    pub w: Vec<f64>,
    /// The atoms that have been lost so far.
    pub lost: Lost,
    /// No higher energy than this many ħω is followed. It changes only between steps.
    pub ceiling: f64,
}

impl Unknowns {
    /// For bosons y has the logarithm of the first coefficient, which is about 1/N0 and must stay positive.
    pub fn read(gas: &TrappedGas, y: &[f64]) -> Self {
        let count = y.len() - EXTRAS;
        let mut w = y[..count].to_vec();
        if gas.is_bose() {
            w[0] = w[0].exp();
        }
        let lost = Lost {
            evaporated: y[count],
            spilled: y[count + 1],
            to_lifetime: y[count + 2],
            to_three_body: y[count + 3],
        };
        Self { w, lost, ceiling: y[count + 4] }
    }

    pub fn write(&self, gas: &TrappedGas) -> Vec<f64> {
        let mut y = [&self.w[..], &self.lost.to_array(), &[self.ceiling]].concat();
        if gas.is_bose() {
            y[0] = y[0].ln();
        }
        y
    }
}
