//! The time and the exponent of a blow-up, from the last of the growth of f(0).

use crate::model::state::Auxiliary;

/// A point is recorded each time that f(0) has grown by this factor.
const STRIDE: f64 = 1.05;

/// The fit takes the last two decades.
const WINDOW: f64 = 100.0;

/// The name under which a state's auxiliary values hold the points.
const GROWTH: &str = "growth";

/// The latest points (t, f(0)) of a peak that grows.
#[derive(Default)]
pub(crate) struct Growth(pub Vec<[f64; 2]>);

pub(super) struct BlowUp {
    /// The time t* at which f(0) would be infinite.
    pub time: f64,
    /// The x of the spectrum (r²)^(−x).
    pub exponent: f64,
}

/// The least-squares line through some points.
pub(super) struct LineFit {
    pub slope: f64,
    /// Its height at 0.
    pub intercept: f64,
    /// The sum of the squared residuals.
    pub misfit: f64,
}

impl LineFit {
    pub fn through(points: &[[f64; 2]]) -> Self {
        let mean = |axis: usize| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64;
        let mean_x = mean(0);
        let mean_y = mean(1);
        let covariance: f64 = points.iter().map(|[x, y]| (x - mean_x) * (y - mean_y)).sum();
        let variance: f64 = points.iter().map(|[x, _]| (x - mean_x).powi(2)).sum();
        let slope = covariance / variance;
        let misfit = points.iter().map(|[x, y]| (y - mean_y - slope * (x - mean_x)).powi(2)).sum();
        Self { slope, intercept: mean_y - slope * mean_x, misfit }
    }
}

impl Growth {
    pub(super) fn of(auxiliary: &Auxiliary) -> Self {
        Self(auxiliary.get(GROWTH).as_chunks().0.to_vec())
    }

    pub fn store(self, auxiliary: &mut Auxiliary) {
        auxiliary.set(GROWTH, self.0.into_flattened());
    }

    /// Records f(0) at a time, and forgets what lies before the window.
    pub(super) fn record(&mut self, t: f64, central: f64) {
        let points = &mut self.0;
        points.retain(|&[_, earlier]| earlier < central);
        if points.last().is_none_or(|&[_, last]| central >= STRIDE * last) {
            points.push([t, central]);
        }
        let stale = points.iter().skip(1).take_while(|&&[_, earlier]| WINDOW * earlier <= central).count();
        points.drain(..stale);
    }

    /// Whether the points span their whole window.
    pub(super) fn is_full(&self) -> bool {
        self.0.first().zip(self.0.last()).is_some_and(|(&[_, first], &[_, last])| last * STRIDE >= WINDOW * first)
    }

    /// Fits f(0) ∝ (t* − t)^(−p). Self-similarity makes the spectrum (r²)^(−x), with x = p/(p − ½).
    pub(super) fn fit(&self) -> Option<BlowUp> {
        let [first_time, _] = *self.0.first()?;
        let [last_time, _] = *self.0.last()?;
        let line = |log_gap: f64| {
            let logarithms = |&[t, f]: &[f64; 2]| [(last_time - t + log_gap.exp()).ln(), f.ln()];
            LineFit::through(&self.0.iter().map(logarithms).collect::<Vec<_>>())
        };
        // The misfit has one minimum in ln(t* − t), which a search by thirds closes in on.
        let mut low = (last_time - first_time).ln() - 8.0;
        let mut high = (last_time - first_time).ln() + 4.0;
        while high - low > 1e-9 {
            let third = (high - low) / 3.0;
            if line(low + third).misfit < line(high - third).misfit {
                high -= third;
            } else {
                low += third;
            }
        }
        let power = -line(low).slope;
        power.is_finite().then(|| BlowUp { time: last_time + low.exp(), exponent: power / (power - 0.5) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_back_its_time_and_its_exponent() {
        let mut growth = Growth::default();
        for step in 0..2000 {
            let left = 0.99_f64.powi(step / 2) * if step % 2 == 0 { 1.0 } else { 0.995 };
            growth.record(3.0 - left, 0.1 * left.powf(-2.5));
        }
        let BlowUp { time, exponent } = growth.fit().unwrap();
        assert!(growth.is_full() && growth.0.len() < 100);
        assert!((time - 3.0).abs() < 1e-10 && (exponent - 1.25).abs() < 1e-6, "{time}, {exponent}");
    }
}
