//! `report`: draw a folder's report again.

use std::path::PathBuf;

use super::console::Console;
use crate::error::Result;
use crate::output::{files, folder, report, table};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder of a run, a sweep or a residual test
    folder: PathBuf,
}

pub(super) fn main(Args { folder: path }: &Args, console: Console) -> Result<()> {
    let [summary, outcomes, residuals] =
        [folder::SUMMARY, folder::SWEEP_TABLE, folder::RESIDUALS].map(|name| path.join(name));
    if summary.is_file() {
        report::run::write(path, &files::read_json(&summary)?)?;
    } else if outcomes.is_file() {
        report::sweep::write(path, &table::rows(&outcomes)?.collect::<Result<Vec<_>>>()?)?;
    } else if residuals.is_file() {
        report::residual::write(path, &table::rows(&residuals)?.collect::<Result<Vec<_>>>()?)?;
    } else {
        return Err(folder::lacks_summary(path));
    }
    let page = path.join(folder::REPORT).display().to_string();
    console.result(&serde_json::json!({"report": page}), || format!("report    {page}"))
}
