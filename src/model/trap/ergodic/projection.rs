//! Fits the splines to atoms at any list of energies: at the start, at a jump, and when the ceiling moves.
//!
//! The w that is taken has the gas's own ∫ρfψ for every spline, and so its atoms and its energy. Those are the gradient
//! of a convex function of w, so Newton's method with damping finds it.

use super::basis::solve;
use super::levels::{Levels, SPILL_THRESHOLD};
use super::shape::Shape;
use super::splines::SplineGas;
use super::unknowns::Unknowns;

/// An empty stretch of levels would need an infinite w. It gets about this share of the peak occupancy instead.
const EMPTY: f64 = 1e-7;

/// Atoms at a list of energies, and in the ground state.
pub(super) struct Population {
    pub energies: Vec<f64>,
    pub atoms: Vec<f64>,
    pub condensate: f64,
}

impl Population {
    pub fn total(&self) -> f64 {
        self.condensate + self.atoms.iter().sum::<f64>()
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl SplineGas {
    /// The gas whose w is this function of energy, up to an energy.
    pub fn populate(&self, shape: &Shape, mu: f64, top: f64, w: impl Fn(f64) -> f64) -> Population {
        let energies: Vec<f64> = self.basis.nodes.iter().map(|node| top * node.z).collect();
        let mut atoms = shape.states(&energies, mu).densities;
        for (atoms, node) in atoms.iter_mut().zip(&self.basis.nodes) {
            *atoms *= top * node.weight * self.gas.occupancy(w(top * node.z));
        }
        Population { energies, atoms, condensate: self.gas.condensate(&[w(0.0)]) }
    }

    /// Improves `w` until it has the moments of a population.
    fn fit(&self, levels: &Levels, population: &Population, w: &mut Vec<f64>) {
        let mut moments = vec![0.0; w.len()];
        moments[0] = population.condensate;
        for (energy, atoms) in population.energies.iter().zip(&population.atoms) {
            self.basis.at((energy / levels.top).min(1.0)).spread(*atoms, &mut moments);
        }
        let stiffness = self.mass_matrix(levels, w, 1.0) - self.mass_matrix(levels, w, 0.0);
        let resistance = |w: &[f64]| -> Vec<f64> {
            (0..w.len()).map(|row| EMPTY * (0..w.len()).map(|k| stiffness[(row, k)] * w[k]).sum::<f64>()).collect()
        };
        let objective = |w: &[f64]| {
            let ground = if self.gas.is_bose() { self.gas.pressure(w[0]) } else { 0.0 };
            let nodes = self.basis.nodes.iter().zip(&levels.states);
            let thermal: f64 = nodes.map(|(node, states)| states * self.gas.pressure(node.splines.combine(w))).sum();
            ground + thermal + inner(w, &moments) + 0.5 * inner(w, &resistance(w))
        };
        for _ in 0..200 {
            let mut excess: Vec<f64> =
                resistance(w).iter().zip(&moments).map(|(bend, moment)| -bend - moment).collect();
            excess[0] += self.gas.condensate(w);
            for (node, atoms) in self.basis.nodes.iter().zip(levels.atoms(&self.basis, &self.gas, w)) {
                node.splines.spread(atoms, &mut excess);
            }
            if excess.iter().map(|excess| excess.abs()).sum::<f64>() < 1e-11 * population.total() {
                return;
            }
            let [step] = solve(&(self.mass_matrix(levels, w, 0.0) + &stiffness * EMPTY), [&excess]);
            let now = objective(w);
            let trials = (0..40)
                .map(|halvings| w.iter().zip(&step).map(|(w, step)| w + step * 0.5_f64.powi(halvings)).collect());
            let Some(better) = trials.into_iter().find(|trial: &Vec<f64>| objective(trial) <= now + 1e-12 * now.abs())
            else {
                return;
            };
            *w = better;
        }
    }

    /// The coefficients of a population in a trap. `guess` is about its w, as a function of energy.
    pub fn project(
        &self,
        shape: &Shape,
        ceiling: f64,
        population: &Population,
        guess: impl Fn(f64) -> f64,
    ) -> Vec<f64> {
        let levels_for = |condensate: f64| Levels::new(&self.basis, &self.gas, shape, condensate, ceiling);
        let mut levels = levels_for(population.condensate);
        let least = if self.gas.is_bose() { guess(0.0) } else { f64::NEG_INFINITY };
        let mut w: Vec<f64> = self.basis.abscissae.iter().map(|z| guess(levels.top * z).max(least)).collect();
        // The levels depend a little on the condensate that the fit gives.
        for _ in 0..if self.gas.has_mean_field { 8 } else { 1 } {
            self.fit(&levels, population, &mut w);
            levels = levels_for(self.gas.condensate(&w));
        }
        w
    }

    /// Takes the gas from one trap into another, or under another ceiling. The atoms that no longer fit are spilled.
    pub fn transfer(&self, unknowns: &mut Unknowns, [from, to]: [&Shape; 2], ceiling: f64) {
        let before = self.levels(from, unknowns);
        let atoms_before = self.atoms(&before, &unknowns.w);
        let mut condensate = self.gas.condensate(&unknowns.w);
        if self.gas.has_mean_field {
            condensate = condensate.min(to.volumes(SPILL_THRESHOLD * to.depth)[0] / to.coupling());
        }
        let top = Levels::new(&self.basis, &self.gas, to, condensate, ceiling).top.min(before.top);

        // Beyond the old top, the guess goes on at the gas's own temperature.
        let [temperature, _] = before.thermometer(&self.basis, &self.gas, &unknowns.w);
        let old = |energy: f64| {
            if energy == 0.0 && self.gas.is_bose() {
                return condensate.recip().ln_1p();
            }
            let within = self.basis.at((energy / before.top).min(1.0)).combine(&unknowns.w);
            within + (energy - before.top).max(0.0) / temperature
        };
        unknowns.w = self.project(to, ceiling, &self.populate(from, before.mu, top, old), old);
        unknowns.ceiling = ceiling;
        if to.depth < from.depth || to.scattering_length != from.scattering_length {
            unknowns.lost.spilled += atoms_before - self.atoms(&self.levels(to, unknowns), &unknowns.w);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;
    use crate::apparatus::species::{Polarizability, Species};
    use crate::model::trap::ergodic::basis::EnergyBasis;
    use crate::model::trap::ergodic::gas::TrappedGas;
    use crate::physics::gas::Statistics;

    #[test]
    fn a_list_of_energies_keeps_its_atoms_and_its_temperature() {
        let species = Species {
            mass: 1e-25,
            statistics: Statistics::Classical,
            cross_section_factor: 8.0 * PI,
            polarizability: Polarizability::Unknown,
        };
        let gas = TrappedGas { species, has_mean_field: false, loss_rate: 0.0, three_body: 0.0 };
        let splines = SplineGas { basis: EnergyBasis::new(13, 1e3, 0.1), gas };
        let shape = Shape::harmonic(8000.0, [TAU * 100.0; 3], 0.0);

        // A Boltzmann gas at 1000 nK, in the density of states ε²/2(ħω)³, at evenly spaced energies.
        let energies: Vec<f64> = (0..4000).map(|index| 2.0 * f64::from(index) + 1.0).collect();
        let atoms = energies.iter().map(|e| 0.1 * e * e / shape.quantum().powi(3) * (-e / 1000.0).exp()).collect();
        let population = Population { energies, atoms, condensate: 0.0 };
        let w = splines.project(&shape, 1e9, &population, |energy| energy / 600.0);

        let levels = Levels::new(&splines.basis, &gas, &shape, 0.0, 1e9);
        let [temperature, chemical_potential] = levels.thermometer(&splines.basis, &gas, &w);
        assert!((splines.atoms(&levels, &w) / population.total() - 1.0).abs() < 1e-9);
        assert!((temperature / 1000.0 - 1.0).abs() < 1e-5, "{temperature}");
        assert!((chemical_potential / 1000.0 - 0.1_f64.ln()).abs() < 1e-4, "{chemical_potential}");
    }
}
