//! The search for the best ramp, by the covariance matrix adaptation of Hansen & Ostermeier (2001).

use std::sync::OnceLock;

use cmaes::{CMAESOptions, DVector, Mode};
use rayon::prelude::*;

use super::goal::{Goal, RunOutcome};
use super::parameters::RampParameters;
use crate::error::{Error, Result, bad_input};
use crate::interrupt::{self, StopFlag};
use crate::model::description::Fidelity;
use crate::model::warnings::Warnings;
use crate::run::progress::Progress;
use crate::settings::table::{Column, Table};
use crate::settings::{Key, Settings};
use crate::simulation::driver::Driver;
use crate::simulation::problem::Problem;

/// The size of the search does not depend on the threads, so neither does the result.
const POPULATION: usize = 12;
const GENERATIONS: usize = 45;

/// The first spread of the logarithms that are varied.
const FIRST_SPREAD: f64 = 0.4;

/// Rough runs misplace the end of the best ramp a little. These shifts of it, in the logarithm, are tried with fair ones.
const SHIFTS: [f64; 6] = [0.0, 0.01, -0.004, -0.012, -0.03, -0.08];

/// A ramp that takes more steps than this is too wild to be the best.
const MAX_STEPS: u64 = 3000;

/// The score of a ramp that opens the trap, or that cannot be followed.
const FAILED: f64 = -1e4;

/// The settings with another ramp, to its end.
pub(super) fn with_ramp(settings: &Settings, ramp: Vec<Column>) -> Settings {
    let mut settings = Settings { ramp: Some(Table::Columns(ramp)), ..settings.clone() };
    settings.unset_all(&[Key::t_end, Key::depth]);
    settings
}

/// How a run ends, with nothing recorded on the way. `None` for a bad ramp: one that cannot hold the gas, loses it, or
/// is too wild to follow. Any other fault is an error, and says nothing of the ramp.
pub(super) fn outcome_of(settings: &Settings, fidelity: Fidelity) -> Result<Option<RunOutcome>> {
    let Some(problem) = Problem::for_search(settings, fidelity)? else { return Ok(None) };
    let mut driver = Driver::at_start(problem);
    driver.connect(None)?;
    while !driver.is_finished() && driver.state.step < MAX_STEPS {
        interrupt::check()?;
        match driver.step() {
            Err(Error::Diverged(_)) => return Ok(None),
            stepped => stepped?,
        }
    }
    let row = driver.problem.observe(&driver.state, &mut Warnings::default());
    let value = |name: &str| row.iter().find(|(own, _)| *own == name).map_or(0.0, |&(_, value)| value);
    let has_ended = driver.is_finished() && driver.problem.model.stop(&driver.state).is_none();
    Ok(has_ended.then(|| RunOutcome::read(value)))
}

pub(super) struct Found {
    pub point: Vec<f64>,
    pub runs: usize,
    pub was_interrupted: bool,
}

pub(super) fn search(settings: &Settings, parameters: &RampParameters, goal: Goal, seed: u64) -> Result<Found> {
    let settings = Settings { snapshot_times: None, ..settings.clone() };
    let stop_flag = StopFlag::current();
    // The crate's search takes a plain score, so the first error waits here until the generation is over.
    let fault = OnceLock::new();
    let score_at = |fidelity: Fidelity, point: &[f64]| {
        let trial = with_ramp(&settings, parameters.table(point, 1.0));
        let outcome = match stop_flag.watch(|| interrupt::check().and_then(|()| outcome_of(&trial, fidelity))) {
            Ok(outcome) => outcome,
            Err(Error::Interrupted) => None,
            Err(error) => {
                fault.get_or_init(|| error);
                None
            }
        };
        let score = outcome.map(|outcome| goal.score(outcome)).filter(|score| score.is_finite());
        // Among ramps that fail, the shallower ones are the worse.
        score.unwrap_or(FAILED + point[1..].iter().sum::<f64>()) - RampParameters::excess(point)
    };
    let score = |point: &DVector<f64>| score_at(Fidelity::Rough, point.as_slice());

    let first = DVector::from(parameters.first_guess());
    let mut best = (score(&first), first.clone());
    let options = CMAESOptions::new(first, FIRST_SPREAD).mode(Mode::Maximize).population_size(POPULATION).seed(seed);
    let mut state = options.build(score).map_err(|cause| bad_input!("the search cannot start: {cause:?}"))?;
    let mut progress = Progress::new();
    for generation in 1..=GENERATIONS {
        let has_converged = state.next_parallel().is_some();
        if let Some(leader) = state.overall_best_individual().filter(|leader| leader.value > best.0) {
            best = (leader.value, leader.point.clone());
        }
        if has_converged || fault.get().is_some() || interrupt::check().is_err() {
            break;
        }
        let left = (GENERATIONS - generation) as f64 / generation as f64;
        let position = || format!("{} ramps tried, best score {:.3e}", state.function_evals(), best.0.exp());
        progress.update(generation as f64 / GENERATIONS as f64, left, position);
    }

    // The first guess competes too, in case rough runs have misled the search.
    let mut finalists: Vec<Vec<f64>> =
        SHIFTS.map(|shift| RampParameters::with_end_moved(best.1.as_slice(), shift)).to_vec();
    finalists.push(parameters.first_guess());
    let scores: Vec<f64> = finalists.par_iter().map(|point| score_at(Fidelity::Fair, point)).collect();
    let was_interrupted = interrupt::check().is_err();
    interrupt::acknowledge();
    let winner = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).filter(|_| !was_interrupted);
    let runs = state.function_evals() + 1 + scores.len();
    drop(state);
    if let Some(error) = fault.into_inner() {
        return Err(error.within("a ramp of the search"));
    }
    Ok(Found { point: finalists.swap_remove(winner.unwrap_or(0)), runs, was_interrupted })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome_with(key: &str, value: &str) -> Result<Option<RunOutcome>> {
        let mut settings = Settings::case("knife")?;
        settings.set(key, value)?;
        outcome_of(&settings, Fidelity::Rough)
    }

    #[test]
    fn a_trap_that_cannot_hold_its_gas_is_a_bad_ramp_and_any_other_fault_an_error() {
        assert!(matches!(outcome_with("atoms", "1e6"), Ok(Some(outcome)) if outcome.atoms > 1e4));
        assert!(matches!(outcome_with("atoms", "1e15"), Ok(None)));
        assert!(matches!(outcome_with("splines", "3"), Err(Error::Input(words)) if words.contains("--splines")));
    }
}
