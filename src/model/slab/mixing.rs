//! Anderson's (1965) mixing, which solves for a steady state in the place of marching to it.
//!
//! A round is a few steps, which leave only the slow modes of the error. The next round starts from that sum of the last
//! rounds' ends whose changes cancel best. Its weights add up to 1, so it keeps the mass and all else that a step keeps.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::model::Slab;
use crate::model::approach::Approach;
use crate::model::equation::Equation;
use crate::model::state::{Auxiliary, State};
use crate::model::warnings::Warnings;
use crate::physics::{max_difference, max_norm};
use crate::settings::slab::Boundary;

/// The steps of a round.
const ROUND: u64 = 8;

/// The rounds that are remembered, each with a copy of every cell.
pub(super) const MEMORY: usize = 48;

/// Changes that are independent by less than this share are noise to each other.
const NOISE: f64 = 1e-7;

/// No moment moves by more than this share of the drive in one mixing, since the steps are far from linear over more.
const MAX_LEAP: f64 = 0.5;

/// The diffusivities are trusted to this factor.
const SAFETY: f64 = 3.0;

/// The names of the auxiliary values: f at the start of this round, and its time; and for each earlier round,
/// f at its end and the change of the moments over it.
const OPENING: &str = "round_opening";
const ENDS: &str = "round_ends";
const CHANGES: &str = "round_changes";

/// Adds a round to a list, which forgets its oldest.
fn remember(auxiliary: &mut Auxiliary, name: &str, latest: &[f64]) {
    let list = auxiliary.0.entry(name.to_owned()).or_default();
    if list.len() >= MEMORY * latest.len() {
        list.drain(..latest.len());
    }
    list.extend(latest);
}

/// The weights of each earlier round's difference from the last, under which the changes cancel best.
fn weights(changes: &[&[f64]]) -> Vec<f64> {
    let Some((last, earlier @ [_, ..])) = changes.split_last() else { return Vec::new() };
    let rows = last.len();
    let size = |change: &[f64]| {
        change.iter().zip(*last).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
    };
    let sizes: Vec<f64> = earlier.iter().map(|change| size(change)).collect();
    let matrix = Mat::from_fn(rows + earlier.len(), earlier.len(), |row, column| match row.checked_sub(rows) {
        None => (earlier[column][row] - last[row]) / sizes[column],
        Some(row) => NOISE * f64::from(row == column),
    });
    let target = Mat::from_fn(matrix.nrows(), 1, |row, _| last.get(row).map_or(0.0, |change| -change));
    let solution = matrix.qr().solve_lstsq(target);
    sizes.iter().enumerate().map(|(index, size)| solution[(index, 0)] / size).collect()
}

impl Slab {
    /// Ends a round, if one is due.
    pub fn mix(&self, state: &mut State) {
        if !state.step.is_multiple_of(ROUND) {
            return;
        }
        if let Some((time, opening)) = state.auxiliary.0.remove(OPENING).as_ref().and_then(|values| values.split_last())
        {
            self.end_round(state, opening, state.t - time);
        }
        if self.stop(state).is_some() {
            // A run that has settled needs no memory in its last checkpoint.
            state.auxiliary.0.retain(|name, _| ![ENDS, CHANGES].contains(&name.as_str()));
        } else {
            state.auxiliary.set(OPENING, [&state.y[..], &[state.t]].concat());
        }
    }

    /// Judges the distance to the steady state, and leaps towards it. `opening` is f a duration ago.
    fn end_round(&self, state: &mut State, opening: &[f64], duration: f64) {
        let (before, _) = self.watched(opening);
        let (now, scales) = self.watched(&state.y);
        let change = max_difference(&now, &before);
        let longest = MAX_LEAP * scales.drive.min(0.5);

        // 1. Take the slow modes to where they are heading.
        let mut distance = change * (scales.slowest_time / duration).max(1.0);
        let mut ahead = state.y.clone();
        if self.is_dense() {
            // Whatever does not diffuse is gone in about the time of a flight.
            let undiffused_distance = change * ((self.flight_time() + self.unbinding_time()) / duration).max(1.0);
            let slow = self.diffuse(&mut ahead, self.equilibria_of(state), &before, duration, longest);
            if slow.is_finite() {
                distance = SAFETY * slow.max(undiffused_distance) * self.bottleneck(&self.low_moments(&state.y));
            }
        } else if self.terms.force.is_none() {
            let flight_change = self.remaining_flight_change(&state.y, opening, duration);
            distance = distance.max(self.move_by(&mut ahead, &flight_change, longest));
        }
        Approach::bound(state, change, duration, distance / scales.drive);
        if self.stop(state).is_some() {
            return;
        }

        // 2. Mix this round with the earlier ones.
        state.y = ahead;
        let change: Vec<f64> = self.watched(&state.y).0.iter().zip(&before).map(|(now, before)| now - before).collect();
        remember(&mut state.auxiliary, CHANGES, &change);
        remember(&mut state.auxiliary, ENDS, &state.y);
        let changes: Vec<&[f64]> = state.auxiliary.get(CHANGES).chunks(change.len()).collect();
        let mut leap = vec![0.0; state.y.len()];
        for (weight, end) in weights(&changes).into_iter().zip(state.auxiliary.get(ENDS).chunks(state.y.len())) {
            for (index, leap) in leap.iter_mut().enumerate() {
                *leap += weight * (end[index] - state.y[index]);
            }
        }
        self.move_by(&mut state.y, &leap, longest);
    }

    /// What is still to come in a thin gas, whose slowest atoms take many rounds to cross the slab. It is the δ of
    /// (ν + v_x·∂/∂x)δ = ∂f/∂t, by one upwind sweep.
    fn remaining_flight_change(&self, f: &[f64], opening: &[f64], duration: f64) -> Vec<f64> {
        let points = self.gas.grid.points();
        let cells = self.extent.cells;
        let mut remaining = vec![0.0; f.len()];
        for node in 0..points {
            let speed = self.terms.streaming.speeds[node / (points / self.gas.grid.n())];
            let crossing = speed.abs() / self.extent.width();
            let rate = crossing + self.gas.collision_rate;
            let mut upwind = 0.0;
            for cell in (0..cells).map(|cell| if speed > 0.0 { cell } else { cells - 1 - cell }) {
                let at = cell * points + node;
                remaining[at] = ((f[at] - opening[at]) / duration + crossing * upwind) / rate;
                upwind = remaining[at];
            }
        }
        if !self.boundaries.contains(&Boundary::Open) {
            let gained = remaining.iter().sum::<f64>() / f.iter().sum::<f64>();
            for (remaining, f) in remaining.iter_mut().zip(f) {
                *remaining -= gained * f;
            }
        }
        remaining
    }

    /// Adds a change to f, or as much of it as moves no cell's moments by more than `longest` times its density. Returns
    /// the size of the whole change, over the highest density.
    fn move_by(&self, f: &mut [f64], change: &[f64], longest: f64) -> f64 {
        let densities = self.densities(f);
        let moves: Vec<f64> = self.low_moments(change).into_iter().map(max_norm).collect();
        let relative = max_norm(moves.iter().zip(&densities).map(|(size, density)| size / density));
        if relative.is_normal() {
            let share = (longest / relative).min(1.0);
            for (f, change) in f.iter_mut().zip(change) {
                *f += share * change;
            }
        }
        max_norm(moves) / max_norm(densities)
    }

    /// Warns of a run that has leapt, and ends before it is steady.
    pub fn check_transient(&self, state: &State, warnings: &mut Warnings) {
        if self.mixes && state.step >= 2 * ROUND && state.t >= self.gas.t_end && self.stop(state).is_none() {
            let message = "the run was solving for its steady state and has not reached it, so this is not the state at any true \
                           time. Raise --t-end, or give --accelerate off for the transient";
            warnings.raise("not-steady", state.t, message.to_owned());
        }
    }
}
