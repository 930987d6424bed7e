//! `resume`: go on with a run or a sweep.

use std::path::PathBuf;

use super::console::Console;
use super::{run, sweep};
use crate::error::Result;
use crate::interrupt;
use crate::run::resume::{CHANGEABLE, Resumed, resume};
use crate::settings::Settings;

/// Hides a setting that cannot change. Whatever is not given stays as the run has it.
fn as_change(arg: clap::Arg) -> clap::Arg {
    let is_fixed = arg.get_help_heading().is_some() && !CHANGEABLE.contains(&arg.get_id().as_str());
    let help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    match help.split_once(" [default:") {
        Some((meaning, _)) => arg.help(format!("{meaning} [default: as the run has it]")).hide(is_fixed),
        None => arg.hide(is_fixed),
    }
}

#[derive(clap::Args)]
#[command(mut_args(as_change))]
pub(super) struct Args {
    /// The folder of the run or the sweep
    folder: PathBuf,
    #[command(flatten)]
    changes: Settings,
}

pub(super) fn main(Args { folder: path, changes }: Args, console: Console) -> Result<()> {
    interrupt::catch_signals();
    match resume(&path, &changes)? {
        Resumed::Run(ending) => run::conclude(*ending, console),
        Resumed::Sweep(swept) => sweep::conclude(swept, console),
    }
}
