//! Files: arrays, checkpoints, run folders, tables and reports.

pub(crate) mod array;
pub(crate) mod checkpoint;
mod ecsv;
pub(crate) mod error_bars;
pub(crate) mod files;
pub(crate) mod folder;
pub(crate) mod folder_store;
pub(crate) mod input;
pub(crate) mod journal;
pub(crate) mod layout;
mod marks;
pub(crate) mod memory_store;
pub(crate) mod migration;
pub(crate) mod ownership;
#[cfg_attr(not(feature = "python"), allow(dead_code, reason = "the Python module reads all of it"))]
pub(crate) mod record;
pub(crate) mod recorder;
pub(crate) mod recovery;
pub(crate) mod report;
pub(crate) mod residual;
mod sheet;
pub(crate) mod summary;
pub(crate) mod sweep;
pub(crate) mod table;
mod vtk;
