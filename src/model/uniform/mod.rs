//! A homogeneous gas on one uniform grid, with conservation and rescaling. Its y is f on the nodes.

mod drive;
mod equation;
pub(crate) mod findings;
pub(crate) mod model;
mod motion;
mod observer;
pub(crate) mod rescaling;
pub(crate) mod setup;
mod shells;

use self::model::Uniform;
use super::description::{Description, Devices};
use crate::settings::keys::{DRIVE_KEYS, GAS_KEYS, GRADED_KEYS, UNIFORM_KEYS};

pub(super) const DESCRIPTION: Description = Description {
    name: "uniform",
    subject: "a homogeneous gas",
    selected_by: "",
    is_selected: |_| true,
    keys: &[&GAS_KEYS, &UNIFORM_KEYS, &GRADED_KEYS],
    table: None,
    devices: Devices::Any,
    build: |settings, input| Ok(Box::new(Uniform::new(settings, input)?)),
};

/// A gas on a uniform grid with a source or a loss, which gives it a table of fluxes and perhaps a steady state.
pub(super) const DRIVEN: Description = Description {
    name: "driven",
    subject: "a driven gas",
    selected_by: "--source",
    is_selected: |settings| settings.is_driven(),
    keys: &[&GAS_KEYS, &UNIFORM_KEYS, &GRADED_KEYS, &DRIVE_KEYS, &["steady"]],
    table: Some("spectrum.csv"),
    ..DESCRIPTION
};
