//! A gas that moves along x, between two ends and in a potential:
//!
//! ```text
//! ∂f/∂t + v_x ∂f/∂x − V′(x) ∂f/∂v_x = c·Q(f)
//! ```
//!
//! Its y is f of each cell in turn.

mod diffusion;
mod ends;
pub(crate) mod equation;
pub(crate) mod extent;
pub(crate) mod findings;
mod fluid;
mod force;
mod local;
mod mixing;
mod model;
mod observer;
mod placement;
pub(crate) mod settings;
mod setup;
mod start;
mod steady;
mod step;
mod streaming;
mod table_resolution;
mod tables;
mod terms;
mod warnings;

use self::model::Slab;
use super::description::{Description, Devices};
use crate::settings::Group;
use crate::settings::values::Stepper;

pub(super) const DESCRIPTION: Description = Description {
    name: "slab",
    subject: "a slab",
    selected_by: "--cells",
    is_selected: |settings| settings.cells.is_some(),
    topics: &[&settings::TOPIC],
    ignored: &[Group::Graded],
    input_tables: &[tables::PROFILE, tables::POTENTIAL],
    table: Some("profiles.csv"),
    devices: Devices::Any,
    own_stepper: Some(Stepper::Penalised),
    build: |settings, input| Ok(Box::new(Slab::new(settings, input)?)),
    build_for_search: None,
};
