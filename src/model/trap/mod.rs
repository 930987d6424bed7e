//! A gas in a three-dimensional trap.
//!
//! A scheme, such as `ergodic`, takes an `experiment` and gives a `reading` of each state. It needs no other file of
//! this folder but the settings. `model` joins the scheme to the `findings`, which know no scheme.

mod ergodic;
mod experiment;
mod findings;
mod model;
mod ramp_table;
mod reading;
pub(crate) mod settings;

use self::model::Trap;
use super::description::{Description, Devices, Fidelity};
use crate::settings::values::Stepper;

pub(super) const DESCRIPTION: Description = Description {
    name: "trap",
    subject: "a gas in a trap",
    selected_by: "--trap",
    is_selected: |settings| settings.trap.is_some(),
    topics: &[&settings::TOPIC],
    ignored: &[],
    input_tables: &[ramp_table::LAYOUT],
    table: Some("spectrum.csv"),
    devices: Devices::CpuOnly("it has about twenty unknowns"),
    own_stepper: Some(Stepper::Bdf),
    build: |settings, _| Ok(Box::new(Trap::new(settings, Fidelity::AsSet)?)),
    build_for_search: Some(|settings, fidelity| Ok(Box::new(Trap::new(settings, fidelity)?))),
};
