//! Implicit steps of variable order and size, for a stiff model.
//!
//! These are the numerical differentiation formulas of Shampine & Reichelt (1997), a variant of
//! the backward ones. With the backward differences ∇ʲy of the last steps, y⁰ = Σ ∇ʲy predicts the
//! next state, and the correction d = y − y⁰ of order k solves
//!
//! ```text
//! (1 − κ_k)·γ_k·d + Σ_{j=1..k} γ_j·∇ʲy = h·F(y⁰ + d),      γ_k = 1 + ½ + … + 1/k
//! ```
//!
//! by Newton's method, with a Jacobian that is kept while it serves. All that a step depends on is
//! in the state's [`Memory`], the place of the Jacobian too, so a resumed run takes the same steps.
//! No crate lets that much of its solver be saved.

use crate::error::{Error, Result};
use crate::model::Stiff;
use crate::model::state::{Memory, State};
use crate::physics::max_norm;

const MOST_ORDER: usize = 5;
const KAPPA: [f64; MOST_ORDER + 1] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];
const MOST_ITERATIONS: usize = 4;
const MOST_STEPS: u64 = 200_000;

/// Newton's method stops once what it has left is this share of the error allowed in a step.
const NEWTON_SHARE: f64 = 0.1;

/// By how much Newton's corrections are taken to shrink with a matrix that has not been tried.
const UNTRIED: f64 = 0.3;

/// A Jacobian is made anew once Newton's corrections shrink by less than this, at some steps' age.
const SLOW: (f64, usize) = (UNTRIED, 8);

fn gamma(order: usize) -> f64 {
    (1..=order).map(|j| 1.0 / j as f64).sum()
}

/// The local error of an order, over the next backward difference.
fn error_constant(order: usize) -> f64 {
    KAPPA[order] * gamma(order) + 1.0 / (order + 1) as f64
}

/// Σ weight·vector.
fn combine<'a>(length: usize, terms: impl Iterator<Item = (f64, &'a Vec<f64>)>) -> Vec<f64> {
    let mut sum = vec![0.0; length];
    terms.for_each(|(weight, vector)| sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += weight * value));
    sum
}

fn norm(values: &[f64], allowed: &[f64]) -> f64 {
    max_norm(values.iter().zip(allowed).map(|(value, allowed)| value / allowed))
}

/// A step in the making. `memory.vectors` holds the place of the Jacobian, and then ∇¹y, ∇²y, ….
struct Attempt<'a> {
    model: &'a mut dyn Stiff,
    from: &'a [f64],
    memory: Memory,
    /// The spacing of the differences.
    h: f64,
    evaluations: u64,
}

impl Attempt<'_> {
    /// Takes the differences of the same polynomial at another spacing.
    fn respace(&mut self, h: f64) {
        let (order, ratio, old) = (self.memory.order, h / self.h, &self.memory.vectors);
        // The weight of ∇ⁱy in the value of the polynomial `back` old steps ago.
        let newton = |i: usize, back: f64| (0..i).map(|m| (m as f64 - back) / (m + 1) as f64).product::<f64>();
        let weight =
            |i: usize, j: usize| (1..=j).map(|m| newton(m, j as f64) * newton(i, ratio * m as f64)).sum::<f64>();
        let new: Vec<Vec<f64>> =
            (1..=order).map(|j| combine(self.from.len(), (j..=order).map(|i| (weight(i, j), &old[i])))).collect();
        self.memory.vectors.splice(1..=order, new);
        (self.h, self.memory.equal_steps) = (h, 0);
        // The estimate was made for another matrix.
        self.memory.contraction = self.memory.contraction.max(UNTRIED);
    }

    fn renew_jacobian(&mut self, at: &[f64]) {
        (self.memory.vectors[0], self.memory.age, self.memory.contraction) = (at.to_vec(), 0, UNTRIED);
    }

    /// The correction, if Newton's method converges.
    fn correct(&mut self, predicted: &[f64], allowed: &[f64]) -> Result<Option<Vec<f64>>> {
        let (order, length) = (self.memory.order, predicted.len());
        let lead = (1.0 - KAPPA[order]) * gamma(order);
        let history = combine(length, (1..=order).map(|j| (gamma(j) / lead, &self.memory.vectors[j])));
        let (mut correction, mut last, factor) = (vec![0.0; length], None, self.h / lead);
        for _ in 0..MOST_ITERATIONS {
            let guess: Vec<f64> = predicted.iter().zip(&correction).map(|(y, d)| y + d).collect();
            let mut change = self.model.slope(&guess)?;
            self.evaluations += 1;
            change.iter_mut().zip(&history).zip(&correction).for_each(|((f, past), d)| *f = factor * *f - past - d);
            self.model.solve(&self.memory.vectors[0], factor, &mut change)?;
            correction.iter_mut().zip(&change).for_each(|(d, change)| *d += change);
            let size = error_constant(order) * norm(&change, allowed);
            if !size.is_finite() || last.is_some_and(|last| size > last) && size > NEWTON_SHARE {
                break;
            }
            if let Some(last) = last.replace(size) {
                self.memory.contraction = (0.3 * self.memory.contraction).max(size / last).clamp(0.02, 1.0);
            }
            if size * self.memory.contraction <= NEWTON_SHARE {
                return Ok(Some(correction));
            }
        }
        Ok(None)
    }

    /// Takes in an accepted correction, and returns the new state.
    fn accept(&mut self, correction: Vec<f64>) -> Vec<f64> {
        let (order, differences) = (self.memory.order, &mut self.memory.vectors);
        differences[order + 2] = correction.iter().zip(&differences[order + 1]).map(|(new, old)| new - old).collect();
        differences[order + 1] = correction;
        for j in (1..=order).rev() {
            differences[j] = differences[j].iter().zip(&differences[j + 1]).map(|(own, next)| own + next).collect();
        }
        self.memory.equal_steps += 1;
        self.memory.age += 1;
        self.from.iter().zip(&differences[1]).map(|(y, change)| y + change).collect()
    }

    /// Moves to whichever neighbouring order allows the longest step, once the differences can tell.
    fn plan(&mut self, allowed: &[f64]) {
        let order = self.memory.order;
        if self.memory.equal_steps <= order {
            return;
        }
        let growth = |k: usize| {
            0.8 * (error_constant(k) * norm(&self.memory.vectors[k + 1], allowed)).powf(-1.0 / (k + 1) as f64)
        };
        let choices = ((order - 1).max(1)..=(order + 1).min(MOST_ORDER)).map(|k| (k, growth(k).min(10.0)));
        let (best, growth) = choices.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((order, 1.0));
        if best != order || !(1.0..1.1).contains(&growth) {
            self.memory.order = best;
            self.respace(growth * self.h);
        }
    }
}

/// The differences of a run that has taken no step, and its first step.
fn begin(model: &dyn Stiff, values: &[f64], slope: &[f64], tolerance: f64, longest: f64) -> (Memory, f64) {
    let h = (0.1 * tolerance.sqrt() / norm(slope, &model.magnitudes(values))).min(longest);
    let mut vectors = vec![vec![0.0; values.len()]; MOST_ORDER + 3];
    (vectors[0], vectors[1]) = (values.to_vec(), slope.iter().map(|slope| h * slope).collect());
    (Memory { order: 1, equal_steps: 0, age: 0, contraction: UNTRIED, vectors }, h)
}

/// Whether a memory from a checkpoint is one that [`step`] could have left.
pub(super) fn fits(state: &State) -> bool {
    state.memory.as_ref().is_none_or(|Memory { order, vectors, .. }| {
        (1..=MOST_ORDER).contains(order)
            && vectors.len() == MOST_ORDER + 3
            && vectors.iter().all(|vector| vector.len() == state.f.len())
    })
}

/// One step, which ends at `target` if it gets that far. `slope` is F at the start of the run.
pub(super) fn step(model: &mut dyn Stiff, state: &State, slope: &[f64], tolerance: f64, target: f64) -> Result<State> {
    let (memory, h) = match state.memory.clone().zip(state.next_dt) {
        Some(saved) => saved,
        None => begin(model, &state.f, slope, tolerance, target - state.t),
    };
    let mut attempt = Attempt { model, from: &state.f, memory, h, evaluations: 0 };
    for rejected in 0.. {
        if attempt.h.is_nan() || attempt.h <= 1e-14 * state.t || rejected > 200 || state.step >= MOST_STEPS {
            break;
        }
        let lands = state.t + 1.01 * attempt.h >= target;
        if lands {
            attempt.respace(target - state.t);
        }
        let order = attempt.memory.order;
        let ahead = combine(state.f.len(), attempt.memory.vectors[1..=order].iter().map(|vector| (1.0, vector)));
        let predicted: Vec<f64> = state.f.iter().zip(ahead).map(|(y, ahead)| y + ahead).collect();
        let allowed: Vec<f64> = attempt.model.magnitudes(&state.f).iter().map(|size| tolerance * size).collect();
        if attempt.memory.contraction > SLOW.0 && attempt.memory.age >= SLOW.1 {
            attempt.renew_jacobian(&predicted);
        }
        let Some(correction) = attempt.correct(&predicted, &allowed)? else {
            match attempt.memory.age {
                0 => attempt.respace(0.3 * attempt.h),
                _ => attempt.renew_jacobian(&state.f),
            }
            continue;
        };
        let excess = error_constant(order) * norm(&correction, &allowed);
        if excess > 1.0 {
            attempt.respace(attempt.h * (0.8 * excess.powf(-1.0 / (order + 1) as f64)).max(0.2));
            continue;
        }
        let (f, t) = (attempt.accept(correction), if lands { target } else { state.t + attempt.h });
        attempt.plan(&allowed);
        let mut next =
            State { next_dt: Some(attempt.h), ..state.after(t, state.grid, f, rejected, attempt.evaluations) };
        let length = attempt.model.needed(&next, tolerance);
        attempt.memory.vectors.iter_mut().chain([&mut next.f]).for_each(|vector| vector.truncate(length));
        return Ok(State { memory: Some(attempt.memory), ..next });
    }
    Err(Error::Diverged("the time step has collapsed".into()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::grid::Grid;

    /// Kaps's problem, whose solution from (1, 1) is (e^(−2t), e^(−t)) however stiff it is.
    struct Kaps(f64);

    impl Stiff for Kaps {
        fn slope(&mut self, y: &[f64]) -> Result<Vec<f64>> {
            Ok(vec![-(self.0 + 2.0) * y[0] + self.0 * y[1] * y[1], y[0] - y[1] - y[1] * y[1]])
        }

        fn magnitudes(&self, y: &[f64]) -> Vec<f64> {
            y.iter().map(|y| y.abs()).collect()
        }

        fn solve(&mut self, y: &[f64], h: f64, r: &mut [f64]) -> Result<()> {
            let [a, b, c, d] = [1.0 + h * (self.0 + 2.0), -2.0 * h * self.0 * y[1], -h, 1.0 + h * (1.0 + 2.0 * y[1])];
            r.copy_from_slice(&[d * r[0] - b * r[1], a * r[1] - c * r[0]].map(|x| x / (a * d - b * c)));
            Ok(())
        }

        fn needed(&self, state: &State, _: f64) -> usize {
            state.f.len()
        }
    }

    #[test]
    fn a_stiff_problem_is_followed_to_the_tolerance_in_few_steps() {
        for (stiffness, tolerance) in [(1.0, 1e-6), (1e9, 1e-6), (1e9, 1e-9)] {
            let mut state = State::at_start(Grid::new(2, 8, 1.0).unwrap(), vec![1.0, 1.0]);
            for target in [1e-9, 0.5, 0.5 + 1e-12, 3.0] {
                while state.t < target {
                    state = step(&mut Kaps(stiffness), &state, &[-2.0, -1.0], tolerance, target).unwrap();
                }
                let error = max_norm([state.f[0] * (2.0 * target).exp() - 1.0, state.f[1] * target.exp() - 1.0]);
                assert!(state.t == target && error < 50.0 * tolerance, "{stiffness:e} at {target}: {error:e}");
            }
            assert!(state.step < 400, "{}", state.step);
        }
    }
}
