//! The gas in each cell at t = 0, before any velocity grid.

use std::sync::Arc;

use super::extent::Extent;
use super::force::Potential;
use super::local::{LocalEquilibrium, PerInvariant};
use super::tables::Rows;
use crate::error::{Result, require};
use crate::model::velocity::conservation::ConservationProjector;
use crate::model::velocity::start;
use crate::model::velocity::start::{CLOUD_KEYS, Input, Start};
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::gas::Gas;
use crate::physics::grid::Grid;
use crate::physics::initial::Shape;
use crate::physics::moments::Moments;
use crate::physics::riemann::{Fluid, Riemann};
use crate::physics::{Vector, difference, dot, max_norm, squared_distance};
use crate::settings::trap::Frequencies;
use crate::settings::values::{Formula, Initial, Temperature};
use crate::settings::{Key, Note, Settings, default};

pub(super) enum StartCells {
    /// One shape, which every cell has.
    Alike(Shape),
    /// An equilibrium and a velocity in each. If `fitted`, the samples are given its very moments.
    Settled {
        states: Vec<(Equilibrium, Vector)>,
        fitted: bool,
    },
    Array(Grid, Arc<Vec<f64>>),
}

/// What the box needs to know of a cell, or a wall.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub rho: f64,
    pub velocity: Vector,
    /// The square of its width.
    pub square: f64,
}

pub(super) struct SlabStart {
    pub gas: Gas,
    pub dim: usize,
    pub cells: StartCells,
    pub shock_tube: Option<ShockTube>,
}

/// A start that is one jump between two uniform states.
pub(super) struct ShockTube {
    /// Where the jump lies.
    pub position: f64,
    /// How a fluid would go on from it.
    pub riemann: Riemann,
}

fn from_profile(settings: &Settings, profile: &Rows, extent: Extent, dim: usize) -> Result<SlabStart> {
    let rows = profile.at_cells(extent)?;
    require!(
        dim == 3 || rows.iter().all(|row| row[4] == 0.0),
        "--profile: it has a u_z, and --dim 2 has no such axis; remove it"
    );
    // --hbar-ratio speaks of the most degenerate cell.
    let degeneracy = |row: &&Vec<f64>| row[0] / row[1].powf(0.5 * dim as f64);
    let densest = rows.iter().max_by(|a, b| degeneracy(a).total_cmp(&degeneracy(b))).unwrap_or(&rows[0]);
    let gas = start::gas_at_temperature(settings, dim, densest[0], densest[1])?;
    let state = |row: &[f64]| {
        Ok((Equilibrium::from_temperature(gas, dim, row[0], row[1])?.require_bounded()?, [row[2], row[3], row[4]]))
    };
    let states = rows.iter().enumerate().map(|(cell, row)| {
        state(row).map_err(|error: crate::Error| error.within(format_args!("--profile, in {}", extent.name(cell))))
    });
    let states = states.collect::<Result<_>>()?;
    let fluid = |row: &[f64]| {
        let (state, velocity) = state(&row[1..]).ok()?;
        Some(Fluid { rho: state.rho, velocity: velocity[0], pressure: 2.0 * state.rho * state.energy / dim as f64 })
    };
    let shock_tube = profile.lone_jump().and_then(|[left, right]| {
        Some(ShockTube { position: left[0], riemann: Riemann::new(dim, [fluid(left)?, fluid(right)?])? })
    });
    Ok(SlabStart { gas, dim, cells: StartCells::Settled { states, fitted: true }, shock_tube })
}

/// The equilibrium in a potential, whose `rho` is that at the bottom.
fn trapped(settings: &mut Settings, potential: Option<&Potential>, extent: Extent, dim: usize) -> Result<SlabStart> {
    let rho = *settings.rho.get_or_insert(default::rho);
    let velocity = start::mean_velocity(settings, dim)?;
    let temperature = settings.temperature.get_or_insert(default::temperature);
    require!(
        matches!(temperature, Temperature::Round(_)),
        "a trapped equilibrium has one temperature; give --temperature a single value"
    );
    let temperature = temperature.mean();
    let harmonic = |frequency: f64| (0..extent.cells).map(|cell| 0.5 * (frequency * extent.x(cell)).powi(2)).collect();
    let heights: Option<Vec<f64>> = settings
        .start_frequency
        .or(settings.trap_frequency.and_then(Frequencies::one))
        .map(harmonic)
        .or(potential.map(Potential::heights));
    require!(
        heights.is_some(),
        "--initial trapped needs a trap; give --trap-frequency, --potential or --start-frequency"
    );
    let gas = start::gas_at_temperature(settings, dim, rho, temperature)?;
    let bottom = Equilibrium::from_temperature(gas, dim, rho, temperature)?.require_bounded()?;
    let states = heights.into_iter().flatten().map(|height| (bottom.raised(height), velocity)).collect();
    Ok(SlabStart { gas, dim, cells: StartCells::Settled { states, fitted: false }, shock_tube: None })
}

impl SlabStart {
    pub fn new(
        settings: &mut Settings,
        input: Option<&Input>,
        profile: Option<&Rows>,
        potential: Option<&Potential>,
        extent: Extent,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let is_trapped = settings.initial == Some(Initial::Formula(Formula::Trapped));
        if !is_trapped {
            settings.drop_unused(&[Key::start_frequency], "only --initial trapped has it", notes);
        }
        if profile.is_some() || is_trapped {
            let dim = *settings.dim.get_or_insert(default::dim);
            Grid::check_dim(dim)?;
            start::drop_unused(settings, None, notes);
            let Some(profile) = profile else { return trapped(settings, potential, extent, dim) };
            require!(
                settings.initial.is_none() && settings.mixture.is_none(),
                "--profile is a start of its own; drop it, or --initial"
            );
            settings.drop_unused(&CLOUD_KEYS, "the profile has its own", notes);
            return from_profile(settings, profile, extent, dim);
        }
        let begun = start::resolve(settings, input, notes)?;
        let dim = settings.dim.unwrap_or(default::dim);
        let (cells, moments) = match begun {
            Start::Array(grid, f) => {
                // --hbar-ratio speaks of the most degenerate cell that holds any gas to speak of.
                let all: Vec<Moments> = f.chunks(grid.points()).map(|f| Moments::of(&grid, f)).collect();
                let least = 1e-3 * max_norm(all.iter().map(|moments| moments.mass));
                let degeneracy =
                    |own: &Moments| if own.mass >= least { own.mass / own.energy.powf(0.5 * dim as f64) } else { 0.0 };
                let densest =
                    all.iter().copied().max_by(|a, b| degeneracy(a).total_cmp(&degeneracy(b))).unwrap_or(all[0]);
                (StartCells::Array(grid, f), densest)
            }
            Start::Formula(shape) => (StartCells::Alike(shape.clone()), shape.moments(dim)),
        };
        start::check_mass(&moments)?;
        Ok(Self { gas: start::gas(settings, dim, moments.mass, moments.energy)?, dim, cells, shock_tube: None })
    }

    /// The density, the velocity and the squared width of each cell. An array gives none, since it has its box.
    pub fn spreads(&self, extent: Extent) -> Result<Vec<Spread>> {
        Ok(match &self.cells {
            StartCells::Array(..) => Vec::new(),
            StartCells::Settled { states, .. } => states
                .iter()
                .map(|(state, velocity)| Spread { rho: state.rho, velocity: *velocity, square: state.spread() })
                .collect(),
            StartCells::Alike(shape) => {
                let Moments { mass, velocity, energy } = shape.moments(self.dim);
                let aspect = shape.clouds(self.dim).iter().map(|cloud| max_norm(cloud.aspect)).fold(1.0, f64::max);
                let square = Equilibrium::from_energy(self.gas, self.dim, mass, energy)?
                    .spread()
                    .max(aspect * 2.0 * energy / self.dim as f64);
                vec![Spread { rho: mass, velocity, square }; extent.cells]
            }
        })
    }

    /// The temperature of the gas beside each end.
    pub fn end_temperatures(&self, settings: &Settings) -> [f64; 2] {
        let settled = |moments: Moments| {
            Equilibrium::from_energy(self.gas, self.dim, moments.mass, moments.energy)
                .ok()?
                .temperature
                .filter(|&own| own > 0.0)
        };
        let ends = match &self.cells {
            StartCells::Settled { states, .. } => [0, states.len() - 1].map(|cell| states[cell].0.temperature),
            StartCells::Alike(shape) => {
                [settings.temperature.as_ref().map(Temperature::mean).or_else(|| settled(shape.moments(self.dim))); 2]
            }
            StartCells::Array(grid, f) => {
                [0, f.len() - grid.points()].map(|at| settled(Moments::of(grid, &f[at..at + grid.points()])))
            }
        };
        ends.map(|temperature| temperature.unwrap_or(1.0))
    }

    /// f in every cell.
    pub fn sample(&self, grid: &Grid, extent: Extent, local: &LocalEquilibrium) -> Arc<Vec<f64>> {
        match &self.cells {
            StartCells::Array(_, f) => Arc::clone(f),
            StartCells::Alike(shape) => {
                let sampled = grid.sample(|v| shape.density(self.dim, v));
                ConservationProjector::new(grid).prepare(&sampled).repeat(extent.cells).into()
            }
            StartCells::Settled { states, fitted } => {
                let mut all = Vec::with_capacity(states.len() * grid.points());
                for (state, velocity) in states {
                    let mut f = grid.sample(|v| state.density(squared_distance(v, *velocity)));
                    if *fitted && state.regime != Regime::Saturated {
                        give_exact_moments(&mut f, state, *velocity, grid, local);
                    }
                    all.extend(f);
                }
                all.into()
            }
        }
    }
}

/// Replaces the samples of an equilibrium with the one that has its very moments on the grid, if there is one.
fn give_exact_moments(f: &mut [f64], state: &Equilibrium, velocity: Vector, grid: &Grid, local: &LocalEquilibrium) {
    let drift = difference(velocity, grid.centre()).map(|component| component / grid.half_width());
    let square = 2.0 * state.energy / grid.half_width().powi(2) + dot(drift, drift);
    let means = [1.0, drift[0], drift[1], drift[2], square];
    let moments = PerInvariant::from_array(means.map(|mean| mean * state.rho / grid.cell_volume()));
    let mut settled = f.to_vec();
    if let Some(response) = local.fit(moments, &mut PerInvariant::default(), &mut settled) {
        f.copy_from_slice(&settled);
        local.restore(f, moments, &settled, &response);
    }
}
