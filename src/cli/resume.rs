//! `resume`: go on with a run or a sweep.

use std::path::PathBuf;

use super::console::Console;
use super::engine::Engine;
use super::run::{self, Ending};
use super::{source, sweep};
use crate::error::{Error, Result, require};
use crate::output::files;
use crate::output::folder::{self, Folder};
use crate::output::recorder::{Recovered, recover};
use crate::output::summary::{Status, Summary};
use crate::simulation::problem::Problem;
use crate::simulation::settings::Settings;
use crate::{interrupt, text};

/// The settings that may change in the course of a run. The others define it.
const CHANGEABLE: [&str; 10] = [
    "t_end",
    "backend",
    "precision",
    "adapter",
    "threads",
    "max_buffer_mib",
    "snapshot_every",
    "checkpoint_every",
    "vtk",
    "description",
];

#[derive(clap::Args)]
#[command(mut_args(|arg| {
    let fixed = arg.get_help_heading().is_some() && !CHANGEABLE.contains(&arg.get_id().as_str());
    arg.hide(fixed)
}))]
pub(super) struct Args {
    /// The folder of the run or the sweep
    folder: PathBuf,
    #[command(flatten)]
    changes: Settings,
}

/// The first setting that defines a run and differs between two sets.
fn fixed_difference(a: &Settings, b: &Settings) -> Option<String> {
    let (a, b) = (a.to_config(), b.to_config());
    let keys = [&a, &b].into_iter().filter_map(|config| config.as_object()).flat_map(|config| config.keys());
    keys.filter(|key| !CHANGEABLE.contains(&key.as_str()) && *key != "initial").find(|key| a[key] != b[key]).cloned()
}

/// A run's settings with `changes` applied, and the checkpoint to go on from.
pub(super) fn reopen(folder: &Folder, changes: &Settings) -> Result<(Problem, Recovered)> {
    let (recovered, config) = (recover(folder)?, folder.file(folder::CONFIG));
    let stored = Settings::from_file(&config)?;
    let settings = changes.clone().over(stored.clone())?;
    let problem = Problem::new(&settings, source::samples(&settings)?)?;
    if let Some(checkpoint) = &recovered.checkpoint {
        let (original, state) = (Settings::from_bytes(checkpoint.config.to_string().as_bytes())?, &checkpoint.state);
        let other_start = original.initial_file().is_none() && original.initial != stored.initial;
        let other_grid = state.f.len() != problem.setup.f.len();
        let edited = fixed_difference(&original, &stored).or((other_start || other_grid).then(|| "initial".to_owned()));
        require!(
            edited.is_none(),
            "{} in {} is not what the checkpoint was made with; put it back, or start a new run with --config",
            edited.unwrap_or_default(),
            config.display()
        );
        require!(
            problem.t_end >= state.t,
            "the run is already at t = {}, past --t-end {}; give a later one",
            state.t,
            problem.t_end
        );
        if let Some(damage) = &recovered.damage {
            text::say(format_args!("warning: {damage}; falling back to the previous checkpoint"));
        }
        text::say(format_args!("resuming  from step {}, t = {}", state.step, text::number(state.t)));
    }
    Ok((problem, recovered))
}

/// The ending of a run that has nothing left to do before `t_end`, or before its own final time.
pub(super) fn earlier_ending(folder: &Folder, t_end: Option<f64>) -> Option<Ending> {
    let summary: Summary = files::read_json(&folder.file(folder::SUMMARY)).ok()?;
    let t_end = t_end.or_else(|| Settings::from_file(folder.file(folder::CONFIG)).ok()?.t_end)?;
    let outcome = match summary.status {
        Status::Completed if summary.t == t_end => Ok(()),
        Status::Diverged if summary.t <= t_end => Err(Error::Diverged(summary.message.clone()?)),
        _ => return None,
    };
    folder.file(folder::FINAL).exists().then_some(Ending { summary, outcome })
}

pub(super) fn main(Args { folder: path, changes }: Args, console: Console) -> Result<()> {
    let fixed =
        fixed_difference(&changes, &Settings::default()).or(changes.initial.as_ref().map(|_| "initial".to_owned()));
    require!(
        fixed.is_none(),
        "--{} cannot change in the course of a run; start a new one, from this one's final.npy if you like",
        fixed.unwrap_or_default().replace('_', "-")
    );
    let is_sweep = path.join(folder::SWEEP).is_file();
    require!(
        is_sweep || path.join(folder::CONFIG).is_file(),
        "{} has no run to resume: it has neither config.json nor sweep.json; start the run again",
        path.display()
    );
    interrupt::catch_signals();
    let folder = Folder::hold(&path)?;
    if is_sweep {
        return sweep::resume(&folder, &changes, console);
    }
    // A changed output setting, or another device for a run that diverged, is worth a new stretch.
    let only_time = changes == Settings { t_end: changes.t_end, ..Settings::default() };
    if let Some(ending) = earlier_ending(&folder, changes.t_end).filter(|_| only_time) {
        text::say("note: this run has ended; a later --t-end extends one that completed");
        return run::conclude(ending, console);
    }
    let (problem, recovered) = reopen(&folder, &changes)?;
    let engine = Engine::new(&problem.setup.settings)?;
    run::conclude(run::integrate(problem, &engine, &folder, recovered)?, console)
}
