//! How far a run can be trusted, from repeating it with each of its resolutions changed in turn.
//!
//! A finer run costs several times the first, and there are up to six settings. So each is made coarser instead, twice,
//! and the two differences give both the rate of convergence and the error that is left at the run's own setting.

mod advice;
mod estimate;
mod trials;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Instant;

use self::trials::Trials;
use super::engine::Engine;
use crate::error::{Result, require};
use crate::model::warnings::Warnings;
use crate::output::error_bars::{CheckedFigure, ErrorBar, ErrorBars};
use crate::output::folder::Folder;
use crate::output::record::Record;
use crate::output::summary::Status;
use crate::output::{files, layout, ownership, report};
use crate::settings::{FORMAT_VERSION, Settings};
use crate::simulation::problem::Problem;

/// Checks the run in a folder, and adds the result to its report. The run's own data stay as they are.
pub(crate) fn check_folder(path: &Path, changes: &Settings, accuracy: Option<f64>) -> Result<ErrorBars> {
    let record = Record::read(path, super::problem)?;
    let folder = Folder::hold(path)?;
    let result = folder.file(layout::CHECK);
    require!(
        !result.exists() || ownership::is_ours(path, layout::CHECK),
        "{} is in the way, and bne-gpu did not write it; move it",
        result.display()
    );
    let settings = changes.clone().over(Settings::as_stored(&folder.file(layout::CONFIG))?)?;
    let problem = super::problem(&settings)?;
    let error_bars = check(&problem, &record, &Engine::for_run(&problem)?, accuracy)?;
    files::write_json(&result, &error_bars)?;
    report::run::write(path, &record.summary)?;
    Ok(error_bars)
}

/// Checks a run that has ended, given its problem and its results.
pub(crate) fn check(problem: &Problem, record: &Record, engine: &Engine, accuracy: Option<f64>) -> Result<ErrorBars> {
    let status = &record.summary.status;
    require!(
        *status != Status::Diverged,
        "this run diverged, so it has no result to check; cure that as its report says"
    );
    require!(status.is_final(), "this run has not ended; finish it first, with `bne-gpu resume` if it has a folder");
    require!(accuracy.is_none_or(|accuracy| accuracy > 0.0), "the accuracy must be a positive number, such as 1e-4");
    // A check has no list of warnings, so these are only said.
    engine.add_warnings(problem, 0.0, &mut Warnings::default());
    let clock = Instant::now();
    let mut trials = Trials::new(problem, record, engine);
    let sources = trials.measure_all()?;

    let figures = trials.figures();
    let bar =
        |quantity: usize| ErrorBar::sum(sources.iter().map(|source| (source.key.name(), source.errors[quantity])));
    let mut error_bars = ErrorBars {
        format_version: FORMAT_VERSION,
        state: bar(0),
        of: record.summary.presentation.stands_for_state.clone().unwrap_or_else(|| "the last state".to_owned()),
        figures: BTreeMap::new(),
        columns: BTreeMap::new(),
        accuracy,
        flags: None,
        notes: trials.notes.clone(),
        runs: trials.runs,
        seconds: clock.elapsed().as_secs_f64(),
    };
    for (index, (name, value)) in trials.columns().iter().enumerate() {
        error_bars.columns.insert(name.clone(), CheckedFigure { value: *value, bar: bar(1 + figures.len() + index) });
    }
    for (index, (name, value)) in figures.into_iter().enumerate() {
        let figure = CheckedFigure { value, bar: bar(1 + index) };
        if let Some(unit) = record.summary.time_unit().filter(|_| trials.is_time(&name)) {
            error_bars.figures.insert(format!("{name}_seconds"), figure.scaled(unit));
        }
        error_bars.figures.insert(name, figure);
    }
    if let Some(accuracy) = accuracy {
        error_bars.flags = Some(advice::flags(problem, &sources, accuracy, &mut error_bars.notes)?);
    }
    Ok(error_bars)
}
