//! A homogeneous gas in the graded basis, with the ground mode that holds a condensate.
//!
//! Its y is the mass of the ground mode, and then the coefficients of each harmonic, in the scheme's own units.

pub(crate) mod blow_up;
mod choices;
mod drive;
mod equation;
pub(crate) mod findings;
mod fluxes;
mod model;
mod newton;
mod observer;
mod projection;
mod quadrature;
pub(crate) mod settings;
mod setup;
mod source;
#[cfg(test)]
mod tests;
pub(crate) mod viscosity;
mod warnings;

use self::model::Graded;
use super::description::{Description, Devices};
use super::velocity::settings::DRIVES;
use crate::collision::scheme::Scheme;
use crate::settings::Group;
use crate::settings::values::Stepper;

pub(super) const DESCRIPTION: Description = Description {
    name: "graded",
    subject: "--scheme graded",
    selected_by: "--scheme graded",
    is_selected: |settings| settings.scheme == Some(Scheme::Graded),
    topics: &[&settings::TOPIC, &DRIVES],
    ignored: &[Group::Operator],
    input_tables: &super::velocity::drive::TABLES,
    table: Some("spectrum.csv"),
    devices: Devices::CpuOnly("it needs f64, and its work is too small for a GPU"),
    own_stepper: Some(Stepper::Bdf),
    build: |settings, input| Ok(Box::new(Graded::new(settings, input)?)),
    build_for_search: None,
};
