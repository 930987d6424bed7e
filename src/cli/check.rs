//! `check`: how far a run can be trusted.

use std::path::PathBuf;

use super::console;
use super::console::Console;
use crate::error::{Result, bad_input};
use crate::output::layout;
use crate::run::check::check_folder;
use crate::run::engine;
use crate::settings::{Settings, values};
use crate::{interrupt, text};

/// The settings that say where the check runs.
const DEVICE_KEYS: [&str; 5] = ["backend", "precision", "adapter", "threads", "max_buffer_mib"];

fn hide_fixed(arg: clap::Arg) -> clap::Arg {
    let is_fixed = arg.get_help_heading().is_some() && !DEVICE_KEYS.contains(&arg.get_id().as_str());
    arg.hide(is_fixed)
}

#[derive(clap::Args)]
#[command(mut_args(hide_fixed))]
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
    if let Some(key) = device.keys().find(|key| !DEVICE_KEYS.contains(key)) {
        return Err(bad_input!("check takes the run's own settings, on any device; drop {}", text::flag(key)));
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
