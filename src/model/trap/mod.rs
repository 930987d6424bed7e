//! A gas in a three-dimensional trap, whose occupancy f depends on energy alone.
//!
//! docs/traps.md has the equation. Energies are in nanokelvin, and m = ħ = k = 1 then fixes the unit of length. Times
//! and rates are in seconds. An energy ε counts from the bottom of the potential that thermal atoms see, and
//! z = ε/top, where the top is the highest energy that is followed.

mod basis;
mod collisions;
mod course;
mod equation;
pub(crate) mod family;
mod findings;
mod gas;
mod levels;
mod light;
mod losses;
mod model;
mod observer;
mod points;
mod projection;
pub(crate) mod ramp;
mod rate;
mod setup;
mod shape;
mod survey;
mod unknowns;
mod warnings;

use self::model::Trap;
use super::description::{Description, Devices};
use crate::settings::keys::TRAP_KEYS;

pub(super) const DESCRIPTION: Description = Description {
    name: "trap",
    subject: "a gas in a trap",
    selected_by: "--trap",
    is_selected: |settings| settings.trap.is_some(),
    keys: &[&TRAP_KEYS],
    table: Some("spectrum.csv"),
    devices: Devices::CpuOnly("it has about twenty unknowns"),
    build: |settings, _| Ok(Box::new(Trap::new(settings)?)),
};
