//! rustfft over 2D and 3D fields, in either precision.

pub(crate) mod aligned;
pub(crate) mod correlation;
pub(crate) mod field;
pub(crate) mod half;
pub(crate) mod lookahead;
pub(crate) mod modes;
pub(crate) mod pointwise;
pub(crate) mod power;
pub(crate) mod real;
pub(crate) mod region;
pub(crate) mod rows;
pub(crate) mod slab;
pub(crate) mod team;
pub(crate) mod transpose;
