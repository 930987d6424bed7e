//! The potential that one species feels at one moment: a sum of terms.

use super::ramp::Controls;
use super::species::Species;
use super::terms::extent::Extent;
use super::terms::{Element, Term, cut};
use crate::physics::{Vector, add_scaled};

/// Energies are in nanokelvin, and places in metres.
pub(crate) struct Potential {
    /// The terms that fall to 0 far away, such as beams.
    local: Vec<Term>,
    /// The terms that reach everywhere, such as gravity.
    background: Vec<Term>,
    /// The height above the bottom at which a sharp cut takes the atoms. With no cut it is infinite.
    pub cut: f64,
    /// The mass of the species, in kilograms.
    pub mass: f64,
}

impl Potential {
    pub fn new(elements: &[Element], species: &Species, controls: &Controls<'_>) -> Self {
        let terms = elements.iter().filter_map(|element| element.term(species, controls));
        let (local, background) = terms.partition(Term::is_local);
        let has_cut = elements.iter().any(|element| matches!(element, Element::Cut));
        let cut = if has_cut { cut::depth(controls) } else { f64::INFINITY };
        Self { local, background, cut, mass: species.mass }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.background.iter().chain(&self.local)
    }

    pub fn energy(&self, place: Vector) -> f64 {
        self.local_energy(place) + self.background_energy(place)
    }

    /// The energy of the terms that fall to 0 far away.
    pub fn local_energy(&self, place: Vector) -> f64 {
        self.local.iter().map(|term| term.energy(place)).sum()
    }

    /// The energy of the terms that reach everywhere.
    #[inline]
    pub fn background_energy(&self, place: Vector) -> f64 {
        self.background.iter().map(|term| term.energy(place)).sum()
    }

    /// Writes [`Potential::local_energy`] at some distances along a line.
    pub fn local_energies_along(&self, origin: Vector, direction: Vector, distances: &[f64], energies: &mut [f64]) {
        energies.fill(0.0);
        for term in &self.local {
            term.add_along(origin, direction, distances, energies);
        }
    }

    /// ∇U, which is minus the force.
    pub fn gradient(&self, place: Vector) -> Vector {
        self.terms().fold([0.0; 3], |sum, term| add_scaled(sum, 1.0, term.gradient(place)))
    }

    /// The regions in which its smooth terms can hold atoms.
    pub fn extents(&self) -> Vec<Extent> {
        self.terms().filter_map(|term| term.extent(self.cut)).collect()
    }
}
