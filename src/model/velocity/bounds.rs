//! The bounds that a physical f keeps, and the words for leaving them.

use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::gas::Gas;
use crate::text;

/// `peak` is the largest value of the start.
pub(crate) fn above_pauli_bound(gas: Gas, dim: usize, peak: f64) -> Option<String> {
    let blocking = gas.blocking(dim);
    (blocking * peak > 1.0 + 1e-12).then(|| {
        format!(
            "the initial state reaches {}, above the Pauli bound 1/α = {}, where fermions have no entropy. Lower \
             --hbar to {} or less (or --hbar-ratio in step)",
            text::number(peak),
            text::number(1.0 / blocking),
            text::number(0.99999 * peak.powf(-1.0 / dim as f64))
        )
    })
}

pub(crate) fn beyond_saturation(limit: &Equilibrium) -> Option<String> {
    (limit.regime == Regime::BeyondSaturation)
        .then(|| "fermions above ħ* have no limit state, and the run may blow up. Use --hbar-ratio below 1".to_owned())
}

/// How large a state is.
#[derive(Clone, Copy)]
pub(crate) struct Magnitude {
    /// ∫ |f|.
    pub integral: f64,
    /// max |f|.
    pub peak: f64,
}

/// What is wrong with a state that has left every physical bound, judged beside the start.
pub(crate) fn divergence(now: Magnitude, start: Magnitude, blocking: f64) -> Option<&'static str> {
    if !now.integral.is_finite() {
        Some("f is no longer finite")
    } else if now.integral > 2.0 * start.integral {
        Some("oscillations have doubled the integral of |f|")
    } else if blocking > 0.0 && now.peak > 2.0 * start.peak.max(1.0 / blocking) {
        Some("f has passed twice the Pauli bound")
    } else {
        None
    }
}
