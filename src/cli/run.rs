//! `run`: integrate in time, and record it.

use super::console::{self, Console};
use super::source::Source;
use crate::error::Result;
use crate::output::layout;
use crate::run::single::{Ending, Prepared};
use crate::{interrupt, messages};

/// Prints how a run ended.
pub(super) fn conclude(Ending { summary, outcome }: Ending, console: Console) -> Result<()> {
    console.result(&summary.brief(), || {
        let report = ("report", std::path::Path::new(&summary.folder).join(layout::REPORT).display().to_string());
        console::labelled(summary.lines().into_iter().chain([report]))
    })?;
    if !summary.status.is_final() {
        messages::note(format_args!(
            "the checkpoint holds t = {}; go on with `bne-gpu resume {}`",
            summary.time(summary.t),
            summary.folder
        ));
    }
    outcome
}

pub(super) fn main(source: &Source, console: Console) -> Result<()> {
    let settings = source.settings()?;
    interrupt::catch_signals();
    let prepared = Prepared::new(&settings, None)?;
    conclude(prepared.start(&source.name())?, console)
}
