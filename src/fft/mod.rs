//! rustfft over 2D and 3D fields.

pub(crate) mod aligned;
pub(crate) mod field;
pub(crate) mod modes;
pub(crate) mod pointwise;
pub(crate) mod rows;
