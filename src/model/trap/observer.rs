//! What is measured of a gas in a trap.

use std::borrow::Cow;
use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::levels::{Levels, extent};
use super::losses::Cloud;
use super::model::Trap;
use super::shape::Shape;
use super::unknowns::{Lost, Unknowns};
use crate::model::findings::Findings;
use crate::model::observer::{Observer, Row};
use crate::model::state::State;
use crate::model::warnings::Warnings;
use crate::physics::resample::Axis;

/// The energies at which a state is written.
const ARRAY_LENGTH: usize = 200;

/// Riemann's ζ(3/2), which is the phase-space density at condensation, and ζ(3).
pub(super) const ZETA_THREE_HALVES: f64 = 2.612_375_348_685_488;
const ZETA_THREE: f64 = 1.202_056_903_159_594;

/// The gas at one moment.
pub(super) struct Reading {
    pub shape: Shape,
    pub levels: Levels,
    pub w: Vec<f64>,
    pub atoms: f64,
    pub condensate: f64,
    /// The mean ε of a thermal atom.
    pub thermal_energy: f64,
    pub temperature: f64,
    /// That of the thermal atoms, which for fermions is about their Fermi energy.
    pub thermal_potential: f64,
    /// n·λ³ at the bottom of the trap.
    pub phase_space_density: f64,
    /// The mean for a thermal atom, in a second.
    pub collision_rate: f64,
    pub lost: Lost,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct TrapHistory {
    /// The atoms and the phase-space density at the start, and at the last step before degeneracy.
    pub first: Option<[f64; 2]>,
    pub last_thermal: [f64; 2],
    /// The first step at which that density was past the point of condensation.
    pub degenerate_since: Option<f64>,
    /// The most by which the atoms left and lost have differed from the start, as a share of it.
    pub budget_error: f64,
}

impl Trap {
    pub fn measure(&self, t: f64, y: &[f64]) -> Reading {
        let Self { basis, gas, .. } = self;
        let unknowns = Unknowns::read(gas, y);
        let shape = self.course.shape(self.course.moment(t));
        let levels = self.levels(&shape, &unknowns);
        let w = unknowns.w;
        let at_nodes = levels.atoms(basis, gas, &w);
        let thermal: f64 = at_nodes.iter().sum();
        let mean_z = basis.nodes.iter().zip(at_nodes).map(|(node, atoms)| node.z * atoms).sum::<f64>() / thermal;
        let [temperature, thermal_potential] = levels.thermometer(basis, gas, &w);
        let density = Cloud { basis, gas, shape: &shape, levels: &levels, w: &w }.central_density();
        Reading {
            atoms: thermal + gas.condensate(&w),
            condensate: gas.condensate(&w),
            thermal_energy: levels.top * mean_z,
            temperature,
            thermal_potential,
            phase_space_density: density * (TAU / temperature).powf(1.5),
            collision_rate: 2.0 * self.collisions.add(gas, &shape, &levels, &w, &mut vec![0.0; w.len()]).events
                / thermal,
            lost: unknowns.lost,
            shape,
            levels,
            w,
        }
    }

    /// The name and the value of Tc or T_F, for an ideal gas in a box or in the harmonic bottom of a well.
    pub fn degeneracy_temperature(&self, Reading { shape, atoms, .. }: &Reading) -> (&'static str, f64) {
        let density = atoms / shape.flat_volume;
        match (self.gas.sign() < 0.0, shape.is_box()) {
            (true, true) => ("fermi_temperature_nk", 0.5 * (6.0 * PI * PI * density).powf(2.0 / 3.0)),
            (true, false) => ("fermi_temperature_nk", shape.quantum() * (6.0 * atoms).cbrt()),
            (false, true) => ("critical_temperature_nk", TAU * (density / ZETA_THREE_HALVES).powf(2.0 / 3.0)),
            (false, false) => ("critical_temperature_nk", shape.quantum() * (atoms / ZETA_THREE).cbrt()),
        }
    }

    fn energy_axis(reading: &Reading) -> Axis {
        let highest = reading.levels.cut.min(0.75 * extent(reading.temperature, reading.thermal_potential));
        let spacing = highest / ARRAY_LENGTH as f64;
        let nodes = (0..ARRAY_LENGTH).map(|index| (index as f64 + 0.5) * spacing).collect();
        Axis { name: "energy_nk".to_owned(), spacing, nodes, is_periodic: false }
    }

    /// Each energy of a state's array, with its occupancy and its atoms in a nanokelvin.
    pub fn spectrum(&self, reading: &Reading) -> Vec<[f64; 3]> {
        let Levels { mu, top, .. } = reading.levels;
        let at_energy = |energy: f64| {
            let occupancy =
                if energy < top { self.gas.occupancy(self.basis.at(energy / top).combine(&reading.w)) } else { 0.0 };
            [energy, occupancy, occupancy * reading.shape.states(&[energy], mu).densities[0]]
        };
        Self::energy_axis(reading).nodes.into_iter().map(at_energy).collect()
    }

    fn remember(&mut self, t: f64, reading: &Reading) {
        let history = &mut self.history;
        let point = [reading.atoms, reading.phase_space_density];
        history.first.get_or_insert(point);
        if reading.phase_space_density > ZETA_THREE_HALVES {
            history.degenerate_since.get_or_insert(t);
        }
        if history.degenerate_since.is_none() {
            history.last_thermal = point;
        }
        let accounted = reading.atoms + reading.lost.to_array().iter().sum::<f64>();
        history.budget_error = history.budget_error.max((accounted / self.first_atoms - 1.0).abs());
    }
}

impl Observer for Trap {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let reading = self.measure(state.t, &state.y);
        self.remember(state.t, &reading);
        self.warn(state.t, &reading, warnings);
        let mut row = vec![
            ("atoms", reading.atoms),
            ("condensate_atoms", reading.condensate),
            ("thermal_energy_nk", reading.thermal_energy),
            ("chemical_potential_nk", reading.levels.mu),
            ("temperature_nk", reading.temperature),
            self.degeneracy_temperature(&reading),
            ("depth_nk", reading.shape.depth),
            ("phase_space_density", reading.phase_space_density),
            ("collision_rate_hz", reading.collision_rate),
        ];
        row.extend(
            ["lost_evaporation", "lost_spilling", "lost_lifetime", "lost_three_body"]
                .into_iter()
                .zip(reading.lost.to_array()),
        );
        if !reading.shape.is_box() {
            row.push(("mean_frequency_hz", reading.shape.mean_frequency() / TAU));
        }
        row
    }

    fn axes(&self, state: &State) -> Vec<Axis> {
        vec![Self::energy_axis(&self.measure(state.t, &state.y))]
    }

    fn values<'a>(&self, state: &'a State) -> Cow<'a, [f64]> {
        self.spectrum(&self.measure(state.t, &state.y)).into_iter().map(|[.., atoms]| atoms).collect()
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        let row = |[energy, occupancy, atoms]: [f64; 3]| {
            vec![("t", state.t), ("energy_nk", energy), ("occupancy", occupancy), ("atoms_per_nk", atoms)]
        };
        self.spectrum(&self.measure(state.t, &state.y)).into_iter().map(row).collect()
    }

    fn findings(&self, state: &State) -> Findings {
        self.findings_at(state)
    }

    fn history(&self) -> Value {
        json!(self.history)
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.history = serde_json::from_value(history)?;
        Ok(())
    }
}
