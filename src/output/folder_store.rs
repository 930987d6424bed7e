//! Writes a run to its folder, in an order that survives a kill at any moment.
//!
//! `config.json` comes first and marks the folder as a run's. Rows and snapshots are on the disk
//! before the checkpoint that counts them. `summary.json` comes last, and marks a finished stretch.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::checkpoint::Checkpoint;
use super::files::Staged;
use super::folder::Folder;
use super::journal::Journal;
use super::recorder::{Recorder, Store};
use super::recovery::Recovered;
use super::summary::{Hardware, Summary};
use super::table::{Log, Mark};
use super::{array, files, input, layout, migration, ownership, report, vtk};
use crate::error::{Error, Result, bad_input, require};
use crate::model::observer::Row;
use crate::model::state::State;
use crate::settings::Settings;
use crate::settings::values::{Initial, Switch};
use crate::simulation::problem::Problem;
use crate::timings::{self, Part, Stopwatch};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// Copies a state that came from a file into the folder, so that the folder stands alone, and
/// returns the settings to store there.
pub(crate) fn localise(folder: &Folder, problem: &Problem, settings: &Settings) -> Result<Settings> {
    let mut stored = Settings { out: None, force: None, array: None, ..settings.clone() };
    if let Some(input) = &problem.model.outline().input {
        if let Some(name) = input::missing_copy(folder.path(), Some(input)) {
            let path = folder.file(name);
            require!(
                !path.exists(),
                "{} holds another state than the initial one; move it, or choose another --out",
                path.display()
            );
            input::write(&path, input)?;
        }
        stored.initial = Some(Initial::File(input::file_name(input).into()));
    }
    Ok(stored)
}

pub(crate) struct FolderStore<'a> {
    folder: &'a Folder,
    config: Value,
    log: Log,
    /// The model's own table, and its name.
    table: Option<(&'static str, Log)>,
    /// The rows that the latest checkpoint counts.
    saved_rows: Option<Mark>,
    saved_at: Instant,
}

fn snapshot_path(folder: &Folder, step: u64) -> Result<PathBuf> {
    let snapshots = folder.file(layout::SNAPSHOTS);
    fs::create_dir_all(&snapshots).map_err(Error::disk(&snapshots))?;
    Ok(snapshots.join(format!("step-{step:08}.npy")))
}

fn write_state(problem: &Problem, path: &Path, state: &State) -> Result<()> {
    let array = problem.array(state);
    if problem.settings.vtk == Some(Switch::On) {
        vtk::write(&path.with_extension("vti"), &array, state.t)?;
    }
    array::write(path, &array.shape(), &array.values)
}

/// Clears away the end of an earlier stretch, which must not pass for the end of this one. If the run now goes
/// further, that last state stays as a snapshot.
fn retire_ending(folder: &Folder, t_end: f64) -> Result<()> {
    if let Ok(earlier) = migration::read_summary(folder.path())
        && earlier.t_end < t_end
    {
        for (name, extension) in [(layout::FINAL, "npy"), (layout::FINAL_VTK, "vti")] {
            if folder.file(name).exists() {
                let snapshot = snapshot_path(folder, earlier.steps)?.with_extension(extension);
                fs::rename(folder.file(name), &snapshot).map_err(Error::disk(&snapshot))?;
            }
        }
    }
    if ownership::is_ours(folder.path(), layout::CHECK) {
        files::remove(&folder.file(layout::CHECK))?;
    }
    for name in [layout::SUMMARY, layout::FINAL, layout::FINAL_VTK, layout::REPORT] {
        files::remove(&folder.file(name))?;
    }
    Ok(())
}

impl FolderStore<'_> {
    /// The new checkpoint is whole on the disk before either old one is touched.
    fn checkpoint(&mut self, problem: &Problem, state: &State, journal: &Journal) -> Result<()> {
        let log = self.log.sync()?;
        if self.saved_rows == Some(log) {
            return Ok(());
        }
        let table = match &self.table {
            Some((name, table)) => Some(((*name).to_owned(), table.sync()?)),
            None => None,
        };
        let checkpoint = Checkpoint {
            config: self.config.clone(),
            state: state.clone(),
            journal: journal.clone(),
            history: problem.model.history(),
            log,
            table,
        };
        let newest = self.folder.file(layout::CHECKPOINT);
        let previous = self.folder.file(layout::PREVIOUS_CHECKPOINT);
        let staged = Staged::new(&newest, |file| checkpoint.encode(file))?;
        if newest.exists() {
            fs::rename(&newest, &previous).map_err(Error::disk(&previous))?;
        }
        staged.commit()?;
        self.saved_rows = Some(log);
        self.saved_at = Instant::now();
        Ok(())
    }
}

impl Store for FolderStore<'_> {
    fn has_rows(&self) -> bool {
        !self.log.is_empty()
    }

    fn add_diagnostics(&mut self, row: Row) -> Result<()> {
        timings::measure(Part::Files, || self.log.append(&[row]))
    }

    fn add_table_rows(&mut self, rows: Vec<Row>) -> Result<()> {
        match &mut self.table {
            Some((_, table)) => timings::measure(Part::Files, || table.append(&rows)),
            None => Ok(()),
        }
    }

    fn add_snapshot(&mut self, problem: &Problem, state: &State) -> Result<()> {
        timings::measure(Part::Files, || write_state(problem, &snapshot_path(self.folder, state.step)?, state))
    }

    fn end_step(&mut self, problem: &Problem, state: &State, journal: &Journal) -> Result<()> {
        let is_due = match problem.settings.checkpoint_every {
            Some(every) => state.step.is_multiple_of(every as u64),
            None => self.saved_at.elapsed() >= CHECKPOINT_INTERVAL,
        };
        if is_due { timings::measure(Part::Files, || self.checkpoint(problem, state, journal)) } else { Ok(()) }
    }
}

impl<'a> Recorder<FolderStore<'a>> {
    /// Readies the folder to go on from a checkpoint, or from t = 0. Returns the state to go on from.
    pub fn open(folder: &'a Folder, problem: &mut Problem, recovered: Recovered) -> Result<(Self, State)> {
        let _files = timings::enter(Part::Files);
        let config = localise(folder, problem, &problem.settings)?.to_config();
        let checkpoint = recovered.checkpoint.unwrap_or_else(|| Checkpoint {
            config: Value::Null,
            state: problem.start(),
            journal: Journal::default(),
            history: problem.model.history(),
            log: Mark::default(),
            table: None,
        });
        let Checkpoint { state, journal, history, log: log_mark, table: table_mark, .. } = checkpoint;
        problem.model.restore(history).map_err(|cause| {
            let config = folder.file(layout::CONFIG);
            bad_input!("the checkpoint is not of this model ({cause}); start again with --config {}", config.display())
        })?;

        retire_ending(folder, problem.schedule.t_end)?;
        if recovered.damage.is_some() {
            // Otherwise the next checkpoint would put the damaged one in the place of the good one.
            let aside = folder.file(layout::DAMAGED_CHECKPOINT);
            fs::rename(folder.file(layout::CHECKPOINT), &aside).map_err(Error::disk(&aside))?;
        }
        files::write_json(&folder.file(layout::CONFIG), &config)?;
        let log = Log::open(&folder.file(layout::DIAGNOSTICS), log_mark)?;
        let (_, table_mark) = table_mark.unwrap_or_default();
        let table = match problem.description.table {
            Some(name) => Some((name, Log::open(&folder.file(name), table_mark)?)),
            None => None,
        };
        let saved_rows = folder.file(layout::CHECKPOINT).exists().then_some(log_mark);
        let mut store = FolderStore { folder, config, log, table, saved_rows, saved_at: Instant::now() };
        store.checkpoint(problem, &state, &journal)?;
        Ok((Self::new(store, journal), state))
    }

    /// Ends a stretch at its last good state, whatever stopped it.
    pub fn close(
        mut self,
        problem: &Problem,
        state: &State,
        outcome: &Result<()>,
        hardware: Hardware,
        stopwatch: &Stopwatch,
    ) -> Result<Summary> {
        let folder = self.store.folder;
        self.count_time();
        let mut summary = Summary::new(problem, state, &self.journal, outcome, hardware);
        summary.folder = folder.path().display().to_string();
        timings::measure(Part::Files, || {
            self.store.checkpoint(problem, state, &self.journal)?;
            if summary.status.is_final() {
                self.tabulate(problem, state)?;
                write_state(problem, &folder.file(layout::FINAL), state)?;
            }
            report::run::write(folder.path(), &summary)
        })?;
        summary.timings = Some(stopwatch.timings());
        files::write_json(&folder.file(layout::SUMMARY), &summary)?;
        Ok(summary)
    }
}
