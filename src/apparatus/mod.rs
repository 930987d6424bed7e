//! A laboratory's apparatus: what holds the atoms, and how it is ramped. It knows no settings and no scheme.
//!
//! Its units are SI, but an energy E is given as E/k in nanokelvin. Joules would be near 1e-30, and their products would
//! underflow the f32 of a GPU.

pub(crate) mod isotopes;
pub(crate) mod potential;
pub(crate) mod ramp;
pub(crate) mod species;
pub(crate) mod survey;
pub(crate) mod terms;
pub(crate) mod well;

use self::potential::Potential;
use self::ramp::{Channel, Moment, Ramp};
use self::species::{SCATTERING_LENGTH, Species};
use self::terms::Element;
use crate::physics::Vector;

/// The elements of a trap, and the ramp of their channels.
pub(crate) struct Apparatus {
    pub elements: Vec<Element>,
    pub ramp: Ramp,
}

impl Apparatus {
    /// The potential that a species feels at a moment of the ramp.
    pub fn potential(&self, species: &Species, moment: Moment) -> Potential {
        Potential::new(&self.elements, species, &self.ramp.at(moment))
    }

    /// How far gravity pulls the well down, in metres. `None` if gravity is not among the elements, or there is no well.
    /// `place` lies in the well that is meant, if there are several.
    pub fn sag(&self, species: &Species, moment: Moment, place: Option<Vector>) -> Option<f64> {
        let mut weightless = self.elements.clone();
        weightless.retain(|element| !matches!(element, Element::Gravity { .. }));
        if weightless.len() == self.elements.len() {
            return None;
        }
        let controls = self.ramp.at(moment);
        let height = |elements: &[Element]| {
            let potential = Potential::new(elements, species, &controls);
            Some(well::near_or_brightest(&potential, place)?.place[2])
        };
        Some(height(&weightless)? - height(&self.elements)?)
    }
}

/// The channels that a ramp of these elements must have: their own, and then the scattering length.
pub(crate) fn channels_of(elements: &[Element]) -> Vec<Channel> {
    elements.iter().flat_map(Element::channels).copied().chain([SCATTERING_LENGTH]).collect()
}

/// Every channel that any apparatus can have.
pub(crate) fn all_channels() -> Vec<Channel> {
    terms::CHANNELS.concat().into_iter().chain([SCATTERING_LENGTH]).collect()
}
