//! `check`: how far a run can be trusted.

use std::path::PathBuf;

use super::console;
use super::console::Console;
use crate::error::{Result, bad_input};
use crate::interrupt;
use crate::output::layout;
use crate::run::check::check_folder;
use crate::run::engine;
use crate::settings::topic::Selection;
use crate::settings::{Group, Settings, values};

/// The settings that say where the check runs.
pub(super) const SETTINGS: Selection = Selection { groups: &[Group::Device], without: &[], own: &[] };

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder of a run that has ended
    folder: PathBuf,
    /// Also print the flags that should reach this error
    #[arg(long, value_name = "TOL", value_parser = values::positive)]
    accuracy: Option<f64>,
    #[command(flatten)]
    device: Settings,
}

pub(super) fn main(Args { folder, accuracy, device }: &Args, console: Console) -> Result<()> {
    if let Some(key) = device.keys().find(|&key| !SETTINGS.names(key)) {
        return Err(bad_input!("check takes the run's own settings, on any device; drop {}", key.flag()));
    }
    interrupt::catch_signals();
    engine::start_threads(device)?;
    let error_bars = check_folder(folder, device, *accuracy)?;
    console.result(&error_bars, || {
        let mut lines = error_bars.lines();
        lines.push(("report", folder.join(layout::REPORT).display().to_string()));
        console::labelled(lines)
    })
}
