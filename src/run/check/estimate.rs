//! The error of a run at one setting, from its differences to runs at others.

use crate::model::refinement::Convergence;
use crate::physics::bisect;
use crate::physics::max_norm;

/// Extrapolation is trusted to this factor.
const SAFETY: f64 = 1.6;

/// The most by which an error is taken to fall from the first coarser run to the run itself.
const MAX_FALL: f64 = 200.0;

/// The highest order that a power law is taken to have.
const MAX_ORDER: f64 = 8.0;

/// How far a quantity is from the checked run's, in a run of another fineness.
#[derive(Clone, Copy)]
pub(super) struct Difference {
    /// The fineness of the other run, over that of the checked run.
    pub fineness: f64,
    pub size: f64,
}

/// How an error falls with the fineness.
#[derive(Clone, Copy)]
pub(super) struct Law {
    pub convergence: Convergence,
    /// The k of e^(−k·x) or x^(−k).
    pub rate: f64,
}

impl Law {
    /// The error at a fineness, over that of the checked run.
    fn error_at(self, fineness: f64) -> f64 {
        match self.convergence {
            Convergence::Exponential | Convergence::Erratic => (self.rate * (1.0 - fineness)).exp(),
            Convergence::Power => fineness.powf(-self.rate),
        }
    }

    /// The difference to a run of this fineness, over the error of the checked run.
    fn difference_at(self, fineness: f64) -> f64 {
        (self.error_at(fineness) - 1.0).abs()
    }

    /// The fineness at which the error is this share of the checked run's.
    pub fn fineness_for(self, share: f64) -> f64 {
        match self.convergence {
            Convergence::Exponential | Convergence::Erratic => 1.0 - share.ln() / self.rate,
            Convergence::Power => share.powf(-1.0 / self.rate),
        }
    }

    /// The law under which the error at a fineness is `factor` times that of the checked run.
    fn through(convergence: Convergence, fineness: f64, factor: f64) -> Self {
        let rate = factor.ln() / Self { convergence, rate: 1.0 }.error_at(fineness).ln();
        Self { convergence, rate }
    }

    /// The law that is assumed when nothing better shows: a quarter less of the fineness doubles the error.
    pub fn cautious(convergence: Convergence) -> Self {
        Self::through(convergence, 0.75, 2.0)
    }

    /// The law that gives two coarser runs their differences, within what is credible.
    pub fn fit(convergence: Convergence, near: Difference, far: Difference) -> Self {
        let fastest = Self::through(convergence, near.fineness, MAX_FALL).rate;
        let range = match convergence {
            Convergence::Exponential | Convergence::Erratic => [Self::cautious(convergence).rate, fastest],
            Convergence::Power => [1.0, fastest.min(MAX_ORDER)],
        };
        // The ratio of the two differences grows with the rate.
        let [rate, _] = bisect(range, 40, |rate| {
            let law = Self { convergence, rate };
            law.difference_at(far.fineness) * near.size < law.difference_at(near.fineness) * far.size
        });
        Self { convergence, rate }
    }

    /// The law that gives a coarser run and a finer one their differences, if the second is most of the error.
    pub fn between(convergence: Convergence, coarser: Difference, finer: Difference) -> Self {
        let fall = if finer.size > 0.0 { (coarser.size / finer.size).clamp(4.0, MAX_FALL) } else { MAX_FALL };
        Self::through(convergence, coarser.fineness, fall)
    }

    /// The error of the checked run. A difference may be small by chance, so the largest estimate counts.
    pub fn error(self, differences: &[Difference]) -> f64 {
        SAFETY
            * max_norm(differences.iter().map(|difference| difference.size / self.difference_at(difference.fineness)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_law_gives_back_its_rate_and_its_error() {
        for (convergence, rate) in
            [(Convergence::Exponential, 9.0), (Convergence::Power, 2.0), (Convergence::Power, 5.0)]
        {
            let error =
                |x: f64| if convergence == Convergence::Power { x.powf(-rate) } else { (rate - rate * x).exp() };
            let [near, far] = [0.75, 0.6].map(|fineness| Difference { fineness, size: 1e-3 * (error(fineness) - 1.0) });
            let law = Law::fit(convergence, near, far);
            assert!((law.rate - rate).abs() < 1e-6, "{rate}: {}", law.rate);
            assert!((law.error(&[near, far]) / SAFETY - 1e-3).abs() < 1e-9, "{rate}");
            assert!((error(law.fineness_for(0.01)) - 0.01).abs() < 1e-6, "{rate}");
        }
    }
}
