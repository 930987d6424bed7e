//! `report`: draw a folder's report again.

use std::path::PathBuf;

use super::console::Console;
use crate::error::Result;
use crate::output::sweep::SweepTable;
use crate::output::{layout, migration, report, table};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder of a run, a sweep or a residual test
    folder: PathBuf,
}

pub(super) fn main(Args { folder: path }: &Args, console: Console) -> Result<()> {
    let [summary, outcomes, residuals] =
        [layout::SUMMARY, layout::SWEEP_TABLE, layout::RESIDUALS].map(|name| path.join(name));
    if summary.is_file() {
        report::run::write(path, &migration::read_summary(path)?)?;
    } else if outcomes.is_file() {
        report::sweep::write(path, &SweepTable::read(path)?)?;
    } else if residuals.is_file() {
        report::residual::write(path, &table::rows(&residuals)?.collect::<Result<Vec<_>>>()?)?;
    } else {
        return Err(layout::lacks_summary(path));
    }
    let page = path.join(layout::REPORT).display().to_string();
    console.result(&serde_json::json!({"report": page}), || format!("report    {page}"))
}
