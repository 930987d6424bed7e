//! A homogeneous gas on one uniform grid, with conservation and rescaling. Its y is f on the nodes.

mod budgeted;
mod drive;
mod equation;
pub(crate) mod findings;
pub(crate) mod model;
mod motion;
mod observer;
pub(crate) mod rescaling;
pub(crate) mod settings;
pub(crate) mod setup;
mod shells;

use self::model::Uniform;
use super::description::{Description, Devices};
use super::velocity::settings::DRIVES;
use crate::settings::Group;

pub(super) const DESCRIPTION: Description = Description {
    name: "uniform",
    subject: "a homogeneous gas",
    selected_by: "",
    is_selected: |_| true,
    topics: &[&settings::TOPIC],
    ignored: &[Group::Graded],
    input_tables: &[],
    table: None,
    devices: Devices::Any,
    own_stepper: None,
    build: |settings, input| Ok(Box::new(Uniform::new(settings, input)?)),
    build_for_search: None,
};

/// A gas on a uniform grid with a source or a loss, which gives it a table of fluxes and perhaps a steady state.
pub(super) const DRIVEN: Description = Description {
    name: "driven",
    subject: "a driven gas",
    selected_by: "--source",
    is_selected: |settings| settings.is_driven(),
    topics: &[&settings::TOPIC, &DRIVES],
    input_tables: &super::velocity::drive::TABLES,
    table: Some("spectrum.csv"),
    ..DESCRIPTION
};
