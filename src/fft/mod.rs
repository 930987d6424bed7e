//! rustfft over 2D and 3D fields.

pub(crate) mod field;
pub(crate) mod modes;
pub(crate) mod rows;
