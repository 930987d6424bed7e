//! dy/dt. Tested with each spline ψ, and with g = −df/dw, the equation is
//!
//! ```text
//! ∫ ρ g ψ ∂w/∂t = ∫ Φ_t g ψ ∂w/∂z + max(Φ_t, 0)·f·ψ at z = 1 − (collisions − losses)
//! ```
//!
//! Φ_t holds dN0/dt, which is itself −g·∂w/∂t at z = 0.

use std::f64::consts::TAU;

use super::basis::{EnergyBasis, solve};
use super::collisions::Collisions;
use super::gas::TrappedGas;
use super::levels::{Drift, Levels, SPILL_THRESHOLD};
use super::losses::Cloud;
use super::shape::Shape;
use super::splines::SplineGas;
use super::timeline::Timeline;
use super::unknowns::Unknowns;
use crate::apparatus::ramp::Moment;
use crate::model::trap::reading::Lost;

/// Where g is below this share of its peak, the atoms are too few to fix w. It then moves as a straight line.
const FAINT: f64 = 1e-9;

/// An atom above a rim must find the gap, which takes a collision or a period of the slowest axis. It leaves at no more
/// than this many times the collision rate, plus that frequency.
const MAX_OUTFLOW: f64 = 30.0;

/// The lowest splines hold few atoms, so a ripple from higher up grows on its way down to them. Where collisions are too
/// slow to damp it, w is straightened below this share of the atoms, at `DAMPING` times the pace of the trap.
const LOWEST_SHARE: f64 = 3e-3;
const DAMPING: f64 = 100.0;

/// A condensate whose μ passes the threshold of spilling by this share of the depth spills within a period.
const SPILL_WIDTH: f64 = 0.01;

/// All that depends on the trap and the condensate, and not on the thermal atoms.
pub(super) struct Background {
    shape: Shape,
    levels: Levels,
    in_time: Option<Drift>,
    with_condensate: Option<Drift>,
    /// How fast the top or the states below it change, relative to themselves.
    pace: f64,
}

/// The right side of the equation for one drift of the levels.
struct Carried {
    load: Vec<f64>,
    /// The atoms that the levels entering at the top would have, if they came as full as those that are there.
    entering: f64,
}

/// How the condensate grows, and what crosses the top of the levels.
struct Balance {
    /// dN0/dt.
    growth: f64,
    /// The atoms that the levels entering at the top lack in a second. It is negative where levels leave with their atoms.
    entering: f64,
}

/// The rate of a gas in splines, with its collisions.
pub(super) struct Rate<'a> {
    splines: &'a SplineGas,
    basis: &'a EnergyBasis,
    gas: &'a TrappedGas,
    collisions: &'a Collisions,
}

impl<'a> Rate<'a> {
    pub fn new(splines: &'a SplineGas, collisions: &'a Collisions) -> Self {
        Self { splines, basis: &splines.basis, gas: &splines.gas, collisions }
    }

    pub fn background(&self, timeline: &Timeline, moment: Moment, unknowns: &Unknowns) -> Background {
        const NUDGE: f64 = 1e-4;
        let shape = timeline.shape(moment);
        let condensate = self.gas.condensate(&unknowns.w);
        let levels =
            |shape: &Shape, condensate: f64| Levels::new(self.basis, self.gas, shape, condensate, unknowns.ceiling);
        let mut pace = 0.0;
        let in_time = timeline.neighbours(moment).map(|(shapes, step)| {
            let [before, after] = shapes.each_ref().map(|shape| levels(shape, condensate));
            let last = self.basis.nodes.len();
            pace = (after.top / before.top).ln().hypot((after.counts[last] / before.counts[last]).ln() / 3.0) / step;
            Drift::between([before, after], step)
        });
        let with_condensate = || {
            Drift::between(
                [1.0 - NUDGE, 1.0 + NUDGE].map(|factor| levels(&shape, factor * condensate)),
                2.0 * NUDGE * condensate,
            )
        };
        Background {
            levels: levels(&shape, condensate),
            in_time,
            with_condensate: self.gas.has_mean_field.then(with_condensate),
            pace,
            shape,
        }
    }

    /// What a drift of the levels does. The quadrature would make or lose a few atoms, which are put right at each
    /// node in proportion to its `weights`.
    fn carry(&self, drift: Option<&Drift>, w: &[f64], weights: &[f64]) -> Carried {
        let mut load = vec![0.0; w.len()];
        let Some(Drift { states, counts }) = drift else { return Carried { load, entering: 0.0 } };
        let entering = counts[states.len()] * self.gas.occupancy(w[w.len() - 1]);
        let mut defect = -entering;
        for (index, (node, slope)) in self.basis.nodes.iter().zip(self.basis.slopes(w)).enumerate() {
            let value = node.splines.combine(w);
            let term = node.weight * counts[index] * self.gas.response(value) * slope;
            node.splines.spread(term, &mut load);
            defect += states[index] * self.gas.occupancy(value) - term;
        }
        let share = defect / weights.iter().sum::<f64>();
        for (node, weight) in self.basis.nodes.iter().zip(weights) {
            node.splines.spread(share * weight, &mut load);
        }
        Carried { load, entering }
    }

    /// Straightens w in the lowest splines at a rate. That keeps the atoms and their energy.
    fn damp(&self, levels: &Levels, w: &[f64], atoms: &[f64], rate: f64, load: &mut [f64]) {
        let few = LOWEST_SHARE * atoms.iter().sum::<f64>();
        let mut below = 0.0;
        let mut stiffness = vec![0.0; w.len()];
        for ((node, states), atoms) in self.basis.nodes.iter().zip(&levels.states).zip(atoms) {
            below += atoms;
            let share = 1.0 / (1.0 + (below / few).powi(2));
            node.splines.spread(rate * share * states * self.gas.response(node.splines.combine(w)), &mut stiffness);
        }
        let matrix = self.basis.stiffness(&stiffness);
        for (row, load) in load.iter_mut().enumerate() {
            *load += (0..w.len()).map(|k| matrix[(row, k)] * w[k]).sum::<f64>();
        }
    }

    /// Collisions and losses, as d/dt ∫ρfψ, and the atoms that they lose in a second.
    fn load(&self, background: &Background, w: &[f64], atoms: &[f64]) -> (Vec<f64>, Lost) {
        let Background { shape, levels, pace, .. } = background;
        let gas = self.gas;
        let thermal: f64 = atoms.iter().sum();
        let condensate = gas.condensate(w);
        let mut load = vec![0.0; w.len()];
        let tally = self.collisions.add(gas, shape, levels, w, &mut load);
        let overflow = (levels.mu / shape.depth - SPILL_THRESHOLD).max(0.0) / SPILL_WIDTH;
        let mut lost = Lost {
            evaporated: tally.evaporated,
            spilled: shape.mean_frequency() * overflow * overflow * condensate,
            to_lifetime: gas.loss_rate * (thermal + condensate),
            to_three_body: Cloud { basis: self.basis, gas, shape, levels, w }.recombine(&mut load),
        };
        load[0] -= lost.spilled + gas.loss_rate * condensate;

        let collision_rate = 2.0 * tally.events / thermal;
        let fastest = MAX_OUTFLOW * collision_rate + shape.frequencies[0] / TAU;
        for ((node, atoms), states) in self.basis.nodes.iter().zip(atoms).zip(&levels.states) {
            let free = shape.outflow(levels.mu + levels.top * node.z) * levels.top * node.weight / states;
            let leaving = atoms * free * fastest / (free + fastest);
            lost.evaporated += leaving;
            node.splines.spread(-leaving - gas.loss_rate * atoms, &mut load);
        }
        // The stirring rate is how fast the ramp and the losses drive the gas from equilibrium. Collisions damp the
        // ripples that this makes, but for the share stirring_rate/√(stirring_rate² + collision_rate²).
        let stirring_rate = pace + (lost.evaporated + lost.to_three_body) / thermal;
        if stirring_rate > 0.0 {
            let undamped_share = stirring_rate / stirring_rate.hypot(collision_rate);
            self.damp(levels, w, atoms, DAMPING * stirring_rate * undamped_share * undamped_share, &mut load);
        }
        (load, lost)
    }

    /// Each spline where an empty level enters, which is at z = 1. On a full Fermi sea that would make a step in f, for
    /// which no w is steep enough. There the level is spread as the last spline is.
    fn entrance(&self, w: &[f64]) -> Vec<f64> {
        let last = w.len() - 1;
        let fullness = if self.gas.is_fermi() { self.gas.occupancy(w[last - 2]).powi(8) } else { 0.0 };
        let mut splines = vec![0.0; w.len()];
        for node in self.basis.nodes.iter().filter(|node| node.splines.first + 3 == last) {
            node.splines.spread(node.weight * node.splines.values[3], &mut splines);
        }
        let scale = fullness / splines.iter().sum::<f64>();
        for spline in &mut splines {
            *spline *= scale;
        }
        splines[last] += 1.0 - fullness;
        splines
    }

    /// dy/dt for the coefficients `w`.
    pub fn of(&self, background: &Background, w: &[f64]) -> Vec<f64> {
        let atoms = background.levels.atoms(self.basis, self.gas, w);
        let (load, mut lost) = self.load(background, w, &atoms);
        let mut weights = atoms;
        if self.gas.is_fermi() {
            // Full levels can take no more atoms, so each weight is f·(1 − f).
            for (node, weight) in self.basis.nodes.iter().zip(&mut weights) {
                *weight *= self.gas.occupancy(-node.splines.combine(w));
            }
        }
        let in_time = self.carry(background.in_time.as_ref(), w, &weights);
        let per_atom = self.carry(background.with_condensate.as_ref(), w, &weights);
        let fixed: Vec<f64> = in_time.load.iter().zip(load).map(|(carried, load)| carried - load).collect();
        let at_top = self.entrance(w);
        let matrix = self.splines.mass_matrix(&background.levels, w, FAINT);
        let [fixed, per_condensed, per_missing] = solve(&matrix, [&fixed, &per_atom.load, &at_top]);

        // The condensate's growth moves the levels, and that acts back on the growth.
        let response = if self.gas.is_bose() { self.gas.response(w[0]) } else { 0.0 };
        let balance = |own: f64, feedback: f64| {
            let growth = -response * own / (1.0 + response * feedback);
            Balance { growth, entering: in_time.entering + growth * per_atom.entering }
        };
        let with_levels_leaving = balance(fixed[0], per_condensed[0]);
        let with_empty_levels_entering = balance(
            fixed[0] + in_time.entering * per_missing[0],
            per_condensed[0] + per_atom.entering * per_missing[0],
        );
        let Balance { growth, entering } =
            if with_levels_leaving.entering > 0.0 { with_empty_levels_entering } else { with_levels_leaving };
        lost.spilled -= entering.min(0.0);

        let mut rate: Vec<f64> =
            (0..w.len()).map(|k| fixed[k] + growth * per_condensed[k] + entering.max(0.0) * per_missing[k]).collect();
        if self.gas.is_bose() {
            rate[0] /= w[0];
        }
        rate.extend(lost.to_array());
        rate.push(0.0);
        rate
    }
}
