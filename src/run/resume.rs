//! Goes on with a run or a sweep.

use std::path::Path;

use super::engine::Engine;
pub(crate) use super::reopen::CHANGEABLE;
use super::reopen::{earlier_ending, fixed_difference, reopen};
use super::single::{self, Ending};
use super::sweep::{self, Swept};
use crate::error::{Result, refuse_dangling_link, require};
use crate::messages;
use crate::output::folder::Folder;
use crate::output::{layout, ownership};
use crate::settings::{Key, Settings};
use crate::timings::Stopwatch;

/// What the folder turned out to hold.
pub(crate) enum Resumed {
    Run(Box<Ending>),
    Sweep(Swept),
}

pub(crate) fn resume(path: &Path, changes: &Settings) -> Result<Resumed> {
    let fixed =
        fixed_difference(changes, &Settings::default()).or(changes.initial.as_ref().map(|_| "initial".to_owned()));
    require!(
        fixed.is_none(),
        "--{} cannot change in the course of a run; start a new one, from this one's final.npy if you like",
        fixed.unwrap_or_default().replace('_', "-")
    );
    refuse_dangling_link(path)?;
    let is_sweep = path.join(layout::SWEEP).is_file();
    require!(
        is_sweep || path.join(layout::CONFIG).is_file(),
        "{} has no run to resume: it has neither config.json nor sweep.json; start the run again",
        path.display()
    );
    require!(
        is_sweep || ownership::is_run(path),
        "{0} has a config but no run to resume; start one with `bne-gpu --config {0}/config.json`",
        path.display()
    );
    let folder = Folder::hold(path)?;
    if is_sweep {
        return sweep::resume(&folder, changes).map(Resumed::Sweep);
    }
    // A changed output setting, or another device for a run that diverged, is worth a new stretch.
    let only_time = *changes == changes.only(Key::t_end);
    if let Some(ending) = earlier_ending(&folder, changes).filter(|_| only_time) {
        messages::note("this run has ended; a later --t-end extends one that completed");
        return Ok(Resumed::Run(Box::new(ending)));
    }
    let stopwatch = Stopwatch::start();
    let (problem, recovered) = reopen(&folder, changes)?;
    let engine = Engine::for_run(&problem)?;
    Ok(Resumed::Run(Box::new(single::integrate(problem, &engine, &folder, recovered, stopwatch)?)))
}
