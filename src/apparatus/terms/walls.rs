//! The hard walls of a cubic box about the origin.

use crate::apparatus::species::Species;
use crate::physics::{Vector, max_norm};

#[derive(Clone, Copy)]
pub(crate) struct WallsTerm {
    pub half_side: f64,
}

impl WallsTerm {
    /// The walls about a volume in cubic metres. The side is found in the species' unit of length, so that it is rounded
    /// as the box of a scheme in those units is.
    pub fn new(volume: f64, species: &Species) -> Self {
        let length = species.unit_length();
        let side_in_units = (volume / length.powi(3)).cbrt();
        Self { half_side: 0.5 * length * side_in_units }
    }

    pub fn energy(&self, place: Vector) -> f64 {
        if max_norm(place) > self.half_side { f64::INFINITY } else { 0.0 }
    }
}
