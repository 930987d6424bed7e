//! `resume`: go on with a run or a sweep.

use std::path::PathBuf;

use super::console::Console;
use super::{run, sweep};
use crate::error::Result;
use crate::interrupt;
use crate::run::resume::{CHANGEABLE, Resumed, resume};
use crate::settings::Settings;
use crate::settings::topic::{Fallback, Usage};

/// The settings that may change. Whatever is not given stays as the run has it.
pub(super) fn settings() -> Vec<Usage> {
    CHANGEABLE.usages().into_iter().map(|usage| usage.or(Fallback::Rule("as the run has it"))).collect()
}

#[derive(clap::Args)]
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
