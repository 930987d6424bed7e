//! The limit state of a gas, outside any run.

use serde_json::Value;

use crate::error::{Result, bad_input, require};
use crate::model::graded;
use crate::model::velocity::gas::GasOnGrid;
use crate::model::velocity::relaxation::limit_state;
use crate::model::velocity::start;
use crate::model::velocity::start::Input;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::values::Temperature;
use crate::settings::{Key, Settings, default};
use crate::{messages, model};

/// What is asked, beside the settings.
pub(crate) struct Question {
    pub energy: Option<f64>,
    pub viscosity: bool,
    /// The settings describe the start of a run, whose temperature is not that of an equilibrium.
    pub of_start: bool,
}

fn limit_of_start(settings: &Settings, given: Option<Input>) -> Result<Equilibrium> {
    if let Some(limit) = start::exact_limit(settings)? {
        return Ok(limit);
    }
    let mut settings = settings.clone();
    let input = super::input_or(&mut settings, given)?;
    let model = model::build(&mut settings, input)?;
    let Some(gas) = model.as_gas().map(GasOnGrid::gas_outline).filter(|gas| gas.settles) else {
        return Err(bad_input!(
            "this gas has walls, open ends or a potential, or is driven, so no one limit state; drop the case, and give \
             --rho and --temperature"
        ));
    };
    for warning in &gas.start_warnings {
        messages::warn(warning);
    }
    Ok(gas.limit)
}

/// What `equilibrium --json` prints. `given` stands in for the initial file.
pub(crate) fn answer(
    mut settings: Settings,
    given: Option<Input>,
    Question { energy, viscosity, of_start }: Question,
) -> Result<Value> {
    require!(settings.trap.is_none(), "a gas in a trap starts in its equilibrium; see that with `bne-gpu --t-end 0`");
    let given = super::input_or(&mut settings, given)?;
    let dim = settings.dim.unwrap_or(default::dim);
    let rho = settings.rho.unwrap_or(default::rho);
    Grid::check_dim(dim)?;
    require!(
        energy.is_none() || settings.lab.is_none(),
        "--energy is in the code's units; beside a species or a mass, give --temperature alone"
    );
    require!(!viscosity || settings.unitary_range().is_none(), "--viscosity is for hard spheres; drop --unitarity");
    let state = match energy {
        Some(energy) => Equilibrium::from_energy(start::gas(&settings, dim, rho, energy)?, dim, rho, energy)?,
        None if of_start => limit_of_start(&settings, given)?,
        None => {
            require!(
                !matches!(settings.temperature, Some(Temperature::Axes(_))),
                "an equilibrium has one temperature; give --temperature a single value, or give --energy"
            );
            let temperature = settings.temperature.as_ref().map_or(1.0, Temperature::mean);
            Equilibrium::from_temperature(
                start::gas_at_temperature(&settings, dim, rho, temperature)?,
                dim,
                rho,
                temperature,
            )?
        }
    };
    if !state.gas.is_quantum() {
        let mut notes = Vec::new();
        settings.clone().drop_unused(&[Key::hbar, Key::hbar_ratio], "a classical gas has no ħ", &mut notes);
        for note in notes.iter() {
            messages::note(note);
        }
    }
    let mut value = limit_state(&state, settings.lab.as_ref());
    let viscosity = viscosity.then(|| graded::viscosity::viscosity(&settings, &state)).transpose()?;
    if let Some(viscosity) = viscosity {
        value["viscosity"] = viscosity.into();
    }
    if let Some(lab) = &settings.lab {
        if let Some((viscosity, length)) = viscosity.zip(lab.length_m) {
            value["viscosity_pa_s"] =
                (viscosity * lab.density_per_m3.unwrap_or(f64::NAN) * lab.mass_kg * lab.velocity_m_per_s * length)
                    .into();
        }
        value["units"] = serde_json::json!(lab);
    }
    Ok(value)
}
