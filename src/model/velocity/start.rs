//! From settings to a gas and its start, before any discretisation.

use std::sync::Arc;

use super::radial::RadialColumns;
use super::samples::Samples;
use crate::collision::scheme::Scheme;
use crate::error::{Result, bad_input, require};
use crate::physics::equilibrium::{Equilibrium, hbar_star};
use crate::physics::gas::{Gas, Statistics};
use crate::physics::grid::Grid;
use crate::physics::initial::{Cloud, Shape, earliest_bkw_time};
use crate::physics::moments::Moments;
use crate::physics::{Vector, sphere_measure};
use crate::settings::values::{Formula, Initial, Switch, Temperature, vector};
use crate::settings::{Group, Key, Note, Settings, default};
use crate::text;

/// A start that comes from outside.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Input {
    Array(Samples),
    Radial(Arc<RadialColumns>),
}

/// The start that the settings ask for. A source or a loss is such a function of velocity too.
#[derive(Clone)]
pub(crate) enum Start {
    Formula(Shape),
    Array(Grid, Arc<Vec<f64>>),
}

impl Start {
    pub fn moments(&self, dim: usize) -> Moments {
        match self {
            Self::Formula(shape) => shape.moments(dim),
            Self::Array(grid, f) => Moments::of(grid, f),
        }
    }
}

/// To four digits, for a choice that a user may want to type.
pub(crate) fn rounded(value: f64) -> f64 {
    text::rounded(value, 4)
}

/// c·C_Φ·|S^(d−1)|·ρ: a particle of speed v collides at about this rate times v^γ.
pub(crate) fn frequency(settings: &Settings, dim: usize, mass: f64) -> f64 {
    settings.collision_scale.unwrap_or(default::collision_scale)
        * power_law(settings, dim).1
        * sphere_measure(dim)
        * mass
}

/// γ and C_Φ.
pub(crate) fn power_law(settings: &Settings, dim: usize) -> (f64, f64) {
    (settings.gamma.unwrap_or((dim - 2) as f64), settings.c_phi.unwrap_or(1.0 / sphere_measure(dim)))
}

/// The gas that the settings ask for, given the mass and energy that `--hbar-ratio` refers to.
pub(crate) fn gas(settings: &Settings, dim: usize, mass: f64, energy: f64) -> Result<Gas> {
    let statistics = settings.statistics.unwrap_or(default::statistics);
    let hbar = match settings.hbar_ratio {
        _ if statistics == Statistics::Classical => 0.0,
        None => settings.hbar.unwrap_or(default::hbar),
        Some(ratio) => {
            require!(energy > 0.0, "--hbar-ratio needs a state of positive energy; raise --n, or give --hbar");
            let threshold = hbar_star(statistics, dim, mass, energy);
            ratio
                * threshold.ok_or_else(|| {
                    bad_input!("2D bosons never condense, so they have no ħ* for --hbar-ratio; give --hbar")
                })?
        }
    };
    require!(
        hbar > 0.0 || statistics == Statistics::Classical,
        "--hbar must be positive; for ħ = 0 use --statistics classical"
    );
    let gas = Gas::new(statistics, hbar);
    gas.validate()?;
    Ok(gas)
}

/// The gas whose equilibrium at a temperature has the ħ/ħ* that the settings ask for.
pub(crate) fn gas_at_temperature(settings: &Settings, dim: usize, rho: f64, temperature: f64) -> Result<Gas> {
    let unit = gas(settings, dim, rho, 1.0)?;
    if settings.hbar_ratio.is_none() || !unit.is_quantum() {
        return Ok(unit);
    }
    // At a fixed ratio, T goes as e, and ħ as √e.
    let at_unit_energy = Equilibrium::from_energy(unit, dim, rho, 1.0)?.temperature.filter(|&t| t > 0.0);
    let reached =
        at_unit_energy.ok_or_else(|| bad_input!("fermions at a positive temperature need --hbar-ratio below 1"))?;
    Ok(Gas::new(unit.statistics, unit.hbar * (temperature / reached).sqrt()))
}

pub(crate) const CLOUD_KEYS: [Key; 3] = [Key::rho, Key::temperature, Key::velocity];

fn cloud(rho: f64, temperature: &Temperature, velocity: Vector, dim: usize) -> Result<Cloud> {
    let Temperature::Axes(axes) = temperature else { return Ok(Cloud::round(rho, temperature.mean(), velocity)) };
    require!(axes.len() == dim, "--temperature has {} values, and --dim {dim} needs one or {dim}", axes.len());
    if axes.iter().all(|&axis| axis == axes[0]) {
        return Ok(Cloud::round(rho, axes[0], velocity));
    }
    let aspect = std::array::from_fn(|axis| axes.get(axis).map_or(1.0, |own| own / temperature.mean()));
    Ok(Cloud { rho, temperature: temperature.mean(), velocity, aspect })
}

pub(crate) fn mean_velocity(settings: &mut Settings, dim: usize) -> Result<Vector> {
    let velocity = vector("--velocity", settings.velocity.as_ref(), dim)?.unwrap_or_default();
    settings.velocity = Some(velocity[..dim].to_vec());
    Ok(velocity)
}

fn shape(settings: &mut Settings, formula: Formula, dim: usize, notes: &mut Vec<Note>) -> Result<Shape> {
    settings.initial = Some(Initial::Formula(formula));
    if formula == Formula::Mixture {
        settings.drop_unused(&CLOUD_KEYS, "the mixture has its own", notes);
        let parts = settings
            .mixture
            .as_ref()
            .ok_or_else(|| bad_input!("--initial mixture needs a config with the key mixture"))?;
        let clouds = parts.iter().map(|part| {
            let velocity = vector("a component's velocity", part.velocity.as_ref(), dim)?.unwrap_or_default();
            cloud(part.rho, &part.temperature, velocity, dim)
        });
        return clouds.collect::<Result<_>>().map(Shape::Maxwellians);
    }
    require!(settings.mixture.is_none(), "the config has both a mixture and another initial state; remove one");
    let rho = *settings.rho.get_or_insert(default::rho);
    let velocity = mean_velocity(settings, dim)?;
    let cloud = cloud(rho, settings.temperature.get_or_insert(default::temperature), velocity, dim)?;
    Ok(match formula {
        Formula::Ball => Shape::Ball(cloud),
        Formula::Bkw => {
            let time = *settings.bkw_time.get_or_insert(if dim == 2 { 0.0 } else { 5.5 });
            require!(
                time >= earliest_bkw_time(dim),
                "the 3D BKW solution is negative at time {time}; use --bkw-time 5.5 or later"
            );
            Shape::Bkw(cloud, time)
        }
        Formula::QuantumMaxwellian => {
            let gas = gas_at_temperature(settings, dim, cloud.rho, cloud.temperature)?;
            settings.hbar = Some(gas.hbar);
            settings.hbar_ratio = None;
            let state = Equilibrium::from_temperature(gas, dim, cloud.rho, cloud.temperature)?;
            Shape::QuantumMaxwellian(state.require_bounded()?, cloud)
        }
        Formula::Trapped => {
            return Err(bad_input!("--initial trapped is for a slab; give --cells and --trap-frequency"));
        }
        Formula::Maxwellian | Formula::Mixture => Shape::Maxwellians(vec![cloud]),
    })
}

/// Drops the settings that the scheme or the gas makes useless.
pub(crate) fn drop_unused(settings: &mut Settings, input: Option<&Input>, notes: &mut Vec<Note>) {
    if settings.statistics == Some(Statistics::Classical) {
        settings.drop_unused(&[Key::hbar, Key::hbar_ratio], "a classical gas has no ħ", notes);
    }
    if settings.initial != Some(Initial::Formula(Formula::Bkw)) {
        settings.drop_unused(&[Key::bkw_time], "only --initial bkw has it", notes);
    }
    if !matches!(input, Some(Input::Array(_))) {
        settings.drop_unused(&[Key::nodes, Key::array], "the start is not an array", notes);
    }
    let counts_atoms = settings.scheme == Some(Scheme::Graded) || matches!(input, Some(Input::Radial(_)));
    if settings.has(Key::volume) && !counts_atoms {
        notes.push(Note { key: Key::volume, reason: "only a table of n_k, a ground mode or --trap box needs it" });
    }
    if settings.scheme != Some(Scheme::Graded) {
        return settings.drop_unused(&Group::Graded.keys(), "only --scheme graded has it", notes);
    }
    settings.drop_unused(&Key::of_uniform_schemes(), "--scheme graded has no uniform grid", notes);
    if settings.statistics.is_some_and(|statistics| statistics != Statistics::Bose) {
        settings.drop_unused(&[Key::atoms, Key::condensate], "only bosons have a ground mode", notes);
    } else if settings.condensate == Some(Switch::Off) {
        settings.drop_unused(&[Key::atoms], "--condensate off leaves out the ground mode", notes);
    }
}

/// Fails for the settings of a slab or a trap, where there is none.
pub(crate) fn refuse_slab(settings: &Settings) -> Result<()> {
    require!(settings.trap.is_none(), "this works on a velocity grid, which a trap has none of; drop --trap");
    require!(settings.cells.is_none(), "this works on one state, with no slab; drop --cells");
    let stray =
        Group::Slab.keys().into_iter().find(|&key| settings.has(key) && !(key == Key::steady && settings.is_driven()));
    if let Some(key) = stray {
        return Err(bad_input!("{} is for a slab; give --cells too", key.flag()));
    }
    require!(
        settings.collision_scale != Some(0.0),
        "--collision-scale must be positive, or nothing would happen; 0 is for free flight in a slab, with --cells"
    );
    Ok(())
}

/// The start that the settings name, or `input` if it comes from outside. Fills in `dim`.
pub(crate) fn resolve(settings: &mut Settings, input: Option<&Input>, notes: &mut Vec<Note>) -> Result<Start> {
    drop_unused(settings, input, notes);
    if let Some(Input::Array(samples)) = input {
        settings.drop_unused(&CLOUD_KEYS, "the array has its own", notes);
        return Ok(Start::Array(samples.place(settings)?, Arc::clone(&samples.values)));
    }
    let dim = *settings.dim.get_or_insert(default::dim);
    Grid::check_dim(dim)?;
    if let Some(Input::Radial(table)) = input {
        settings.drop_unused(&[Key::rho, Key::temperature], "the table has its own", notes);
        let table = table.in_code_units(settings, dim).map_err(|error| error.within("the initial table"))?;
        return Ok(Start::Formula(Shape::Radial(Arc::new(table), mean_velocity(settings, dim)?)));
    }
    let formula = match &settings.initial {
        Some(Initial::Formula(formula)) => *formula,
        Some(Initial::File(path)) => {
            return Err(bad_input!("a Simulation reads no files; give {} to `run`, or use from_field", path.display()));
        }
        None if settings.mixture.is_some() => Formula::Mixture,
        None => Formula::Maxwellian,
    };
    shape(settings, formula, dim, notes).map(Start::Formula)
}

/// The exact limit state, if the start is a sum of Maxwellians. That of any other start depends on its grid.
pub(crate) fn exact_limit(settings: &Settings) -> Result<Option<Equilibrium>> {
    if settings.initial_file().is_some() || settings.cells.is_some() {
        return Ok(None);
    }
    let mut settings = settings.clone();
    let Start::Formula(shape @ Shape::Maxwellians(_)) = resolve(&mut settings, None, &mut Vec::new())? else {
        return Ok(None);
    };
    let dim = settings.dim.unwrap_or(default::dim);
    let Moments { mass, energy, .. } = shape.moments(dim);
    Equilibrium::from_energy(gas(&settings, dim, mass, energy)?, dim, mass, energy).map(Some)
}

pub(crate) fn check_mass(moments: &Moments) -> Result<()> {
    require!(
        (1e-60..1e60).contains(&moments.mass) && moments.energy.is_finite(),
        "the initial state has mass {:e} on this grid; check its units, and that --half-width and --centre put it in \
         the box",
        moments.mass
    );
    Ok(())
}

/// Writes the gas, its kernel and the nodes into the settings.
pub(crate) fn record(settings: &mut Settings, gas: Gas, grid: &Grid) {
    let (gamma, c_phi) = power_law(settings, grid.dim());
    settings.statistics = Some(gas.statistics);
    settings.hbar = gas.is_quantum().then_some(gas.hbar);
    settings.hbar_ratio = None;
    settings.gamma = Some(gamma);
    settings.c_phi = Some(c_phi);
    settings.n = Some(grid.n());
    settings.centre.get_or_insert_with(|| grid.centre()[..grid.dim()].to_vec());
    settings.collision_scale.get_or_insert(default::collision_scale);
}

pub(crate) fn describe_gas(settings: &Settings, gas: Gas, dim: usize, moments: &Moments) -> String {
    let (gamma, c_phi) = power_law(settings, dim);
    let mut particles = format!("{dim}D {}", text::name_of(&gas.statistics));
    if gas.is_quantum() {
        particles += &format!(", ħ = {}", text::number(gas.hbar));
    }
    if let Some(threshold) = hbar_star(gas.statistics, dim, moments.mass, moments.energy) {
        particles += &format!(" = {} ħ*", text::number(gas.hbar / threshold));
    }
    format!("gas       {particles}, γ = {gamma}, C_Φ = {}", text::number(c_phi))
}
