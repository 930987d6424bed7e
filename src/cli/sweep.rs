//! `sweep`: one run for each value of a setting.

use super::console::{self, Console};
use super::source::Source;
use crate::error::{Result, bad_input};
use crate::interrupt;
use crate::output::layout;
use crate::run::sweep::{Prepared, Swept};
use crate::settings::Key;
use crate::settings::units::{self, Quantity, Size};
use crate::settings::values::{self, Parsed};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The numeric setting to vary, such as hbar_ratio
    #[arg(long, visible_alias = "parameter", value_name = "KEY")]
    param: String,
    /// Its values, which may have a unit
    #[arg(long, value_name = "A,B,…", required = true, value_delimiter = ',', allow_hyphen_values = true)]
    values: Vec<String>,
    #[command(flatten)]
    source: Source,
}

/// The values, all in the unit of the first.
fn numbers<'a>(key: &str, typed: &'a str) -> Parsed<(Vec<f64>, Option<&'a str>)> {
    let dimension = Key::meant(key).ok().and_then(Key::dimension);
    let Some(all) = dimension.map_or(Ok(None), |dimension| units::quantities(dimension, typed))? else {
        return Ok((values::list(typed)?, None));
    };
    let in_first = |quantity: &Quantity<'_>| match (quantity.size, all[0].size) {
        (own, first) if own == first => Ok(quantity.number),
        (Size::Si(own), Size::Si(first)) => values::finite(&format!("{:.14e}", quantity.number * own / first)),
        _ => Err(format!("{} and {} do not mix", quantity.unit, all[0].unit)),
    };
    Ok((all.iter().map(in_first).collect::<Parsed<_>>()?, Some(all[0].unit)))
}

/// Prints how a sweep ended.
pub(super) fn conclude(swept: Swept, console: Console) -> Result<()> {
    console.result(&swept.brief(), || {
        let (headings, rows) = swept.table.shown();
        let table = console::table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), rows);
        format!("{table}\nreport    {}", swept.folder.join(layout::REPORT).display())
    })?;
    swept.stopped
}

pub(super) fn main(Args { param, values, source }: &Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    interrupt::catch_signals();
    let typed = values.join(",");
    let (values, unit) =
        numbers(param, &typed).map_err(|expected| bad_input!("--values cannot be {typed:?}: {expected}"))?;
    let prepared = Prepared::new(&settings, param, &values, unit)?;
    conclude(prepared.start(&source.name())?, console)
}
