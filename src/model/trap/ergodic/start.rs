//! The first w of a gas, from its atoms and its temperature.

use super::levels::{Levels, SPILL_THRESHOLD, extent};
use super::projection::Population;
use super::shape::Shape;
use super::splines::SplineGas;
use super::unknowns::Unknowns;
use crate::model::trap::experiment::Start;
use crate::model::trap::reading::Lost;
use crate::physics::bisect;
use crate::physics::gas::Statistics;
use crate::text;

/// Above the depth of beams, the start falls this many times faster than its Boltzmann factor.
const FALL_ABOVE_RIM: f64 = 12.0;

/// w as a function of energy, but for the offset that the number of atoms fixes.
struct Profile<'a> {
    splines: &'a SplineGas,
    shape: &'a Shape,
    atoms: f64,
    temperature: f64,
    /// Whether a quantum gas has the classical form.
    is_maxwellian: bool,
}

impl Profile<'_> {
    /// w at an energy. `offset` is w at ε = 0, or its logarithm where w must be positive.
    fn w(&self, offset: f64, energy: f64) -> f64 {
        let gas = &self.splines.gas;
        let above_rim = if self.shape.has_sharp_cut() { 0.0 } else { (energy - self.shape.depth).max(0.0) };
        let fall = (energy + FALL_ABOVE_RIM * above_rim) / self.temperature;
        match (self.is_maxwellian, gas.is_bose()) {
            (true, true) => offset + fall + (-offset - fall).exp().ln_1p(),
            (true, false) => offset.exp() + fall + (-(-offset.exp() - fall).exp_m1()).ln(),
            (false, true) => offset.exp() + fall,
            (false, false) => offset + fall,
        }
    }

    /// The gas, its levels and its ceiling.
    fn population(&self, offset: f64) -> (Population, Levels, f64) {
        let SplineGas { basis, gas } = self.splines;
        let lowest = self.w(offset, 0.0);
        let ceiling = extent(self.temperature, -lowest * self.temperature) / self.shape.quantum();
        let levels = Levels::new(basis, gas, self.shape, gas.condensate(&[lowest]), ceiling);
        (self.splines.populate(self.shape, levels.mu, levels.top, |energy| self.w(offset, energy)), levels, ceiling)
    }

    fn unknowns(&self) -> Result<Unknowns, String> {
        let atoms = self.atoms;
        let gas = &self.splines.gas;
        let is_logarithm = self.is_maxwellian != gas.is_bose();
        let range = match gas.species.statistics {
            _ if is_logarithm => [-(2.0 * atoms).ln(), 4.5],
            Statistics::Fermi => [-300.0, 90.0],
            _ => [-30.0, 90.0],
        };
        // A condensate that overflows may leave the range in which its levels are known, which gives NaN.
        let has_enough = |offset: f64| !(0.0..atoms).contains(&self.population(offset).0.total());
        let depth = text::energy(self.shape.depth);
        if !has_enough(range[0]) || has_enough(range[1]) {
            return Err(format!(
                "this trap, {depth} deep, cannot hold {} such atoms at {}; change --atoms or --temperature, or deepen it",
                text::number(atoms),
                text::energy(self.temperature)
            ));
        }
        let [_, offset] = bisect(range, 60, has_enough);
        let (population, levels, ceiling) = self.population(offset);
        let fits = levels.mu < SPILL_THRESHOLD * self.shape.depth && population.total() > 0.999 * atoms;
        if !fits {
            return Err(format!(
                "the condensate of these atoms would overflow a depth of {depth}; lower --atoms, or deepen the trap"
            ));
        }
        let w = self.splines.project(self.shape, ceiling, &population, |energy| self.w(offset, energy));
        Ok(Unknowns { w, lost: Lost::default(), ceiling })
    }
}

/// The unknowns of a start in a trap, or why the trap cannot hold it.
pub(super) fn unknowns(splines: &SplineGas, shape: &Shape, start: Start) -> Result<Unknowns, String> {
    let is_maxwellian = start.is_maxwellian && splines.gas.species.statistics != Statistics::Classical;
    Profile { splines, shape, atoms: start.atoms, temperature: start.temperature, is_maxwellian }.unknowns()
}
