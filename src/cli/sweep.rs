//! `sweep`: one run for each value of a setting.

use super::console::{self, Console};
use super::source::Source;
use crate::error::Result;
use crate::interrupt;
use crate::output::{folder, report};
use crate::run::sweep::{Prepared, Swept};
use crate::settings::values;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The numeric setting to vary, such as hbar_ratio
    #[arg(long, visible_alias = "parameter", value_name = "KEY")]
    param: String,
    /// Its values
    #[arg(long, value_name = "A,B,…", required = true, value_delimiter = ',', value_parser = values::finite, allow_hyphen_values = true)]
    values: Vec<f64>,
    #[command(flatten)]
    source: Source,
}

/// Prints how a sweep ended.
pub(super) fn conclude(swept: Swept, console: Console) -> Result<()> {
    console.result(&swept.brief(), || {
        let table = console::table(&report::sweep::HEADER, swept.outcomes.iter().map(report::sweep::cells));
        format!("{table}\nreport    {}", swept.folder.join(folder::REPORT).display())
    })?;
    swept.stopped
}

pub(super) fn main(Args { param, values, source }: &Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    interrupt::catch_signals();
    let prepared = Prepared::new(&settings, param, values)?;
    conclude(prepared.start(&source.name())?, console)
}
