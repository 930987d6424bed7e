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
mod setup;
mod start;
mod steady;
mod step;
mod streaming;
mod table_resolution;
pub(crate) mod tables;
mod terms;
mod warnings;

use self::model::Slab;
use super::description::{Description, Devices};
use crate::settings::keys::{GAS_KEYS, GRADED_KEYS, SLAB_KEYS, UNIFORM_KEYS};

pub(super) const DESCRIPTION: Description = Description {
    name: "slab",
    subject: "a slab",
    selected_by: "--cells",
    is_selected: |settings| settings.cells.is_some(),
    keys: &[&GAS_KEYS, &UNIFORM_KEYS, &GRADED_KEYS, &SLAB_KEYS],
    table: Some("profiles.csv"),
    devices: Devices::Any,
    build: |settings, input| Ok(Box::new(Slab::new(settings, input)?)),
};
