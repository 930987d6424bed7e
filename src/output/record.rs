//! All that a run folder holds, in memory: kept as a run goes, or read from a folder.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::Value;

use super::journal::Journal;
use super::recorder::{Keep, recover};
use super::report::history::History;
use super::summary::{Hardware, Summary};
use super::{array, files, layout, report, table};
use crate::error::{Result, bad_input, require};
use crate::model::Row;
use crate::model::diagnostics::Diagnostics;
use crate::model::start::Samples;
use crate::model::state::State;
use crate::model::warnings::Warning;
use crate::settings::Settings;
use crate::simulation::problem::Problem;
use crate::{memory, text};

#[derive(Clone, Default)]
pub(crate) struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    fn read(path: &Path) -> Result<Self> {
        Ok(Self { names: table::header(path)?, rows: table::rows(path)?.collect::<Result<_>>()? })
    }

    fn push(&mut self, row: Row) {
        if self.names.is_empty() {
            self.names = row.iter().map(|column| column.0.to_owned()).collect();
        }
        self.rows.push(row.into_iter().map(|column| column.1).collect());
    }
}

/// A saved state. One in a folder is read when it is asked for.
#[derive(Clone)]
pub(crate) enum Snapshot {
    Held(Samples),
    File(PathBuf),
}

pub(crate) struct Record {
    pub summary: Summary,
    pub config: Value,
    pub diagnostics: Table,
    /// The model's own, under its file's name.
    pub table: Option<(String, Table)>,
    pub last: Samples,
    /// By step.
    pub snapshots: Vec<(u64, Snapshot)>,
    pub report: String,
}

impl Record {
    fn with_report(mut self) -> Result<Self> {
        let history = History::new(self.diagnostics.names.clone(), self.diagnostics.rows.iter().cloned().map(Ok))?;
        self.report = report::run::draw(&self.summary, &self.config, history, Some(&self.last))?;
        Ok(self)
    }

    /// Changes nothing in the folder. A run that was stopped gives the state of its checkpoint, through `problem`.
    pub fn read(path: &Path, problem: impl FnOnce(&Settings) -> Result<Problem>) -> Result<Self> {
        require!(
            !path.join(layout::SWEEP).is_file(),
            "{0} holds a sweep; load each of its runs, such as {0}/{1}",
            path.display(),
            layout::member_name(0)
        );
        if !path.join(layout::SUMMARY).is_file() {
            return Err(layout::lacks_summary(path));
        }
        let (summary, config): (Summary, Value) =
            (files::read_json(&path.join(layout::SUMMARY))?, files::read_json(&path.join(layout::CONFIG))?);
        let last = if summary.status.is_final() {
            array::read(&path.join(layout::FINAL), None, summary.slab.map(|slab| slab.cells))?
        } else {
            let problem = problem(&Settings::as_stored(&path.join(layout::CONFIG))?)?;
            let checkpoint = recover(path)?
                .checkpoint
                .filter(|checkpoint| problem.fits(&checkpoint.state) && checkpoint.state.step == summary.steps);
            problem.samples(
                &checkpoint
                    .ok_or_else(|| {
                        bad_input!(
                            "{0} has no checkpoint of its last step; finish it with `bne-gpu resume {0}`",
                            path.display()
                        )
                    })?
                    .state,
            )
        };
        let name =
            layout::TABLES.into_iter().find(|name| super::ownership::is_ours(path, name) && path.join(name).is_file());
        let table = name.map(|name| Table::read(&path.join(name)).map(|table| (name.to_owned(), table))).transpose()?;
        let snapshot = |name: String| {
            Some((
                layout::snapshot_step(name.rsplit('/').next().filter(|name| name.ends_with(".npy"))?)?,
                Snapshot::File(path.join(name)),
            ))
        };
        let snapshots = layout::snapshots(path).into_iter().filter_map(snapshot).collect();
        Self {
            summary,
            config,
            diagnostics: Table::read(&path.join(layout::DIAGNOSTICS))?,
            table,
            last,
            snapshots,
            report: String::new(),
        }
        .with_report()
    }
}

/// The steps of a run that has no folder.
#[derive(Default)]
pub(crate) struct Kept {
    journal: Journal,
    pub diagnostics: Table,
    table: Table,
    snapshots: Vec<(u64, Snapshot)>,
}

impl Kept {
    /// Counts the time of some work towards the run's.
    pub fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let clock = Instant::now();
        let outcome = work(self);
        self.journal.seconds += clock.elapsed().as_secs_f64();
        outcome
    }

    /// The run as it stands.
    pub fn record_of(
        &self,
        problem: &Problem,
        state: &State,
        outcome: &Result<()>,
        hardware: Hardware,
    ) -> Result<Record> {
        let mut table = self.table.clone();
        if self.journal.tabulated != Some(state.step) {
            problem.model.rows(state).into_iter().for_each(|row| table.push(row));
        }
        let record = Record {
            summary: Summary::new(problem, state, &self.journal, outcome, hardware, String::new()),
            config: problem.settings.to_config(),
            diagnostics: self.diagnostics.clone(),
            table: problem.model.table().map(|name| (name.to_owned(), table)),
            last: problem.samples(state),
            snapshots: self.snapshots.clone(),
            report: String::new(),
        };
        record.with_report()
    }
}

impl Keep for Kept {
    fn has_rows(&self) -> bool {
        self.journal.latest.is_some()
    }

    fn record(&mut self, problem: &Problem, state: &State, row: &Diagnostics) -> Result<Vec<Warning>> {
        self.diagnostics.push(problem.columns(row));
        let warnings = self.journal.note(problem, state, row);
        if problem.is_snapshot(state) || state.step == 0 {
            self.journal.tabulated = Some(state.step);
            problem.model.rows(state).into_iter().for_each(|row| self.table.push(row));
        }
        if problem.is_snapshot(state) {
            // Each is copied once more when it is handed over.
            let (samples, count) = (problem.samples(state), self.snapshots.len() as u64);
            let needed = (count + 4) * size_of_val(samples.values.as_slice()) as u64;
            require!(
                needed <= memory::available(),
                "{count} snapshots have filled the memory, and {} more is needed; give a folder as out, or take fewer",
                text::bytes(needed)
            );
            self.snapshots.push((state.step, Snapshot::Held(samples)));
        }
        Ok(warnings)
    }
}
