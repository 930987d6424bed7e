//! Implicit steps of variable order and size, for a stiff model.
//!
//! These are the numerical differentiation formulas of Shampine & Reichelt (1997), a variant of
//! the backward ones. With the backward differences ∇ʲy of the last steps, y⁰ = Σ ∇ʲy predicts the
//! next state, and the correction d = y − y⁰ of order k solves
//!
//! ```text
//! (1 − κ_k)·γ_k·d + Σ_{j=1..k} γ_j·∇ʲy = h·F(t + h, y⁰ + d),      γ_k = 1 + ½ + … + 1/k
//! ```
//!
//! by Newton's method, with a Jacobian that is kept while it serves. All that a step depends on is
//! in the state's [`StepperMemory`], the place of the Jacobian too, so a resumed run takes the same steps.
//! No crate lets that much of its solver be saved.

use crate::error::{Error, Result};
use crate::model::equation::{Span, Stiff};
use crate::model::state::{State, StepperMemory};
use crate::physics::max_norm;

const MAX_ORDER: usize = 5;
const KAPPA: [f64; MAX_ORDER + 1] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];
const MAX_ITERATIONS: usize = 4;
const MAX_REJECTIONS: u64 = 200;

/// The place of the Jacobian, and the backward differences up to two beyond the highest order.
const VECTORS: usize = MAX_ORDER + 3;

/// Newton's method stops once what it has left is this share of the error allowed in a step.
const NEWTON_SHARE: f64 = 0.1;

/// By how much Newton's corrections are taken to shrink with a matrix that has not been tried. A Jacobian under which
/// they shrink by less is made anew.
const UNTRIED_CONTRACTION: f64 = 0.3;

/// The steps that a Jacobian serves at least, unless Newton's method fails with it.
const MIN_JACOBIAN_AGE: usize = 8;

/// A step aims at this share of the size that would just meet the tolerance.
const SAFETY: f64 = 0.8;

fn gamma(order: usize) -> f64 {
    (1..=order).map(|j| 1.0 / j as f64).sum()
}

/// The local error of an order, over the next backward difference.
fn error_constant(order: usize) -> f64 {
    KAPPA[order] * gamma(order) + 1.0 / (order + 1) as f64
}

/// Σ weight·vector.
fn weighted_sum<'a>(length: usize, terms: impl Iterator<Item = (f64, &'a Vec<f64>)>) -> Vec<f64> {
    let mut sum = vec![0.0; length];
    for (weight, vector) in terms {
        for (sum, value) in sum.iter_mut().zip(vector) {
            *sum += weight * value;
        }
    }
    sum
}

fn added(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

fn norm(values: &[f64], allowed: &[f64]) -> f64 {
    max_norm(values.iter().zip(allowed).map(|(value, allowed)| value / allowed))
}

/// The weight of ∇ⁱy in the value of the interpolating polynomial `back` steps ago.
fn newton_weight(i: usize, back: f64) -> f64 {
    (0..i).map(|m| (m as f64 - back) / (m + 1) as f64).product()
}

/// A step in the making.
struct Attempt<'a> {
    equation: &'a mut dyn Stiff,
    from: &'a State,
    memory: StepperMemory,
    /// The spacing of the differences.
    h: f64,
    evaluations: u64,
    /// Whether the last correction was not finite, as when the predicted values lie outside the equation's domain.
    has_broken_down: bool,
}

impl Attempt<'_> {
    /// Takes the differences of the same polynomial at another spacing.
    fn respace(&mut self, h: f64) {
        let order = self.memory.order;
        let ratio = h / self.h;
        let weight = |i: usize, j: usize| {
            (1..=j).map(|m| newton_weight(m, j as f64) * newton_weight(i, ratio * m as f64)).sum::<f64>()
        };
        let old = &self.memory.vectors;
        let difference = |j: usize| weighted_sum(self.from.y.len(), (j..=order).map(|i| (weight(i, j), &old[i])));
        let new: Vec<Vec<f64>> = (1..=order).map(difference).collect();
        self.memory.vectors.splice(1..=order, new);
        self.h = h;
        self.memory.equal_steps = 0;
        // The estimate was made for another matrix.
        self.memory.contraction = self.memory.contraction.max(UNTRIED_CONTRACTION);
    }

    fn renew_jacobian(&mut self, t: f64, y: &[f64]) {
        self.memory.jacobian_time = t;
        self.memory.vectors[0] = y.to_vec();
        self.memory.age = 0;
        self.memory.contraction = UNTRIED_CONTRACTION;
    }

    /// The predicted state y⁰ = Σ ∇ʲy, from the backward differences of the last steps.
    fn predict(&self) -> Vec<f64> {
        let differences = self.memory.vectors[1..=self.memory.order].iter().map(|vector| (1.0, vector));
        added(&self.from.y, &weighted_sum(self.from.y.len(), differences))
    }

    /// The correction at the time `t`, if Newton's method converges.
    fn correct(&mut self, t: f64, predicted: &[f64], allowed: &[f64]) -> Result<Option<Vec<f64>>> {
        let order = self.memory.order;
        let lead = (1.0 - KAPPA[order]) * gamma(order);
        let factor = self.h / lead;
        let history = weighted_sum(predicted.len(), (1..=order).map(|j| (gamma(j) / lead, &self.memory.vectors[j])));
        let mut correction = vec![0.0; predicted.len()];
        let mut last_size = None;
        for _ in 0..MAX_ITERATIONS {
            let mut change = self.equation.rate(t, &added(predicted, &correction))?;
            self.evaluations += 1;
            for (index, change) in change.iter_mut().enumerate() {
                *change = factor * *change - history[index] - correction[index];
            }
            self.equation.solve(self.memory.jacobian_time, &self.memory.vectors[0], factor, &mut change)?;
            correction = added(&correction, &change);

            let size = error_constant(order) * norm(&change, allowed);
            let is_growing = last_size.is_some_and(|last| size > last) && size > NEWTON_SHARE;
            self.has_broken_down = !size.is_finite();
            if self.has_broken_down || is_growing {
                break;
            }
            if let Some(last) = last_size.replace(size) {
                self.memory.contraction = (0.3 * self.memory.contraction).max(size / last).clamp(0.02, 1.0);
            }
            if size * self.memory.contraction <= NEWTON_SHARE {
                return Ok(Some(correction));
            }
        }
        Ok(None)
    }

    /// Takes in an accepted correction, and returns the new y.
    fn accept(&mut self, correction: Vec<f64>) -> Vec<f64> {
        let order = self.memory.order;
        let differences = &mut self.memory.vectors;
        differences[order + 2] = correction.iter().zip(&differences[order + 1]).map(|(new, old)| new - old).collect();
        differences[order + 1] = correction;
        for j in (1..=order).rev() {
            differences[j] = added(&differences[j], &differences[j + 1]);
        }
        self.memory.equal_steps += 1;
        self.memory.age += 1;
        added(&self.from.y, &differences[1])
    }

    /// Moves to whichever neighbouring order allows the longest step, once the differences can tell.
    fn plan(&mut self, allowed: &[f64]) {
        let order = self.memory.order;
        if self.memory.equal_steps <= order {
            return;
        }
        let growth_at = |k: usize| {
            let excess = error_constant(k) * norm(&self.memory.vectors[k + 1], allowed);
            (SAFETY * excess.powf(-1.0 / (k + 1) as f64)).min(10.0)
        };
        let neighbours = (order - 1).max(1)..=(order + 1).min(MAX_ORDER);
        let best = neighbours.max_by(|&a, &b| growth_at(a).total_cmp(&growth_at(b))).unwrap_or(order);
        let growth = growth_at(best);
        if best != order || !(1.0..1.1).contains(&growth) {
            self.memory.order = best;
            self.respace(growth * self.h);
        }
    }
}

/// The differences of a stepper that starts at a state whose F is `rate`, with a step of `h`.
fn first_memory(state: &State, rate: &[f64], h: f64) -> StepperMemory {
    let mut vectors = vec![vec![0.0; state.y.len()]; VECTORS];
    vectors[0] = state.y.clone();
    vectors[1] = rate.iter().map(|rate| h * rate).collect();
    StepperMemory {
        order: 1,
        equal_steps: 0,
        age: 0,
        jacobian_time: state.t,
        contraction: UNTRIED_CONTRACTION,
        vectors,
    }
}

/// Whether a memory from a checkpoint is one that [`step`] could have left.
pub(super) fn fits(state: &State) -> bool {
    let Some(memory) = &state.memory else { return true };
    (1..=MAX_ORDER).contains(&memory.order)
        && memory.vectors.len() == VECTORS
        && memory.vectors.iter().all(|vector| vector.len() == state.y.len())
}

/// One step, which ends at `target` if it gets that far. `rate` is F at the state, if that has no memory.
pub(super) fn step(
    equation: &mut dyn Stiff,
    state: &State,
    rate: &[f64],
    tolerance: f64,
    target: f64,
) -> Result<State> {
    let magnitudes = equation.magnitudes(&state.y);
    let allowed: Vec<f64> = magnitudes.iter().map(|size| tolerance * size).collect();
    let (memory, h) = state.memory.clone().zip(state.next_dt).unwrap_or_else(|| {
        let h = (0.1 * tolerance.sqrt() / norm(rate, &magnitudes)).min(target - state.t);
        (first_memory(state, rate, h), h)
    });
    let mut attempt = Attempt { equation, from: state, memory, h, evaluations: 0, has_broken_down: false };
    for rejected in 0..=MAX_REJECTIONS {
        if attempt.h.is_nan() || attempt.h <= 1e-14 * state.t {
            break;
        }
        let lands = state.t + 1.01 * attempt.h >= target;
        if lands {
            attempt.respace(target - state.t);
        }
        let t = if lands { target } else { state.t + attempt.h };
        let rate_time = Span { start: state.t, end: t }.at(1.0);
        let predicted = attempt.predict();
        if attempt.memory.contraction > UNTRIED_CONTRACTION && attempt.memory.age >= MIN_JACOBIAN_AGE {
            attempt.renew_jacobian(rate_time, &predicted);
        }
        let Some(correction) = attempt.correct(rate_time, &predicted, &allowed)? else {
            let was_fresh = attempt.memory.age == 0;
            if was_fresh {
                attempt.respace(0.3 * attempt.h);
            }
            if !was_fresh || attempt.has_broken_down {
                attempt.renew_jacobian(state.t, &state.y);
            }
            continue;
        };
        let order = attempt.memory.order;
        let excess = error_constant(order) * norm(&correction, &allowed);
        if excess > 1.0 {
            attempt.respace(attempt.h * (SAFETY * excess.powf(-1.0 / (order + 1) as f64)).max(0.2));
            continue;
        }

        let mut next = state.after(t, attempt.accept(correction));
        attempt.plan(&allowed);
        next.next_dt = Some(attempt.h);
        next.rejected_steps += rejected;
        next.count_evaluations(attempt.evaluations);
        let length = attempt.equation.needed_length(&next, tolerance);
        next.y.truncate(length);
        for vector in &mut attempt.memory.vectors {
            vector.truncate(length);
        }
        next.memory = Some(attempt.memory);
        return Ok(next);
    }
    Err(Error::Diverged("the time step has collapsed".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Kaps's problem, whose solution from (1, 1) is (e^(−2t), e^(−t)) however stiff it is.
    struct Kaps(f64);

    impl Stiff for Kaps {
        fn rate(&mut self, _: f64, y: &[f64]) -> Result<Vec<f64>> {
            Ok(vec![-(self.0 + 2.0) * y[0] + self.0 * y[1] * y[1], y[0] - y[1] - y[1] * y[1]])
        }

        fn magnitudes(&self, y: &[f64]) -> Vec<f64> {
            y.iter().map(|y| y.abs()).collect()
        }

        fn solve(&mut self, _: f64, y: &[f64], h: f64, r: &mut [f64]) -> Result<()> {
            let [a, b, c, d] = [1.0 + h * (self.0 + 2.0), -2.0 * h * self.0 * y[1], -h, 1.0 + h * (1.0 + 2.0 * y[1])];
            r.copy_from_slice(&[d * r[0] - b * r[1], a * r[1] - c * r[0]].map(|x| x / (a * d - b * c)));
            Ok(())
        }
    }

    #[test]
    fn a_stiff_problem_is_followed_to_the_tolerance_in_few_steps() {
        for (stiffness, tolerance) in [(1.0, 1e-6), (1e9, 1e-6), (1e9, 1e-9)] {
            let mut state = State::at_start(vec![1.0, 1.0]);
            for target in [1e-9, 0.5, 0.5 + 1e-12, 3.0] {
                while state.t < target {
                    state = step(&mut Kaps(stiffness), &state, &[-2.0, -1.0], tolerance, target).unwrap();
                }
                let error = max_norm([state.y[0] * (2.0 * target).exp() - 1.0, state.y[1] * target.exp() - 1.0]);
                assert!(state.t == target && error < 50.0 * tolerance, "{stiffness:e} at {target}: {error:e}");
            }
            assert!(state.step < 400, "{}", state.step);
        }
    }
}
