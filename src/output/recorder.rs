//! Writes a run to its folder, in an order that survives a kill at any moment.
//!
//! `config.json` comes first and marks the folder as a run's. Rows and snapshots are on the disk
//! before the checkpoint that counts them. `summary.json` comes last, and marks a finished stretch.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, Decoded};
use super::files::{self, Staged};
use super::folder::Folder;
use super::journal::Journal;
use super::summary::{Hardware, Summary};
use super::table::{Log, Mark};
use super::{array, input, layout, report, vtk};
use crate::error::{Error, Result, bad_input, require};
use crate::model::diagnostics::Diagnostics;
use crate::model::state::State;
use crate::model::warnings::Warning;
use crate::settings::Settings;
use crate::settings::values::{Initial, Switch};
use crate::simulation::problem::Problem;
use crate::{memory, text};

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

/// The newest usable checkpoint of a folder.
#[derive(Default)]
pub(crate) struct Recovered {
    pub checkpoint: Option<Checkpoint>,
    /// What was wrong with any newer one.
    pub damage: Option<String>,
}

fn load(folder: &Path, name: &str) -> Result<Option<Decoded>> {
    let (path, mut bytes) = (folder.join(name), Vec::new());
    if !path.exists() {
        return Ok(None);
    }
    let (length, available) = (fs::metadata(&path).map_or(0, |file| file.len()), memory::available());
    if !files::start_of(&path).starts_with(checkpoint::MAGIC) {
        return Ok(Some(Decoded::Damaged("it does not start as a checkpoint does")));
    }
    require!(
        length <= available / 2,
        "{} is {}, and {} of memory is available; free some",
        path.display(),
        text::bytes(length),
        text::bytes(available)
    );
    if File::open(&path).and_then(|file| file.take(length).read_to_end(&mut bytes)).is_err() {
        return Ok(Some(Decoded::Damaged("it cannot be read")));
    }
    Ok(Some(match Checkpoint::decode(&bytes)? {
        Decoded::Whole(checkpoint) if !checkpoint.log.holds_for(&folder.join(layout::DIAGNOSTICS)) => {
            Decoded::Damaged("diagnostics.csv no longer has the rows that lead up to it")
        }
        Decoded::Whole(checkpoint)
            if checkpoint.table.iter().any(|(name, mark)| !mark.holds_for(&folder.join(name))) =>
        {
            Decoded::Damaged("the table of its snapshots no longer has the rows that lead up to it")
        }
        decoded => decoded,
    }))
}

/// Changes nothing in the folder.
pub(crate) fn recover(folder: &Path) -> Result<Recovered> {
    let mut faults = Vec::new();
    for name in [layout::CHECKPOINT, layout::PREVIOUS_CHECKPOINT] {
        match load(folder, name)? {
            Some(Decoded::Whole(checkpoint)) => {
                return Ok(Recovered { checkpoint: Some(*checkpoint), damage: faults.pop() });
            }
            Some(Decoded::Damaged(reason)) => faults.push(format!("{name} is damaged: {reason}")),
            None => {}
        }
    }
    if faults.is_empty() {
        return Ok(Recovered::default());
    }
    Err(bad_input!(
        "no checkpoint in {} can be used ({}); restore the folder from a copy, or start again with `bne-gpu --config {}`",
        folder.display(),
        faults.join("; "),
        folder.join(layout::CONFIG).display()
    ))
}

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

/// Where the steps of a run go.
pub(crate) trait Keep {
    /// Whether the state that the run goes on from has its row.
    fn has_rows(&self) -> bool;

    /// Keeps all that is due at this step, and returns the warnings that are new with it.
    fn record(&mut self, problem: &Problem, state: &State, row: &Diagnostics) -> Result<Vec<Warning>>;
}

pub(crate) struct Recorder<'a> {
    folder: &'a Folder,
    config: serde_json::Value,
    log: Log,
    /// The model's own table.
    table: Option<(&'static str, Log)>,
    journal: Journal,
    /// The rows that the latest checkpoint counts, and when it was written.
    saved: (Option<Mark>, Instant),
    /// The seconds of earlier stretches, and the start of this one.
    clock: (f64, Instant),
}

impl<'a> Recorder<'a> {
    /// Readies the folder to go on from a checkpoint, or from t = 0. Returns the state to go on from.
    pub fn open(folder: &'a Folder, problem: &Problem, recovered: Recovered) -> Result<(Self, State)> {
        let config = localise(folder, problem, &problem.settings)?.to_config();
        let (state, journal, mark, table_mark) = match recovered.checkpoint {
            Some(Checkpoint { state, journal, log, table, .. }) => (state, journal, log, table.unwrap_or_default().1),
            None => (problem.start(), Journal::default(), Mark::default(), Mark::default()),
        };
        // The end of an earlier stretch must not pass for the end of this one.
        let earlier: Option<Summary> = files::read_json(&folder.file(layout::SUMMARY)).ok();
        if let Some(earlier) = earlier.filter(|earlier| earlier.t_end < problem.t_end) {
            for name in [layout::FINAL, layout::FINAL_VTK].into_iter().filter(|name| folder.file(name).exists()) {
                let kept = snapshot_path(folder, earlier.steps)?
                    .with_extension(Path::new(name).extension().unwrap_or_default());
                fs::rename(folder.file(name), &kept).map_err(Error::disk(&kept))?;
            }
        }
        for name in [layout::SUMMARY, layout::FINAL, layout::FINAL_VTK, layout::REPORT] {
            files::remove(&folder.file(name))?;
        }
        if recovered.damage.is_some() {
            // Otherwise the next checkpoint would put the damaged one in the place of the good one.
            let aside = folder.file(layout::DAMAGED_CHECKPOINT);
            fs::rename(folder.file(layout::CHECKPOINT), &aside).map_err(Error::disk(&aside))?;
        }
        files::write_json(&folder.file(layout::CONFIG), &config)?;
        let log = Log::open(&folder.file(layout::DIAGNOSTICS), mark)?;
        let open_table = |name: &'static str| Log::open(&folder.file(name), table_mark).map(|log| (name, log));
        let table = problem.model.table().map(open_table).transpose()?;
        let (saved, clock) = (
            (folder.file(layout::CHECKPOINT).exists().then_some(mark), Instant::now()),
            (journal.seconds, Instant::now()),
        );
        let mut recorder = Self { folder, config, log, table, journal, saved, clock };
        recorder.checkpoint(&state)?;
        Ok((recorder, state))
    }

    fn tabulate(&mut self, problem: &Problem, state: &State) -> Result<()> {
        let Some((_, table)) = self.table.as_mut().filter(|_| self.journal.tabulated != Some(state.step)) else {
            return Ok(());
        };
        self.journal.tabulated = Some(state.step);
        table.append(&problem.model.rows(state))
    }

    /// The new checkpoint is whole on the disk before either old one is touched.
    fn checkpoint(&mut self, state: &State) -> Result<()> {
        let log = self.log.sync()?;
        self.journal.seconds = self.clock.0 + self.clock.1.elapsed().as_secs_f64();
        if self.saved.0 == Some(log) {
            return Ok(());
        }
        let table =
            self.table.as_ref().map(|(name, log)| log.sync().map(|mark| ((*name).to_owned(), mark))).transpose()?;
        let checkpoint =
            Checkpoint { config: self.config.clone(), state: state.clone(), journal: self.journal.clone(), log, table };
        let (newest, previous) = (self.folder.file(layout::CHECKPOINT), self.folder.file(layout::PREVIOUS_CHECKPOINT));
        let staged = Staged::new(&newest, |file| checkpoint.encode(file))?;
        if newest.exists() {
            fs::rename(&newest, &previous).map_err(Error::disk(&previous))?;
        }
        staged.commit()?;
        self.saved = (Some(log), Instant::now());
        Ok(())
    }

    /// Ends a stretch at its last good state, whatever stopped it.
    pub fn close(
        mut self,
        problem: &Problem,
        state: &State,
        outcome: &Result<()>,
        hardware: Hardware,
    ) -> Result<Summary> {
        self.checkpoint(state)?;
        let summary =
            Summary::new(problem, state, &self.journal, outcome, hardware, self.folder.path().display().to_string());
        if summary.status.is_final() {
            self.tabulate(problem, state)?;
            write_state(problem, &self.folder.file(layout::FINAL), state)?;
        }
        report::run::write(self.folder.path(), &summary)?;
        files::write_json(&self.folder.file(layout::SUMMARY), &summary).map(|()| summary)
    }
}

impl Keep for Recorder<'_> {
    fn has_rows(&self) -> bool {
        self.journal.latest.is_some()
    }

    fn record(&mut self, problem: &Problem, state: &State, row: &Diagnostics) -> Result<Vec<Warning>> {
        let settings = &problem.settings;
        let due = |every: usize| state.step.is_multiple_of(every as u64);
        self.log.append(&[problem.columns(row)])?;
        let warnings = self.journal.note(problem, state, row);
        let snapshot = problem.is_snapshot(state);
        if snapshot || state.step == 0 || problem.is_over(state) {
            self.tabulate(problem, state)?;
        }
        if snapshot {
            write_state(problem, &snapshot_path(self.folder, state.step)?, state)?;
        }
        if settings.checkpoint_every.map_or(self.saved.1.elapsed() >= CHECKPOINT_INTERVAL, due) {
            self.checkpoint(state)?;
        }
        Ok(warnings)
    }
}

fn write_state(problem: &Problem, path: &Path, state: &State) -> Result<()> {
    let field = problem.model.field(state);
    if problem.settings.vtk == Some(Switch::On) {
        vtk::write(&path.with_extension("vti"), &state.grid, problem.model.outline().slab, &field, state.t)?;
    }
    array::write(path, &problem.model.outline().shape(), &field)
}

fn snapshot_path(folder: &Folder, step: u64) -> Result<PathBuf> {
    let snapshots = folder.file(layout::SNAPSHOTS);
    fs::create_dir_all(&snapshots).map_err(Error::disk(&snapshots))?;
    Ok(snapshots.join(format!("step-{step:08}.npy")))
}
