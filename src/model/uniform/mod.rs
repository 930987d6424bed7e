//! A homogeneous gas on one uniform grid, with conservation and rescaling. Its y is f on the nodes.

mod equation;
pub(crate) mod findings;
pub(crate) mod model;
mod motion;
mod observer;
pub(crate) mod rescaling;
pub(crate) mod setup;

use self::model::Uniform;
use super::description::{Description, Devices};
use crate::settings::keys::{GAS_KEYS, GRADED_KEYS, UNIFORM_KEYS};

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
