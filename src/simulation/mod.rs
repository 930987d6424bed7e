//! The time loop, and steppers over a plain vector.

pub(crate) mod driver;
mod explicit;
pub(crate) mod problem;
mod stepper;
