//! From settings to a gas and its start, before any discretisation.

use std::sync::Arc;

use crate::error::{Result, bad_input, require};
use crate::physics::equilibrium::{Equilibrium, hbar_star};
use crate::physics::gas::{Gas, Statistics};
use crate::physics::initial::{Cloud, Shape, earliest_bkw_time};
use crate::physics::{Vector, sphere_measure};
use crate::settings::Settings;
use crate::settings::values::{Formula, Initial};

/// A state that comes from outside, with no box yet.
#[derive(Clone, Debug)]
pub(crate) struct Samples {
    pub dim: usize,
    pub n: usize,
    pub values: Arc<Vec<f64>>,
}

/// γ and C_Φ.
pub(crate) fn power_law(settings: &Settings, dim: usize) -> (f64, f64) {
    (settings.gamma.unwrap_or((dim - 2) as f64), settings.c_phi.unwrap_or(1.0 / sphere_measure(dim)))
}

pub(super) fn vector(flag: &str, components: Option<&Vec<f64>>, dim: usize) -> Result<Option<Vector>> {
    let Some(components) = components else { return Ok(None) };
    require!(components.len() == dim, "{flag} has {} components, and --dim {dim} needs {dim}", components.len());
    Ok(Some(std::array::from_fn(|axis| components.get(axis).copied().unwrap_or(0.0))))
}

/// The gas that the settings ask for, given the mass and energy that `--hbar-ratio` refers to.
pub(crate) fn gas(settings: &Settings, dim: usize, mass: f64, energy: f64) -> Result<Gas> {
    let statistics = settings.statistics.unwrap_or(Statistics::Bose);
    let hbar = match settings.hbar_ratio {
        _ if statistics == Statistics::Classical => 0.0,
        None => settings.hbar.unwrap_or(1.0),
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
    gas.validate().map(|()| gas)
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

/// Drops the settings that a mixture or a file makes void.
pub(super) fn drop_cloud(settings: &mut Settings, notes: &mut Vec<String>, owner: &str) {
    let given =
        [settings.rho.take().is_some(), settings.temperature.take().is_some(), settings.velocity.take().is_some()];
    if given.contains(&true) {
        notes.push(format!("--rho, --temperature and --velocity have no effect: {owner} has its own"));
    }
}

pub(super) fn shape(settings: &mut Settings, formula: Formula, dim: usize, notes: &mut Vec<String>) -> Result<Shape> {
    settings.initial = Some(Initial::Formula(formula));
    if formula == Formula::Mixture {
        drop_cloud(settings, notes, "the mixture");
        let parts = settings
            .mixture
            .as_ref()
            .ok_or_else(|| bad_input!("--initial mixture needs a config with the key mixture"))?;
        let clouds = parts.iter().map(|part| {
            let velocity = vector("a component's velocity", part.velocity.as_ref(), dim)?.unwrap_or_default();
            Ok(Cloud { rho: part.rho, temperature: part.temperature, velocity })
        });
        return clouds.collect::<Result<_>>().map(Shape::Maxwellians);
    }
    require!(settings.mixture.is_none(), "the config has both a mixture and another initial state; remove one");
    let velocity = vector("--velocity", settings.velocity.as_ref(), dim)?.unwrap_or_default();
    settings.velocity = Some(velocity[..dim].to_vec());
    let cloud = Cloud {
        rho: *settings.rho.get_or_insert(1.0),
        temperature: *settings.temperature.get_or_insert(1.0),
        velocity,
    };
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
            (settings.hbar, settings.hbar_ratio) = (Some(gas.hbar), None);
            let state = Equilibrium::from_temperature(gas, dim, cloud.rho, cloud.temperature)?;
            Shape::QuantumMaxwellian(state.require_bounded()?, velocity)
        }
        Formula::Maxwellian | Formula::Mixture => Shape::Maxwellians(vec![cloud]),
    })
}
