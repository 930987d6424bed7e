//! The commands that write folders, for a library's caller.
//!
//! Each says on stderr what it chose, as the command does, and leaves signals to its caller.

use std::path::Path;

use serde_json::{Value, json};

use super::check::check_folder;
use super::resume::Resumed;
use super::single::{self, Ending};
use super::sweep::Swept;
use crate::error::Result;
use crate::settings::Settings;

/// Closes the devices of a call when it ends, since no later code of ours is sure to run before the process exits.
struct ClosesDevices;

impl Drop for ClosesDevices {
    fn drop(&mut self) {
        crate::gpu::shelf::clear();
    }
}

fn summary(Ending { summary, outcome }: Ending) -> Result<Value> {
    outcome?;
    Ok(summary.brief())
}

fn outcomes(swept: Swept) -> Result<Value> {
    let brief = swept.brief();
    swept.stopped?;
    Ok(brief)
}

/// Does what `bne-gpu run` does: chooses the device, reads any initial file, and writes a run
/// folder. Returns what `--json` prints.
///
/// # Errors
/// The settings cannot be used, the device or the disk fails, or the solution diverges. Once it has
/// begun, the folder holds the last good step.
pub fn run(settings: &Settings) -> Result<Value> {
    let _devices = ClosesDevices;
    summary(single::Prepared::new(settings, None)?.start("run")?)
}

/// Does what `bne-gpu sweep` does: one run for each value of the setting `key`.
///
/// # Errors
/// As for [`run`], except that a sweep goes on past a run that diverges.
pub fn sweep(settings: &Settings, key: &str, values: &[f64]) -> Result<Value> {
    let _devices = ClosesDevices;
    outcomes(super::sweep::Prepared::new(settings, key, values, None)?.start("run")?)
}

/// Does what `bne-gpu resume` does: goes on with a run or a sweep. `changes` may hold a later final
/// time, another device or other outputs.
///
/// # Errors
/// As for [`run`]; or the folder has nothing to go on from.
pub fn resume(folder: impl AsRef<Path>, changes: &Settings) -> Result<Value> {
    let _devices = ClosesDevices;
    match super::resume::resume(folder.as_ref(), changes)? {
        Resumed::Run(ending) => summary(*ending),
        Resumed::Sweep(swept) => outcomes(swept),
    }
}

/// Does what `bne-gpu check` does: estimates the errors of the run in a folder, and adds them to its report. With an
/// `accuracy`, the result also has the flags that should reach it. Returns what `--json` prints.
///
/// # Errors
/// The folder holds no run that has ended, or the device or the disk fails.
pub fn check(folder: impl AsRef<Path>, accuracy: Option<f64>) -> Result<Value> {
    let _devices = ClosesDevices;
    Ok(json!(check_folder(folder.as_ref(), &Settings::default(), accuracy)?))
}
