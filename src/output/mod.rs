//! Files: arrays, checkpoints, run folders, tables and reports.

pub(crate) mod array;
pub(crate) mod checkpoint;
pub(crate) mod files;
pub(crate) mod folder;
pub(crate) mod input;
pub(crate) mod journal;
pub(crate) mod layout;
pub(crate) mod ownership;
#[cfg(feature = "python")]
pub(crate) mod record;
pub(crate) mod recorder;
pub(crate) mod report;
pub(crate) mod residual;
mod sheet;
pub(crate) mod summary;
pub(crate) mod table;
mod vtk;
