//! What is read of one species and of its trap, whatever the scheme. Energies and temperatures are in nanokelvin.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::apparatus::ramp::Moment;
use crate::model::observer::Row;
use crate::physics::Vector;
use crate::physics::degeneracy::{IdealGas, ZETA_THREE_HALVES};
use crate::physics::gas::Statistics;

/// Atoms that are lost, by the way in which they leave.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lost {
    /// The atoms that left over the cut by a collision, or through the gap in a rim.
    pub evaporated: f64,
    /// The atoms that left with their levels, as the trap became shallower.
    pub spilled: f64,
    pub to_lifetime: f64,
    pub to_three_body: f64,
}

impl Lost {
    pub fn to_array(self) -> [f64; 4] {
        [self.evaporated, self.spilled, self.to_lifetime, self.to_three_body]
    }
}

/// The trap at one moment of its ramp.
#[derive(Clone, Copy)]
pub(crate) struct TrapReading {
    pub moment: Moment,
    /// About where the well that holds the atoms lies, in a trap that may have several.
    pub well: Option<Vector>,
    pub depth: f64,
    /// The trap frequencies in radians a second. A box has none.
    pub frequencies: Option<Vector>,
}

impl TrapReading {
    pub fn frequencies_hz(&self) -> Option<Vector> {
        Some(self.frequencies?.map(|frequency| frequency / TAU))
    }
}

/// The thermal atoms at one energy.
pub(crate) struct SpectrumPoint {
    pub energy: f64,
    pub occupancy: f64,
    pub atoms_per_nk: f64,
}

/// The temperature at which a gas becomes degenerate: Tc, or T_F for fermions.
pub(crate) struct DegeneracyTemperature {
    pub symbol: &'static str,
    /// The name of its column in the diagnostics.
    pub column: &'static str,
    pub value: f64,
}

/// One species at one moment.
pub(crate) struct Reading {
    pub statistics: Statistics,
    /// The number of atoms, thermal and condensed.
    pub atoms: f64,
    pub condensate: f64,
    /// The mean energy of a thermal atom.
    pub thermal_energy: f64,
    /// The chemical potential of the condensate, which is 0 without a mean field.
    pub chemical_potential: f64,
    pub temperature: f64,
    /// The trapped atoms taken as an ideal gas, in the box or in the harmonic bottom of the well.
    pub ideal_gas: IdealGas,
    /// n·λ³ at the bottom of the trap.
    pub phase_space_density: f64,
    /// The mean number of collisions of a thermal atom in a second.
    pub collision_rate: f64,
    pub lost: Lost,
    pub trap: TrapReading,
}

impl Reading {
    pub fn is_bose(&self) -> bool {
        self.statistics == Statistics::Bose
    }

    pub fn degeneracy_temperature(&self) -> DegeneracyTemperature {
        let (symbol, column, value) = match self.statistics {
            Statistics::Fermi => ("T_F", "fermi_temperature_nk", self.ideal_gas.fermi_temperature()),
            _ => ("Tc", "critical_temperature_nk", self.ideal_gas.critical_temperature()),
        };
        DegeneracyTemperature { symbol, column, value }
    }

    /// The reading as a row of `diagnostics.csv`.
    pub fn row(&self) -> Row {
        let degeneracy = self.degeneracy_temperature();
        let mut row = vec![
            ("atoms", self.atoms),
            ("condensate_atoms", self.condensate),
            ("thermal_energy_nk", self.thermal_energy),
            ("chemical_potential_nk", self.chemical_potential),
            ("temperature_nk", self.temperature),
            (degeneracy.column, degeneracy.value),
            ("depth_nk", self.trap.depth),
            ("phase_space_density", self.phase_space_density),
            ("collision_rate_hz", self.collision_rate),
            ("lost_evaporation", self.lost.evaporated),
            ("lost_spilling", self.lost.spilled),
            ("lost_lifetime", self.lost.to_lifetime),
            ("lost_three_body", self.lost.to_three_body),
        ];
        if let Some(frequencies) = self.trap.frequencies {
            row.push(("mean_frequency_hz", frequencies.iter().product::<f64>().cbrt() / TAU));
        }
        row
    }
}

/// What a run remembers of the readings of one species.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct History {
    /// The atoms and the phase-space density at the start.
    pub first: Option<[f64; 2]>,
    /// The atoms and the phase-space density at the last step before degeneracy.
    pub last_thermal: [f64; 2],
    /// The first time at which the phase-space density was past the point of condensation.
    pub degenerate_since: Option<f64>,
    /// The most by which the atoms left and lost have differed from the start, as a share of it.
    pub budget_error: f64,
}

impl History {
    pub fn remember(&mut self, t: f64, reading: &Reading, first_atoms: f64) {
        let point = [reading.atoms, reading.phase_space_density];
        self.first.get_or_insert(point);
        if reading.phase_space_density > ZETA_THREE_HALVES {
            self.degenerate_since.get_or_insert(t);
        }
        if self.degenerate_since.is_none() {
            self.last_thermal = point;
        }
        let accounted = reading.atoms + reading.lost.to_array().iter().sum::<f64>();
        self.budget_error = self.budget_error.max((accounted / first_atoms - 1.0).abs());
    }

    /// The decades of phase-space density gained for each decade of atoms lost, up to degeneracy.
    pub fn efficiency(&self) -> Option<f64> {
        let [first_atoms, first_density] = self.first?;
        let [atoms, density] = self.last_thermal;
        (atoms > 0.0 && atoms < 0.99 * first_atoms).then(|| (density / first_density).ln() / (first_atoms / atoms).ln())
    }
}
