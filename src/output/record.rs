//! All that a run folder holds, in memory.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::checkpoint::Checkpoint;
use super::recovery::recover;
use super::summary::Summary;
use super::{array, files, layout, migration, table};
use crate::error::{Result, bad_input, require};
use crate::model;
use crate::model::observer::{Array, Row};
use crate::settings::Settings;
use crate::simulation::problem::Problem;

/// A table of numbers.
#[derive(Clone, Default)]
pub(crate) struct Columns {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Columns {
    fn read(path: &Path) -> Result<Self> {
        Ok(Self { names: table::header(path)?, rows: table::rows(path)?.collect::<Result<_>>()? })
    }

    pub(super) fn extend(&mut self, rows: Vec<Row>) {
        for row in rows {
            if self.names.is_empty() {
                self.names = row.iter().map(|&(name, _)| name.to_owned()).collect();
            }
            self.rows.push(row.into_iter().map(|(_, value)| value).collect());
        }
    }
}

/// A saved state. One in a folder is read when it is asked for.
#[derive(Clone)]
pub(crate) enum Snapshot {
    Held(Array<'static>),
    File(PathBuf),
}

pub(crate) struct Record {
    pub summary: Summary,
    pub config: Value,
    pub diagnostics: Columns,
    /// The model's own table, under its file's name.
    pub table: Option<(&'static str, Columns)>,
    pub last: Array<'static>,
    /// The saved states, by the number of their step.
    pub snapshots: BTreeMap<u64, Snapshot>,
}

/// The last state of a run that was stopped, from its checkpoint.
fn state_of_checkpoint(path: &Path, problem: &Problem, step: u64) -> Result<Array<'static>> {
    match recover(path)?.checkpoint {
        Some(Checkpoint { state, .. }) if problem.fits(&state) && state.step == step => {
            Ok(problem.array(&state).into_owned())
        }
        _ => Err(bad_input!(
            "{0} has no checkpoint of its last step; finish it with `bne-gpu resume {0}`",
            path.display()
        )),
    }
}

impl Record {
    /// Changes nothing in the folder. A run that was stopped gives the state of its checkpoint, through `set_up`.
    pub fn read(path: &Path, set_up: impl FnOnce(&Settings) -> Result<Problem>) -> Result<Self> {
        require!(
            !path.join(layout::SWEEP).is_file(),
            "{0} holds a sweep; load each of its runs, such as {0}/{1}",
            path.display(),
            layout::member_name(0)
        );
        if !path.join(layout::SUMMARY).is_file() {
            return Err(layout::lacks_summary(path));
        }
        let summary = migration::read_summary(path)?;
        let settings = Settings::as_stored(&path.join(layout::CONFIG))?;
        let last = if summary.status.is_final() {
            array::read_on_axes(&path.join(layout::FINAL), summary.axes.clone())?
        } else {
            state_of_checkpoint(path, &set_up(&settings)?, summary.steps)?
        };
        let table = match model::select(&settings).table {
            Some(name) if path.join(name).is_file() => Some((name, Columns::read(&path.join(name))?)),
            _ => None,
        };
        let mut snapshots = BTreeMap::new();
        for name in layout::snapshots(path).into_iter().filter(|name| name.ends_with(".npy")) {
            if let Some(step) = name.rsplit('/').next().and_then(layout::snapshot_step) {
                snapshots.insert(step, Snapshot::File(path.join(name)));
            }
        }
        let config = files::read_json(&path.join(layout::CONFIG))?;
        let diagnostics = Columns::read(&path.join(layout::DIAGNOSTICS))?;
        Ok(Self { summary, config, diagnostics, table, last, snapshots })
    }
}
