//! A gas whose w is held in splines. It needs no ramp and no collisions, and takes any trap as an argument.

use faer::Mat;

use super::basis::EnergyBasis;
use super::gas::TrappedGas;
use super::levels::Levels;
use super::shape::Shape;
use super::unknowns::Unknowns;

/// The mass matrix weighs each level by f·(1 − f), which vanishes everywhere in a Fermi sea that is full to its rim.
/// Round-off would then move w. So this much, times the occupancy at the rim, is added to the weight of each level.
pub(super) const FEWEST_HOLES: f64 = 1e-6;

pub(super) struct SplineGas {
    pub basis: EnergyBasis,
    pub gas: TrappedGas,
}

impl SplineGas {
    pub fn levels(&self, shape: &Shape, unknowns: &Unknowns) -> Levels {
        Levels::new(&self.basis, &self.gas, shape, self.gas.condensate(&unknowns.w), unknowns.ceiling)
    }

    /// The number of atoms, thermal and condensed.
    pub fn atoms(&self, levels: &Levels, w: &[f64]) -> f64 {
        self.gas.condensate(w) + levels.atoms(&self.basis, &self.gas, w).iter().sum::<f64>()
    }

    /// ∫ρgψψ with the ground state, and a stiffness that is `faint` times its natural size.
    pub fn mass_matrix(&self, levels: &Levels, w: &[f64], faint: f64) -> Mat<f64> {
        let responses: Vec<f64> =
            self.basis.nodes.iter().map(|node| self.gas.response(node.splines.combine(w))).collect();
        let peak = responses.iter().copied().fold(0.0, f64::max);
        let floor = faint * if self.gas.is_bose() { peak.min(1.0) } else { peak };
        let mut stiffness = vec![0.0; w.len()];
        for (node, states) in self.basis.nodes.iter().zip(&levels.states) {
            node.splines.spread(floor * states, &mut stiffness);
        }
        let mut matrix = self.basis.stiffness(&stiffness);
        let least = if self.gas.is_fermi() { FEWEST_HOLES * self.gas.occupancy(w[w.len() - 1]) } else { 0.0 };
        for ((node, states), response) in self.basis.nodes.iter().zip(&levels.states).zip(responses) {
            node.splines.pair(&node.splines, states * (response + least), matrix.as_mut());
        }
        if self.gas.is_bose() {
            matrix[(0, 0)] += self.gas.response(w[0]);
        }
        matrix
    }
}
