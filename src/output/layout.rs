//! The names of the files in a folder of results.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, bad_input};
use crate::model::MODELS;

pub(crate) const CONFIG: &str = "config.json";
pub(crate) const INITIAL: &str = "initial.npy";
pub(crate) const INITIAL_TABLE: &str = "initial.csv";
/// The copies of a start that came from a file.
pub(super) const STARTS: [&str; 2] = [INITIAL, INITIAL_TABLE];
pub(crate) const DIAGNOSTICS: &str = "diagnostics.csv";
pub(crate) const FINAL: &str = "final.npy";
pub(crate) const FINAL_VTK: &str = "final.vti";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const CHECK: &str = "check.json";
pub(crate) const RAMP: &str = "ramp.csv";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const SNAPSHOTS: &str = "snapshots";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
pub(crate) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.bin";
pub(crate) const DAMAGED_CHECKPOINT: &str = "checkpoint.damaged.bin";
pub(crate) const SWEEP: &str = "sweep.json";
pub(crate) const SWEEP_TABLE: &str = "sweep.csv";
pub(crate) const RESIDUALS: &str = "residual.csv";
pub(super) const LOCK: &str = ".lock";

/// The tables that models have of their own.
pub(super) fn tables() -> impl Iterator<Item = &'static str> {
    MODELS.iter().filter_map(|model| model.table)
}

/// The files that mark a folder as used. `--force` removes them in this order, so that no part
/// left by a crash passes for a finished run.
pub(super) fn results() -> Vec<&'static str> {
    let mut names = vec![CHECK, SUMMARY, FINAL, FINAL_VTK, REPORT, SWEEP_TABLE, RESIDUALS];
    names.extend([CHECKPOINT, PREVIOUS_CHECKPOINT, DAMAGED_CHECKPOINT]);
    names.extend(tables());
    names.extend([DIAGNOSTICS, SWEEP, CONFIG]);
    names
}

pub(crate) fn has_results(path: &Path) -> bool {
    results().iter().any(|name| path.join(name).exists())
}

/// Why a folder has no summary or table of results to read.
pub(crate) fn lacks_summary(path: &Path) -> Error {
    if has_results(path) {
        bad_input!(
            "{0} is still running or was killed, so it has no summary; finish it with `bne-gpu resume {0}`",
            path.display()
        )
    } else {
        bad_input!("{} is not the folder of a run, a sweep or a residual test", path.display())
    }
}

/// The folder of run number `index` of a sweep.
pub(crate) fn member_name(index: usize) -> String {
    format!("run-{:03}", index + 1)
}

/// The step whose snapshot has this name.
pub(crate) fn snapshot_step(name: &str) -> Option<u64> {
    let digits = name.strip_suffix(".npy").or(name.strip_suffix(".vti"))?.strip_prefix("step-")?;
    digits.parse().ok().filter(|_| digits.len() == 8)
}

fn entries(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok())
}

/// The paths of a run's snapshots, relative to its folder.
pub(super) fn snapshots(folder: &Path) -> Vec<String> {
    let names = entries(&folder.join(SNAPSHOTS)).filter(|name| snapshot_step(name).is_some());
    names.map(|name| format!("{SNAPSHOTS}/{name}")).collect()
}

pub(super) fn members(sweep: &Path) -> Vec<PathBuf> {
    let numbered =
        |name: &String| name.strip_prefix("run-").is_some_and(|rest| rest.len() == 3 && rest.parse::<u16>().is_ok());
    entries(sweep).filter(numbered).map(|name| sweep.join(name)).filter(|member| member.is_dir()).collect()
}
