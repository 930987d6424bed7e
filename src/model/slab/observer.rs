//! The totals of a slab, and the cells that stand out.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::equation::change_of;
use super::fluid::{FluidCell, mean_over_cells};
use super::local::PerInvariant;
use super::model::Slab;
use super::warnings::{Extreme, Suspects};
use crate::fft::power::Power;
use crate::model::approach::Approach;
use crate::model::equation::Equation;
use crate::model::findings::Findings;
use crate::model::observer::{Observer, Row};
use crate::model::state::State;
use crate::model::velocity::diagnostics::{Diagnostics, core_mass, high_wave_number, is_resolved};
use crate::model::velocity::gas::{GasOnGrid, GasOutline, velocity_axes};
use crate::model::velocity::history::Drift;
use crate::model::velocity::sizes::Sizes;
use crate::model::warnings::Warnings;
use crate::physics::equilibrium::hbar_star;
use crate::physics::moments::{Moments, near_edge};
use crate::physics::resample::Axis;
use crate::physics::{max_difference, max_norm};
use crate::settings::slab::Boundary;

/// A cell with less than this share of the highest density counts that much less towards a warning.
const FAINT: f64 = 1e-2;

/// Strips are thinned to half when there are more than this.
const MAX_STRIPS: usize = 128;

/// What the diagnostics take from one cell.
struct CellReading {
    moments: Moments,
    sizes: Sizes,
    nyquist_share: f64,
    edge_mass: f64,
    has_equilibrium: bool,
}

/// The cell in which a measure is largest.
fn worst(cells: &[CellReading], measure: impl Fn(&CellReading) -> f64) -> Extreme {
    let mut worst = Extreme { cell: 0, value: 0.0 };
    for (cell, value) in cells.iter().map(measure).enumerate() {
        if value > worst.value {
            worst = Extreme { cell, value };
        }
    }
    worst
}

impl Slab {
    fn read_cells(&self, state: &State) -> Vec<CellReading> {
        let grid = &self.gas.grid;
        let local = &self.terms.local;
        let blocking = self.terms.blocking();
        let power = Power::new(grid.n());
        // The jump that a diffuse wall makes at v_x = 0 is physics, and no grid would resolve it.
        let along_x = !self.boundaries.contains(&Boundary::Diffuse);
        let workspace = || (power.clone(), vec![0.0; grid.points()]);
        let read = |(power, settled): &mut (Power, Vec<f64>), (f, mut guess): (&[f64], PerInvariant)| CellReading {
            has_equilibrium: local.fit(local.moments(f), &mut guess, settled).is_some(),
            moments: Moments::of(grid, f),
            sizes: Sizes::of(f, settled, blocking),
            nyquist_share: power.share_beyond(grid, f, high_wave_number(grid), along_x),
            edge_mass: near_edge(grid, f, |f| f),
        };
        self.cells(&state.y).zip(self.equilibria_of(state)).map_init(workspace, read).collect()
    }

    fn suspects(&self, cells: &[CellReading], dt: f64) -> Suspects {
        let gas = self.terms.spec.gas;
        let dim = self.gas.grid.dim();
        let densest = max_norm(cells.iter().map(|cell| cell.moments.mass));
        let weight = |cell: &CellReading| (cell.moments.mass / (FAINT * densest)).min(1.0);
        let threshold = hbar_star(gas.statistics, dim, 1.0, 1.0).unwrap_or(f64::INFINITY);
        let degeneracy = |cell: &CellReading| {
            weight(cell) * gas.hbar / threshold * cell.moments.mass.powf(1.0 / dim as f64) / cell.moments.energy.sqrt()
        };
        // In a thin cell, the lack of an equilibrium matters only if it slows the collisions.
        let stiffness = dt * self.terms.frequency.highest(&self.terms.spec);
        let matters =
            |cell: &CellReading| weight(cell) >= 1.0 || (weight(cell) > 1e-2 && stiffness * cell.moments.mass > 0.1);
        Suspects {
            roughest: worst(cells, |cell| cell.nyquist_share * weight(cell)),
            widest: worst(cells, |cell| cell.edge_mass.abs() / densest),
            fullest: worst(cells, |cell| cell.sizes.max),
            most_degenerate: worst(cells, degeneracy),
            without_equilibrium: cells.iter().position(|cell| !cell.has_equilibrium && matters(cell)),
        }
    }

    /// ∫ ρ·g dx, for a function g of the cell.
    fn total(&self, cells: &[CellReading], function: impl Fn(usize) -> f64) -> f64 {
        let sum: f64 = cells.iter().enumerate().map(|(index, cell)| function(index) * cell.moments.mass).sum();
        self.extent.width() * sum
    }

    fn totals(&self, state: &State, cells: &[CellReading], suspects: &Suspects) -> Diagnostics {
        let grid = &self.gas.grid;
        let mean = mean_over_cells(&state.y, grid.points());
        let (moments, stress) = Moments::with_stress(grid, &mean);
        let node_weight = grid.cell_volume() * self.extent.width();
        let sizes = cells[1..].iter().fold(cells[0].sizes, |sizes, cell| sizes.join(cell.sizes));
        let potential_energy = match &self.terms.force {
            Some(force) => self.total(cells, |cell| force.potential.values[cell]),
            None => 0.0,
        };
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: *grid,
            moments: Moments { mass: moments.mass * self.extent.length, ..moments },
            stress,
            entropy: sizes.entropy * node_weight,
            inadmissible_mass: sizes.inadmissible * node_weight,
            norms: sizes.of_f.norms(node_weight),
            distances: sizes.of_distance.norms(node_weight),
            min_f: sizes.min,
            max_f: sizes.max,
            central_f: mean[grid.position(grid.nearest_node(moments.velocity))],
            core_mass: self.extent.length * core_mass(grid, &mean, &self.gas.limit, moments.velocity),
            correction: 0.0,
            nyquist_share: suspects.roughest.value,
            edge_share: suspects.widest.value,
            condensate_mass: 0.0,
            potential_energy,
        }
    }

    /// The change so far in what these ends and this potential conserve.
    fn drift(&mut self, row: &Diagnostics) -> Drift {
        let is_smooth = self.boundaries.iter().all(|kind| matches!(kind, Boundary::Periodic | Boundary::Specular));
        let keeps_u_x = self.boundaries[0] == Boundary::Periodic && self.terms.force.is_none();
        let axes = usize::from(!keeps_u_x)..self.gas.grid.dim();
        let start = &self.gas.moments;
        let moved = max_difference(&row.moments.velocity[axes.clone()], &start.velocity[axes]);
        let gained = row.total_energy() - *self.history.first_energy.get_or_insert(row.total_energy());
        Drift {
            mass: (!self.boundaries.contains(&Boundary::Open)).then_some(row.moments.mass / start.mass - 1.0),
            velocity: is_smooth.then_some(moved / self.gas.limit.spread().sqrt()),
            energy: is_smooth.then_some(gained / (0.5 * start.kinetic_energy())),
        }
    }

    fn remember(&mut self, state: &State, row: &Diagnostics) {
        if state.step.trailing_zeros() >= self.history.thinned {
            self.history.strips.push(self.strip(state));
        }
        if self.history.strips.len() > MAX_STRIPS {
            self.history.strips = self.history.strips.iter().step_by(2).cloned().collect();
            self.history.thinned += 1;
        }
        if self.history.gas.passes_a_mark(state.t, self.gas.t_end) || self.stop(state).is_some() {
            self.history.gas.add_profile(self.profile(state));
        }
        let drift = self.drift(row);
        self.history.gas.record(row, drift, is_resolved(row.nyquist_share));
    }
}

impl GasOnGrid for Slab {
    fn gas_outline(&self) -> &GasOutline {
        &self.gas
    }

    fn diagnostics(&self, state: &State) -> Diagnostics {
        let cells = self.read_cells(state);
        self.totals(state, &cells, &self.suspects(&cells, state.last_dt))
    }
}

impl Observer for Slab {
    fn observe(&mut self, state: &State, warnings: &mut Warnings) -> Row {
        let cells = self.read_cells(state);
        let suspects = self.suspects(&cells, state.last_dt);
        let row = self.totals(state, &cells, &suspects);
        self.check(&state.y, &row, &suspects, warnings);
        self.check_transient(state, warnings);
        self.remember(state, &row);

        let centre_of_mass = self.total(&cells, |cell| self.extent.x(cell)) / row.moments.mass;
        let variance = self.total(&cells, |cell| (self.extent.x(cell) - centre_of_mass).powi(2)) / row.moments.mass;
        let mut columns = row.columns();
        columns.extend([
            ("centre_of_mass", centre_of_mass),
            ("width", variance.sqrt()),
            ("potential_energy", row.potential_energy),
            ("total_energy", row.total_energy()),
            ("change", change_of(state)),
        ]);
        if self.steady.is_some() {
            columns.push(("distance_to_steady", Approach::of(state).distance));
        }
        columns
    }

    fn axes(&self, _: &State) -> Vec<Axis> {
        [vec![self.extent.axis()], velocity_axes(&self.gas.grid)].concat()
    }

    fn table_rows(&self, state: &State) -> Vec<Row> {
        let row = |(index, cell): (usize, &FluidCell)| cell.row(state.t, self.extent.x(index), self.gas.grid.dim());
        self.fluid_cells(&state.y).iter().enumerate().map(row).collect()
    }

    fn findings(&self, state: &State) -> Findings {
        let mut findings = self.ending(state).findings();
        self.add_fluxes(state, &mut findings);
        findings
    }

    fn history(&self) -> Value {
        json!(self.history)
    }

    fn restore(&mut self, history: Value) -> serde_json::Result<()> {
        self.history = serde_json::from_value(history)?;
        Ok(())
    }
}
