//! `equilibrium`: the limit state of a gas.

use super::console::{self, Console};
use super::source::Source;
use crate::error::Result;
use crate::messages;
use crate::run::limit::{Question, answer};
use crate::settings::lab::Lab;
use crate::settings::topic::{Selection, Usage};
use crate::settings::values;
use crate::settings::{Group, Key, Note};

/// The settings that this command takes.
pub(super) const SETTINGS: Selection = Selection {
    groups: &[Group::Gas, Group::Laboratory],
    without: &[Key::gamma, Key::collision_scale, Key::unitarity],
    own: &[
        Usage::of(Key::dim).under(Group::Gas),
        Usage::of(Key::rho).under(Group::Gas),
        Usage::of(Key::temperature).under(Group::Gas).means("T", "The temperature of the equilibrium"),
    ],
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Internal energy per unit mass, in place of --temperature; not in laboratory units
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "temperature", allow_negative_numbers = true)]
    energy: Option<f64>,
    /// Also give the shear viscosity, for 3D hard spheres
    #[arg(long)]
    viscosity: bool,
    #[command(flatten)]
    source: Source,
}

pub(super) fn main(Args { energy, viscosity, source }: Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    if source.flags.has(Key::collision_scale) {
        messages::note(Note { key: Key::collision_scale, reason: "it only scales the time of a run" });
    }
    let of_start =
        !source.flags.has(Key::temperature) && (source.names_a_problem() || settings.initial_file().is_some());
    let value = answer(settings, None, Question { energy, viscosity, of_start })?;
    console.result(&value, || {
        let known = value.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null() && !value.is_object());
        let lines =
            known.map(|(key, value)| (key.as_str(), value.as_str().map_or_else(|| value.to_string(), str::to_owned)));
        let mut lines: Vec<(&str, String)> = lines.collect();
        for line in serde_json::from_value::<Lab>(value["units"].clone()).iter().flat_map(Lab::lines) {
            lines.push(line);
        }
        console::labelled(lines)
    })
}
