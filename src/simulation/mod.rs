//! The time loop, and steppers over a plain vector.

pub(crate) mod driver;
mod explicit;
mod exponential;
mod implicit;
pub(crate) mod library;
pub(crate) mod problem;
pub(crate) mod schedule;
mod stepper;
