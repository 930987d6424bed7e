//! `report`: draw a folder's report again.

use std::path::PathBuf;

use super::console::Console;
use crate::error::{Result, bad_input};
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
    } else if folder::has_results(path) {
        return Err(bad_input!(
            "{0} is still running or was killed, so it has no summary; finish it with `bne-gpu resume {0}`",
            path.display()
        ));
    } else {
        return Err(bad_input!("{} is not the folder of a run, a sweep or a residual test", path.display()));
    }
    let page = path.join(folder::REPORT).display().to_string();
    console.result(&serde_json::json!({"report": page}), || format!("report    {page}"))
}
