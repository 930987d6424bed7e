//! The elements of an apparatus, and the term that each adds to the potential. Each kind has a file, and knows no other.

pub(crate) mod beam;
pub(crate) mod cut;
pub(crate) mod extent;
mod gravity;
pub(crate) mod harmonic;
mod walls;

use self::beam::{Beam, BeamTerm};
use self::extent::Extent;
use self::gravity::GravityTerm;
use self::harmonic::HarmonicTerm;
use self::walls::WallsTerm;
use super::ramp::{Channel, Controls};
use super::species::Species;
use crate::physics::{Vector, add_scaled};

/// The channels that each kind of element may declare.
pub(super) const CHANNELS: [&[Channel]; 3] = [&[cut::DEPTH], &harmonic::FREQUENCIES, &beam::POWERS];

/// A part of an apparatus, as it is built: for any species, and at any point of a ramp.
#[derive(Clone, Copy)]
pub(crate) enum Element {
    /// A laser beam, and the channel that sets its power.
    Beam {
        beam: Beam,
        power: Channel,
    },
    Harmonic,
    /// A cubic box, with its volume in cubic metres.
    Walls {
        volume: f64,
    },
    /// Gravity, with its acceleration in m/s².
    Gravity {
        acceleration: f64,
    },
    /// A sharp cut in energy. It takes atoms out, and exerts no force.
    Cut,
}

impl Element {
    /// The channels of a ramp that control this element.
    pub fn channels(&self) -> &[Channel] {
        match self {
            Self::Beam { power, .. } => std::slice::from_ref(power),
            Self::Harmonic => &harmonic::FREQUENCIES,
            Self::Cut => &[cut::DEPTH],
            Self::Walls { .. } | Self::Gravity { .. } => &[],
        }
    }

    /// The term that this element adds to the potential of a species, if it adds any.
    pub fn term(&self, species: &Species, controls: &Controls<'_>) -> Option<Term> {
        match *self {
            Self::Beam { ref beam, power } => BeamTerm::new(beam, power, species, controls).map(Term::Beam),
            Self::Harmonic => Some(Term::Harmonic(HarmonicTerm::new(species, controls))),
            Self::Walls { volume } => Some(Term::Walls(WallsTerm::new(volume, species))),
            Self::Gravity { acceleration } => Some(Term::Gravity(GravityTerm::new(acceleration, species))),
            Self::Cut => None,
        }
    }
}

/// One term of the potential, for one species at one moment. It holds only numbers, so that it can be packed into a
/// buffer.
#[derive(Clone, Copy)]
pub(crate) enum Term {
    Beam(BeamTerm),
    Harmonic(HarmonicTerm),
    Walls(WallsTerm),
    Gravity(GravityTerm),
}

impl Term {
    #[inline]
    pub fn energy(&self, place: Vector) -> f64 {
        match self {
            Self::Beam(beam) => beam.energy(place),
            Self::Harmonic(harmonic) => harmonic.energy(place),
            Self::Walls(walls) => walls.energy(place),
            Self::Gravity(gravity) => gravity.energy(place),
        }
    }

    /// ∇U, which is minus the force. Hard walls have none.
    pub fn gradient(&self, place: Vector) -> Vector {
        match self {
            Self::Beam(beam) => beam.gradient(place),
            Self::Harmonic(harmonic) => harmonic.gradient(place),
            Self::Walls(_) => [0.0; 3],
            Self::Gravity(gravity) => gravity.gradient(),
        }
    }

    /// Adds the energy at some distances along a line to `energies`.
    pub fn add_along(&self, origin: Vector, direction: Vector, distances: &[f64], energies: &mut [f64]) {
        if let Self::Beam(beam) = self {
            return beam.add_along(origin, direction, distances, energies);
        }
        for (energy, &distance) in energies.iter_mut().zip(distances) {
            *energy += self.energy(add_scaled(origin, distance, direction));
        }
    }

    /// Whether the term falls to 0 far away, as light does.
    pub fn is_local(&self) -> bool {
        matches!(self, Self::Beam(_))
    }

    /// Whether the term rises without bound in every direction.
    pub fn is_confining(&self) -> bool {
        matches!(self, Self::Harmonic(_) | Self::Walls(_))
    }

    /// The lowest point of a term that has no curvature there, and so no frequencies.
    pub fn bottom_without_curvature(&self) -> Option<Vector> {
        matches!(self, Self::Walls(_)).then_some([0.0; 3])
    }

    /// The region in which a smooth term can hold atoms, under a cut at `depth`.
    pub fn extent(&self, depth: f64) -> Option<Extent> {
        match self {
            Self::Beam(beam) => Some(beam.extent()),
            Self::Harmonic(harmonic) => Some(harmonic.extent(depth)),
            Self::Walls(_) | Self::Gravity(_) => None,
        }
    }

    /// How far from the well a plot must reach to show the term, under a cut at `depth`.
    pub fn plotted_radius(&self, depth: f64) -> f64 {
        match self {
            Self::Beam(beam) => beam.radius(),
            Self::Harmonic(harmonic) => 1.3 * harmonic.extent(depth).lengths[0],
            Self::Walls(walls) => 1.3 * walls.half_side,
            Self::Gravity(_) => 0.0,
        }
    }
}
