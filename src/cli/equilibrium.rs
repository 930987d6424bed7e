//! `equilibrium`: the limit state of a gas.

use super::console::{self, Console};
use super::source::Source;
use crate::error::Result;
use crate::model::start;
use crate::model::uniform::setup;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::settings::values;

#[derive(clap::Args)]
#[command(mut_args(|arg| {
    let unused = arg.get_help_heading().is_some()
        && !["statistics", "hbar", "hbar_ratio", "dim", "rho", "temperature"].contains(&arg.get_id().as_str());
    arg.hide(unused)
}))]
pub(super) struct Args {
    /// Internal energy per unit mass, in place of --temperature
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "temperature", allow_negative_numbers = true)]
    energy: Option<f64>,
    #[command(flatten)]
    source: Source,
}

pub(super) fn main(Args { energy, source }: Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    let (dim, rho) = (settings.dim.unwrap_or(3), settings.rho.unwrap_or(1.0));
    Grid::check_dim(dim)?;
    let state = match (energy, source.flags.temperature) {
        (Some(energy), _) => Equilibrium::from_energy(start::gas(&settings, dim, rho, energy)?, dim, rho, energy)?,
        // A case's temperature is that of its initial state, which is no equilibrium.
        (None, None) if source.names_a_problem() => {
            let setup = setup::Setup::new(&settings, crate::run::input(&settings)?)?;
            Equilibrium::from_energy(setup.spec.gas, setup.spec.grid.dim(), setup.moments.mass, setup.moments.energy)?
        }
        (None, temperature) => {
            let temperature = temperature.unwrap_or(1.0);
            Equilibrium::from_temperature(
                start::gas_at_temperature(&settings, dim, rho, temperature)?,
                dim,
                rho,
                temperature,
            )?
        }
    };
    let value = serde_json::json!(state);
    console.result(&value, || {
        let known = value.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        console::labelled(
            known.map(|(key, value)| (key.as_str(), value.as_str().map_or_else(|| value.to_string(), str::to_owned))),
        )
    })
}
