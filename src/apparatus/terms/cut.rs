//! A sharp cut, which takes every atom that rises by more than the depth above the bottom of the trap.

use crate::apparatus::ramp::{Channel, Controls, Unit};

/// The height of the cut above the bottom of the trap.
pub(crate) const DEPTH: Channel = Channel { name: "depth", group: None, unit: Unit::Microkelvin, is_signed: false };

/// The height of the cut in nanokelvin.
pub(crate) fn depth(controls: &Controls<'_>) -> f64 {
    1e3 * controls.get(DEPTH)
}
