//! Tells the files that this program wrote from a user's files of the same names.

use std::path::Path;

use serde_json::Value;

use super::layout::LOCK;
use super::{array, checkpoint, files, layout, report};
use crate::model;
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

/// Whether a folder's config, or its sweep's, names this file as the start.
fn is_copy_of_start(folder: &Path, name: &str) -> bool {
    if let Some(run) = stored_run(folder) {
        return run.initial_file() == Some(&folder.join(name));
    }
    files::read_json::<Value>(&folder.join(layout::SWEEP)).is_ok_and(|plan| plan["config"]["initial"] == name)
}

/// Whether the file of this name in a folder is one of ours.
pub(crate) fn is_ours(folder: &Path, name: &str) -> bool {
    let path = folder.join(name);
    let start = String::from_utf8_lossy(&files::start_of(&path)).into_owned();
    let has_key = |key: &str| start.starts_with("{\n  \"format_version\"") && start.contains(key);
    // Every table that a run appends to begins with the time, whatever its model.
    let is_log = start.is_empty() || start.starts_with("t,");
    match name {
        layout::CONFIG => stored_run(folder).is_some(),
        layout::SUMMARY => has_key("\"status\""),
        layout::CHECK => has_key("\"limited_by\""),
        layout::SWEEP => has_key("\"parameter\""),
        layout::REPORT => start.starts_with("<!DOCTYPE html>") && report::is_ours(&path),
        layout::DIAGNOSTICS => is_log && is_run(folder),
        layout::SWEEP_TABLE => start.starts_with("parameter,value,status,"),
        layout::RESIDUALS => start.starts_with("table,statistics,") || (start.is_empty() && folder.join(LOCK).exists()),
        layout::INITIAL => array::is_ours(&path) && is_copy_of_start(folder, name),
        layout::INITIAL_TABLE => {
            let has_our_numbers = start.lines().skip(1).take(2).all(|line| line.matches('e').count() == 2);
            has_our_numbers && is_copy_of_start(folder, name)
        }
        _ if layout::tables().any(|table| table == name) => {
            is_log && stored_run(folder).is_some_and(|run| model::select(&run).table == Some(name))
        }
        _ if name.ends_with(".npy") => array::is_ours(&path) && is_run(folder),
        _ => is_run(folder),
    }
}
