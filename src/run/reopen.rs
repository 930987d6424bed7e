//! Takes up the folder of an earlier run.

use super::single::Ending;
use crate::error::{Error, Result, require};
use crate::model::equation::is_same_time;
use crate::output::folder::Folder;
use crate::output::recovery::{Recovered, recover};
use crate::output::summary::Status;
use crate::output::{layout, migration};
use crate::settings::topic::{Selection, Usage};
use crate::settings::{Group, Key, Settings};
use crate::simulation::problem::Problem;
use crate::{messages, text};

/// The settings that may change in the course of a run. The others define it.
pub(crate) const CHANGEABLE: Selection = Selection {
    groups: &[Group::Device, Group::Output],
    without: &[Key::out, Key::force],
    own: &[Usage::of(Key::t_end).means("T", "Final time, which must not lie before the checkpoint")],
};

/// The first setting that defines a run and differs between two sets.
pub(super) fn fixed_difference(a: &Settings, b: &Settings) -> Option<String> {
    let chosen = &b.derived;
    let a = a.to_config();
    let b = b.to_config();
    let keys = [&a, &b].into_iter().filter_map(|config| config.as_object()).flat_map(|config| config.keys());
    let changeable: Vec<&str> = CHANGEABLE.usages().iter().map(|usage| usage.key.name()).collect();
    let not_compared = ["initial", "description", "model", "derived"];
    let is_fixed = |key: &&String| !changeable.contains(&key.as_str()) && !not_compared.contains(&key.as_str());
    // A setting that the run's release did not have is filled in when the run goes on.
    let is_new = |key: &String| a[key].is_null() && chosen.get(key) == Some(&b[key]);
    keys.filter(is_fixed).find(|key| a[key] != b[key] && !is_new(key)).cloned()
}

/// A run's settings with `changes` applied, and the checkpoint to go on from.
pub(super) fn reopen(folder: &Folder, changes: &Settings) -> Result<(Problem, Recovered)> {
    let recovered = recover(folder.path())?;
    let config = folder.file(layout::CONFIG);
    let stored = Settings::as_stored(&config)?;
    let settings = changes.clone().over(stored.clone())?;
    let problem = super::problem(&settings)?;
    if let Some(checkpoint) = &recovered.checkpoint {
        let original = Settings::from_bytes(checkpoint.config.to_string().as_bytes())?;
        let state = &checkpoint.state;
        let other_start = original.initial_file().is_none() && original.initial != stored.initial;
        let other_grid = !problem.fits(state);
        let edited = fixed_difference(&original, &stored).or((other_start || other_grid).then(|| "initial".to_owned()));
        require!(
            edited.is_none(),
            "{} in {} is not what the checkpoint was made with; put it back, or start a new run with --config",
            edited.unwrap_or_default(),
            config.display()
        );
        require!(
            problem.schedule.t_end >= state.t || is_same_time(problem.schedule.t_end, state.t),
            "the run is already at t = {}, past --t-end {}; give a later one",
            problem.time(state.t),
            problem.time(problem.schedule.t_end)
        );
        if let Some(damage) = &recovered.damage {
            messages::warn(format_args!("{damage}; falling back to the previous checkpoint"));
        }
        messages::say(format_args!("resuming  from step {}, t = {}", state.step, text::number(state.t)));
    }
    Ok((problem, recovered))
}

/// The ending of a run that has nothing left to do before the final time of `changes`, or its own.
pub(super) fn earlier_ending(folder: &Folder, changes: &Settings) -> Option<Ending> {
    let summary = migration::read_summary(folder.path()).ok()?;
    let mut settings = changes.only(Key::t_end).over(Settings::as_stored(&folder.file(layout::CONFIG)).ok()?).ok()?;
    let t_end = settings.convert().ok().and(settings.t_end)?;
    let outcome = match summary.status {
        Status::Completed if is_same_time(summary.t, t_end) => Ok(()),
        Status::Stopped(_) if summary.t <= t_end => Ok(()),
        Status::Diverged if summary.t <= t_end => Err(Error::Diverged(summary.message.clone()?)),
        _ => return None,
    };
    folder.file(layout::FINAL).exists().then_some(Ending { summary, outcome })
}
