//! What the models of a gas over velocity share: `uniform`, `graded` and `slab`.

pub(super) mod bounds;
pub(super) mod connection;
pub(super) mod conservation;
pub(crate) mod diagnostics;
pub(crate) mod drive;
pub(super) mod driven;
pub(super) mod fitting;
pub(super) mod frequency;
pub(crate) mod gas;
pub(crate) mod history;
pub(crate) mod measured;
pub(crate) mod operator;
pub(crate) mod plots;
pub(crate) mod radial;
pub(super) mod refinement;
pub(crate) mod relaxation;
pub(super) mod resolution;
pub(crate) mod samples;
pub(crate) mod settings;
pub(super) mod sizes;
pub(crate) mod start;
pub(super) mod truncation;
