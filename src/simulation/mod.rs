//! From settings to a state that advances in time.

pub(crate) mod cases;
pub(crate) mod config;
mod conservation;
pub(crate) mod diagnostics;
pub(crate) mod driver;
pub(crate) mod problem;
mod rescaling;
pub(crate) mod residual;
pub(crate) mod settings;
pub(crate) mod setup;
mod stepper;
pub(crate) mod values;
pub(crate) mod warnings;
