//! Tells the files that this program wrote from a user's files of the same names.

use std::path::Path;

use super::layout::LOCK;
use super::{array, checkpoint, files, layout};
use crate::settings::Settings;

/// The settings of the run that a folder holds. A copy of a run's config, alone, is the user's.
fn stored_run(folder: &Path) -> Option<Settings> {
    let entered = folder.join(LOCK).exists() || has_checkpoint(folder);
    Settings::as_stored(&folder.join(layout::CONFIG)).ok().filter(|settings| entered && settings.is_resolved())
}

fn has_checkpoint(folder: &Path) -> bool {
    [layout::CHECKPOINT, layout::PREVIOUS_CHECKPOINT]
        .iter()
        .any(|name| files::start_of(&folder.join(name)).starts_with(checkpoint::MAGIC))
}

/// Whether a run has been started in a folder.
pub(crate) fn is_run(folder: &Path) -> bool {
    has_checkpoint(folder) || stored_run(folder).is_some()
}

/// Whether the file of this name in a folder is one of ours.
pub(super) fn is_ours(folder: &Path, name: &str) -> bool {
    let path = folder.join(name);
    let start = String::from_utf8_lossy(&files::start_of(&path)).into_owned();
    let has_key = |key: &str| start.starts_with("{\n  \"format_version\"") && start.contains(key);
    let is_log = |header: &str| start.starts_with(header) || start.is_empty() && is_run(folder);
    let is_copy = || {
        let plan = || {
            let plan: serde_json::Value = files::read_json(&folder.join(layout::SWEEP)).ok()?;
            Some(plan["config"]["initial"] == name)
        };
        stored_run(folder).map(|run| run.initial_file() == Some(&path)).or_else(plan) == Some(true)
    };
    match name {
        layout::CONFIG => stored_run(folder).is_some(),
        layout::SUMMARY => has_key("\"status\""),
        layout::SWEEP => has_key("\"parameter\""),
        layout::REPORT => start.starts_with("<!DOCTYPE html>") && super::report::is_ours(&path),
        layout::DIAGNOSTICS => is_log("t,mass,u_x,"),
        layout::SPECTRUM => is_log("t,speed,f\n") && is_run(folder),
        layout::PROFILES => is_log("t,x,rho,") && is_run(folder),
        layout::SWEEP_TABLE => start.starts_with("parameter,value,status,"),
        layout::RESIDUALS => start.starts_with("table,statistics,") || start.is_empty() && folder.join(LOCK).exists(),
        layout::INITIAL => array::is_ours(&path) && is_copy(),
        layout::INITIAL_TABLE => {
            start.starts_with("speed,f\n")
                && start.lines().skip(1).take(2).all(|line| line.matches('e').count() == 2)
                && is_copy()
        }
        _ if name.ends_with(".npy") => array::is_ours(&path) && is_run(folder),
        _ => is_run(folder),
    }
}
