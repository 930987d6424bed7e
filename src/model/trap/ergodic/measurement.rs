//! What is read from the splines.

use std::f64::consts::TAU;

use super::equation::Ergodic;
use super::levels::{Levels, extent};
use super::losses::Cloud;
use super::shape::Shape;
use super::splines::SplineGas;
use super::unknowns::Unknowns;
use crate::model::state::State;
use crate::model::trap::reading::{Reading, SpectrumPoint, TrapReading};
use crate::physics::degeneracy::IdealGas;
use crate::physics::resample::Axis;

/// The number of energies at which a state is written.
const ARRAY_LENGTH: usize = 200;

/// A state with its trap and its levels, and what is read from it.
pub(crate) struct Measurement<'a> {
    pub(super) equation: &'a Ergodic,
    pub(super) t: f64,
    pub(super) shape: Shape,
    pub(super) levels: Levels,
    pub(super) w: Vec<f64>,
    /// The chemical potential of the thermal atoms, which for fermions is about their Fermi energy.
    pub(super) thermal_potential: f64,
    pub reading: Reading,
}

impl<'a> Measurement<'a> {
    pub fn new(equation: &'a Ergodic, state: &State) -> Self {
        let SplineGas { basis, gas } = &equation.splines;
        let unknowns = Unknowns::read(gas, &state.y);
        let shape = equation.timeline.shape_at(state.t);
        let levels = equation.splines.levels(&shape, &unknowns);
        let w = unknowns.w;
        let at_nodes = levels.atoms(basis, gas, &w);
        let thermal: f64 = at_nodes.iter().sum();
        let mean_z = basis.nodes.iter().zip(at_nodes).map(|(node, atoms)| node.z * atoms).sum::<f64>() / thermal;
        let [temperature, thermal_potential] = levels.thermometer(basis, gas, &w);
        let density = Cloud { basis, gas, shape: &shape, levels: &levels, w: &w }.central_density();
        let collisions = equation.collisions.add(gas, &shape, &levels, &w, &mut vec![0.0; w.len()]).events;
        let atoms = thermal + gas.condensate(&w);
        let ideal_gas = if shape.is_box() {
            IdealGas::Uniform { density: atoms / shape.flat_volume }
        } else {
            IdealGas::Harmonic { atoms, quantum: shape.quantum() }
        };
        let reading = Reading {
            statistics: gas.species.statistics,
            atoms,
            condensate: gas.condensate(&w),
            thermal_energy: levels.top * mean_z,
            chemical_potential: levels.mu,
            temperature,
            ideal_gas,
            phase_space_density: density * (TAU / temperature).powf(1.5),
            collision_rate: 2.0 * collisions / thermal,
            lost: unknowns.lost,
            trap: trap_at(equation, state.t),
        };
        Self { equation, t: state.t, shape, levels, w, thermal_potential, reading }
    }

    /// The energies at which the state is written.
    pub fn energy_axis(&self) -> Axis {
        let highest = self.levels.cut.min(0.75 * extent(self.reading.temperature, self.thermal_potential));
        let spacing = highest / ARRAY_LENGTH as f64;
        let nodes = (0..ARRAY_LENGTH).map(|index| (index as f64 + 0.5) * spacing).collect();
        Axis { name: "energy_nk".to_owned(), spacing, nodes, is_periodic: false }
    }

    /// The thermal atoms at each energy of [`Measurement::energy_axis`].
    pub fn spectrum(&self) -> Vec<SpectrumPoint> {
        let SplineGas { basis, gas } = &self.equation.splines;
        let Levels { mu, top, .. } = self.levels;
        let at_energy = |energy: f64| {
            let occupancy = if energy < top { gas.occupancy(basis.at(energy / top).combine(&self.w)) } else { 0.0 };
            SpectrumPoint { energy, occupancy, atoms_per_nk: occupancy * self.shape.states(&[energy], mu).densities[0] }
        };
        self.energy_axis().nodes.into_iter().map(at_energy).collect()
    }
}

/// The trap at a time, as the scheme has it.
pub(crate) fn trap_at(equation: &Ergodic, t: f64) -> TrapReading {
    let moment = equation.timeline.moment(t);
    let shape = equation.timeline.shape(moment);
    TrapReading {
        moment,
        well: equation.timeline.well(moment),
        depth: shape.depth,
        frequencies: (!shape.is_box()).then_some(shape.frequencies),
    }
}

/// The time at which the ramp opens the trap, if it does.
pub(crate) fn opening_time(equation: &Ergodic) -> Option<f64> {
    equation.timeline.opening.map(|opening| opening.t)
}

/// The splines, as a labelled line for the terminal.
pub(crate) fn describe(equation: &Ergodic) -> String {
    let SplineGas { basis, gas } = &equation.splines;
    let mean_field = if gas.has_mean_field { ", with the condensate's mean field" } else { "" };
    format!("basis     {} splines over energy{mean_field}", basis.count())
}
