//! `cases`: the built-in configs.

use super::console::{self, Console};
use crate::error::Result;
use crate::settings::Settings;
use crate::settings::cases::{self, CASES};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The case whose config to print
    name: Option<String>,
}

pub(super) fn main(args: &Args, console: Console) -> Result<()> {
    if let Some(name) = &args.name {
        let (name, config) = cases::find(name)?;
        return console.result(&Settings::case(name)?.to_config(), || config.to_owned());
    }
    let described = CASES.iter().map(|&(name, _)| Ok((name, Settings::case(name)?.description.unwrap_or_default())));
    let described: Vec<(&str, String)> = described.collect::<Result<_>>()?;
    let listed: Vec<_> = described
        .iter()
        .map(|(name, description)| serde_json::json!({"name": name, "description": description}))
        .collect();
    console.result(&listed, || console::labelled(described))
}
