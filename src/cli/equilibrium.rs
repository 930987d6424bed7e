//! `equilibrium`: the limit state of a gas.

use super::console::{self, Console};
use super::source::Source;
use crate::error::{Result, require};
use crate::model::{self, graded, start};
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::Settings;
use crate::settings::values::{self, Temperature};
use crate::text;

#[derive(clap::Args)]
#[command(mut_args(|arg| {
    let unused = arg.get_help_heading().is_some()
        && !["statistics", "hbar", "hbar_ratio", "dim", "rho", "temperature", "c_phi"].contains(&arg.get_id().as_str());
    arg.hide(unused)
}))]
pub(super) struct Args {
    /// Internal energy per unit mass, in place of --temperature
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "temperature", allow_negative_numbers = true)]
    energy: Option<f64>,
    /// Also give the shear viscosity, for 3D hard spheres
    #[arg(long)]
    viscosity: bool,
    #[command(flatten)]
    source: Source,
}

fn limit_of_start(settings: &Settings) -> Result<Equilibrium> {
    if let Some(limit) = start::exact_limit(settings)? {
        return Ok(limit);
    }
    let mut settings = settings.clone();
    let input = crate::run::input(&mut settings)?;
    let model = model::build(&mut settings, input)?;
    model.outline().doubts.iter().for_each(|doubt| text::say(format_args!("warning: {doubt}")));
    Ok(model.outline().limit)
}

pub(super) fn main(Args { energy, viscosity, source }: Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    let (dim, rho) = (settings.dim.unwrap_or(3), settings.rho.unwrap_or(1.0));
    Grid::check_dim(dim)?;
    let state = match (energy, &source.flags.temperature) {
        (Some(energy), _) => Equilibrium::from_energy(start::gas(&settings, dim, rho, energy)?, dim, rho, energy)?,
        // A case's temperature is that of its initial state, which is no equilibrium.
        (None, None) if source.names_a_problem() || settings.initial_file().is_some() => limit_of_start(&settings)?,
        (None, temperature) => {
            require!(
                !matches!(temperature, Some(Temperature::Axes(_))),
                "an equilibrium has one temperature; give --temperature a single value, or give --energy"
            );
            let temperature = temperature.as_ref().map_or(1.0, Temperature::mean);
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
        settings.clone().void(&["hbar", "hbar_ratio"], "a classical gas has no ħ", &mut notes);
        notes.iter().for_each(|note| text::say(format_args!("note: {note}")));
    }
    let mut value = serde_json::json!(state);
    if viscosity {
        value["viscosity"] = graded::viscosity::viscosity(&settings, &state)?.into();
    }
    console.result(&value, || {
        let known = value.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        console::labelled(
            known.map(|(key, value)| (key.as_str(), value.as_str().map_or_else(|| value.to_string(), str::to_owned))),
        )
    })
}
