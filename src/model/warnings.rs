//! Signs that a run's numbers should not be trusted.

use serde::{Deserialize, Serialize};

use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::gas::Gas;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    UnderResolved,
    /// A condensing gas has outrun a grid that resolved it before.
    PeakUnresolved,
    BoxTooSmall,
    AbovePauliBound,
    BeyondSaturation,
    /// The start that is evolved is not quite the one that was asked for.
    StartMisread,
    TooFewHarmonics,
    /// The truncated, periodic operator drops real collisions or adds false ones.
    Truncated,
    StepTooLong,
    /// Collisions are too fast for a constant cross-section.
    Unitarity,
    /// A cell of bosons would condense.
    LocalThreshold,
    /// A cell has no equilibrium on its grid.
    NoEquilibrium,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warning {
    pub kind: Kind,
    /// When it first held.
    pub t: f64,
    pub message: String,
}

impl Kind {
    /// In the order in which they are given.
    pub const ALL: [Self; 12] = [
        Self::AbovePauliBound,
        Self::BeyondSaturation,
        Self::StartMisread,
        Self::BoxTooSmall,
        Self::Truncated,
        Self::UnderResolved,
        Self::PeakUnresolved,
        Self::TooFewHarmonics,
        Self::StepTooLong,
        Self::Unitarity,
        Self::LocalThreshold,
        Self::NoEquilibrium,
    ];
}

/// `peak` is the largest value of the start.
pub(super) fn above_pauli_bound(gas: Gas, dim: usize, peak: f64) -> Option<String> {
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

pub(super) fn beyond_saturation(limit: &Equilibrium) -> Option<String> {
    (limit.regime == Regime::BeyondSaturation)
        .then(|| "fermions above ħ* have no limit state, and the run may blow up. Use --hbar-ratio below 1".to_owned())
}

/// What is wrong with a state that has left every physical bound, from its ℓ1 norm and its peak
/// beside those of the start.
pub(super) fn symptom([size, peak]: [f64; 2], initial: [f64; 2], blocking: f64) -> Option<&'static str> {
    if !size.is_finite() {
        Some("f is no longer finite")
    } else if size > 2.0 * initial[0] {
        Some("oscillations have doubled the integral of |f|")
    } else if blocking > 0.0 && peak > 2.0 * initial[1].max(1.0 / blocking) {
        Some("f has passed twice the Pauli bound")
    } else {
        None
    }
}
