//! The levels that thermal atoms fill, and how they move as the trap and the condensate change.

use super::basis::EnergyBasis;
use super::gas::TrappedGas;
use super::shape::{Shape, States};
use crate::apparatus::survey::REACH;

/// The energies of thermal atoms span at least this share of the depth, however high the condensate stands.
const MIN_ROOM: f64 = 0.01;

/// A condensate spills once its μ passes this share of the depth.
pub(super) const SPILL_THRESHOLD: f64 = 0.97;

/// Levels are followed to this many temperatures above the chemical potential, if the trap is deeper than that.
const TEMPERATURES_FOLLOWED: f64 = 30.0;

/// The highest energy worth following.
pub(super) fn extent(temperature: f64, chemical_potential: f64) -> f64 {
    chemical_potential.max(0.0) + TEMPERATURES_FOLLOWED * temperature
}

pub(super) struct Levels {
    /// The condensate's chemical potential, which is 0 without a mean field.
    pub mu: f64,
    /// The depth above μ.
    room: f64,
    /// The highest energy that the trap lets an atom have.
    pub cut: f64,
    /// The energy at z = 1: the cut, or a ceiling below it.
    pub top: f64,
    /// The states that each node of the basis stands for.
    pub states: Vec<f64>,
    /// Φ at each node, and then at z = 1.
    pub counts: Vec<f64>,
}

/// The derivatives of the `states` and `counts` of [`Levels`] at constant z, by the time or by the atoms in the condensate.
pub(super) struct Drift {
    pub states: Vec<f64>,
    pub counts: Vec<f64>,
}

impl Drift {
    pub fn between([before, after]: [Levels; 2], step: f64) -> Self {
        let derivative =
            |before: &[f64], after: &[f64]| before.iter().zip(after).map(|(a, b)| (b - a) / step).collect();
        Self { states: derivative(&before.states, &after.states), counts: derivative(&before.counts, &after.counts) }
    }
}

impl Levels {
    /// The ceiling is in units of ħω, so that it follows a gas that is squeezed or released.
    pub fn new(basis: &EnergyBasis, gas: &TrappedGas, shape: &Shape, condensate: f64, ceiling: f64) -> Self {
        let mu = if gas.has_mean_field { shape.chemical_potential(condensate) } else { 0.0 };
        let room = (shape.depth - mu).max(MIN_ROOM * shape.depth);
        let cut = if shape.has_sharp_cut() { room } else { REACH * room };
        let top = cut.min(ceiling * shape.quantum());
        let energies: Vec<f64> = basis.nodes.iter().map(|node| top * node.z).chain([top]).collect();
        let States { counts, densities } = shape.states(&energies, mu);
        let states = basis.nodes.iter().zip(densities).map(|(node, density)| density * top * node.weight).collect();
        Self { mu, room, cut, top, states, counts }
    }

    /// The thermal atoms that each node stands for.
    pub fn atoms(&self, basis: &EnergyBasis, gas: &TrappedGas, w: &[f64]) -> Vec<f64> {
        basis
            .nodes
            .iter()
            .zip(&self.states)
            .map(|(node, states)| states * gas.occupancy(node.splines.combine(w)))
            .collect()
    }

    /// The temperature and the chemical potential of the straight line that fits w best, as an equilibrium is. Each level
    /// counts by how much its atoms would change with w, and those above a rim hardly count.
    pub fn thermometer(&self, basis: &EnergyBasis, gas: &TrappedGas, w: &[f64]) -> [f64; 2] {
        let mut sums = [0.0; 5];
        for (node, states) in basis.nodes.iter().zip(&self.states) {
            let value = node.splines.combine(w);
            let weight = states * gas.response(value) * if self.top * node.z < self.room { 1.0 } else { 1e-9 };
            for (sum, term) in sums.iter_mut().zip([1.0, node.z, value, node.z * node.z, node.z * value]) {
                *sum += weight * term;
            }
        }
        let [_, z, value, square, product] = sums.map(|sum| sum / sums[0]);
        // A gas that is flat up to its top has no temperature to speak of.
        let slope = ((product - z * value) / (square - z * z)).max(0.01);
        [self.top / slope, self.top * (z - value / slope)]
    }
}
