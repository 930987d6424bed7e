//! The search for the best ramp, by the covariance matrix adaptation of Hansen & Ostermeier (2001).

use cmaes::{CMAESOptions, DVector, Mode};
use rayon::prelude::*;

use super::goal::{Goal, Harvest};
use crate::error::{Error, Result, bad_input};
use crate::interrupt::{self, StopFlag};
use crate::model::trap::family::Family;
use crate::model::warnings::Warnings;
use crate::run::progress::Progress;
use crate::settings::Settings;
use crate::settings::table::{Column, Table};
use crate::simulation::driver::Driver;
use crate::simulation::problem::Problem;

/// These do not depend on the threads, so neither does the result.
const POPULATION: usize = 12;
const GENERATIONS: usize = 45;

/// The first spread of the logarithms that are varied.
const FIRST_SPREAD: f64 = 0.4;

/// The runs of the search have this tolerance, and those that settle its end the second.
const ROUGH_TOLERANCE: f64 = 1e-3;
pub(super) const FAIR_TOLERANCE: f64 = 1e-5;

/// Rough runs misplace the end of the best ramp a little. These shifts of it, in the logarithm, are tried with fair ones.
const SHIFTS: [f64; 6] = [0.0, 0.01, -0.004, -0.012, -0.03, -0.08];

/// A ramp that takes more steps than this is too wild to be the best.
const MAX_STEPS: u64 = 3000;

/// The score of a ramp that opens the trap, or that cannot be followed.
const FAILED: f64 = -1e4;

/// The settings with another ramp, to its end.
pub(super) fn with_ramp(settings: &Settings, ramp: Vec<Column>) -> Settings {
    let mut settings = Settings { ramp: Some(Table::Columns(ramp)), ..settings.clone() };
    settings.unset_all(&["t_end", "depth"]);
    settings
}

/// How a run ends, with nothing recorded on the way. One that does not get there leaves nothing.
pub(super) fn harvest(settings: &Settings) -> Result<Option<Harvest>> {
    let attempt = || {
        let mut driver = Driver::at_start(Problem::new(settings, None)?);
        driver.connect(None)?;
        while !driver.is_finished() && driver.state.step < MAX_STEPS {
            interrupt::check()?;
            driver.step()?;
        }
        let row = driver.problem.observe(&driver.state, &mut Warnings::default());
        let value = |name: &str| row.iter().find(|(own, _)| *own == name).map_or(0.0, |&(_, value)| value);
        let has_ended = driver.is_finished() && driver.problem.model.stop(&driver.state).is_none();
        Ok(has_ended.then(|| Harvest::read(value)))
    };
    match attempt() {
        Err(Error::Input(_) | Error::Diverged(_)) => Ok(None),
        other => other,
    }
}

pub(super) struct Found {
    pub point: Vec<f64>,
    pub runs: usize,
    pub was_interrupted: bool,
}

pub(super) fn search(settings: &Settings, family: &Family, goal: Goal, seed: u64) -> Result<Found> {
    let fair = Settings { tolerance: Some(FAIR_TOLERANCE), snapshot_times: None, ..settings.clone() };
    let rough = Settings { tolerance: Some(ROUGH_TOLERANCE), is_rough: true, ..fair.clone() };
    let stop_flag = StopFlag::current();
    let score_with = |settings: &Settings, point: &[f64]| {
        let run = || interrupt::check().and_then(|()| harvest(&with_ramp(settings, family.table(point, 1.0))));
        let score =
            stop_flag.watch(run).ok().flatten().map(|harvest| goal.score(harvest)).filter(|score| score.is_finite());
        // Among ramps that fail, the shallower ones are the worse.
        score.unwrap_or(FAILED + point[1..].iter().sum::<f64>()) - Family::excess(point)
    };
    let score = |point: &DVector<f64>| score_with(&rough, point.as_slice());

    let first = DVector::from(family.first_guess());
    let mut best = (score(&first), first.clone());
    let options = CMAESOptions::new(first, FIRST_SPREAD).mode(Mode::Maximize).population_size(POPULATION).seed(seed);
    let mut state = options.build(score).map_err(|cause| bad_input!("the search cannot start: {cause:?}"))?;
    let mut progress = Progress::new();
    for generation in 1..=GENERATIONS {
        let has_converged = state.next_parallel().is_some();
        if let Some(leader) = state.overall_best_individual().filter(|leader| leader.value > best.0) {
            best = (leader.value, leader.point.clone());
        }
        if has_converged || interrupt::check().is_err() {
            break;
        }
        let left = (GENERATIONS - generation) as f64 / generation as f64;
        let position = || format!("{} ramps tried, best score {:.3e}", state.function_evals(), best.0.exp());
        progress.update(generation as f64 / GENERATIONS as f64, left, position);
    }

    // The first guess competes too, in case rough runs have misled the search.
    let mut finalists: Vec<Vec<f64>> = SHIFTS.map(|shift| Family::with_end_moved(best.1.as_slice(), shift)).to_vec();
    finalists.push(family.first_guess());
    let scores: Vec<f64> = finalists.par_iter().map(|point| score_with(&fair, point)).collect();
    let was_interrupted = interrupt::check().is_err();
    interrupt::acknowledge();
    let winner = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).filter(|_| !was_interrupted);
    let runs = state.function_evals() + 1 + scores.len();
    Ok(Found { point: finalists.swap_remove(winner.unwrap_or(0)), runs, was_interrupted })
}
