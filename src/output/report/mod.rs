//! `report.html`: one file with inline SVG, which opens offline.

mod axis;
pub(crate) mod history;
mod page;
mod plot;
pub(crate) mod residual;
pub(crate) mod run;
pub(crate) mod sweep;

pub(super) use self::page::is_ours;
