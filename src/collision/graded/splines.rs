//! Quintic B-splines in r², on knots that are uniform in a stretched speed.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, MatMut, Side};

use crate::error::{Result, bad_input};
use crate::physics::quadrature::gauss_legendre;

/// The splines that overlap at any speed.
pub(crate) const ORDER: usize = 6;

/// The last knots over r_max². They cover the corner of a frame, where f is negligible.
const CORNER: [f64; 3] = [1.15, 1.4, 2.0];

/// Where the knots lie: `step` apart in u(r) = asinh(r/core) + r/knee, out to `reach`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grading {
    /// Below this speed the knots are uniform.
    pub core: f64,
    /// Above this speed the knots are uniform, as they are below `core`.
    pub knee: f64,
    /// The speed r_max out to which the knots go.
    pub reach: f64,
    /// The distance du between two knots, in the stretched speed u.
    pub step: f64,
    /// Every spline is zero from this speed on, so that what collisions carry there is lost.
    pub cut: Option<f64>,
}

impl Grading {
    /// The stretched speed u(r) = asinh(r/core) + r/knee.
    pub fn stretched(&self, speed: f64) -> f64 {
        (speed / self.core).asinh() + speed / self.knee
    }

    /// The derivative u′(r) of the stretched speed.
    pub fn slope(&self, speed: f64) -> f64 {
        1.0 / speed.hypot(self.core) + 1.0 / self.knee
    }

    /// The inverse of u. With r = core·sinh y, u is convex in y, so Newton's method falls to the root.
    pub fn speed(&self, u: f64) -> f64 {
        let ratio = self.core / self.knee;
        let mut y = u.min((u / ratio).asinh());
        loop {
            let next = y - (y + ratio * y.sinh() - u) / (1.0 + ratio * y.cosh());
            if next.is_nan() || next >= y {
                return self.core * y.sinh();
            }
            y = next;
        }
    }

    /// The steps in u that it takes to pass `reach`.
    pub fn intervals(&self) -> usize {
        (self.stretched(self.reach) / self.step).ceil() as usize
    }
}

/// The splines that are not zero at one speed.
pub(crate) type Local = crate::physics::splines::Local<ORDER>;

pub(crate) struct Splines {
    /// The knots in r², with the first and the last one `ORDER` times.
    knots: Vec<f64>,
    /// The last knot before the corner.
    reach: f64,
    cut: f64,
}

impl Splines {
    pub fn new(grading: &Grading) -> Self {
        let reach = grading.speed(grading.intervals() as f64 * grading.step);
        let mut knots = vec![0.0; ORDER];
        // A frame has too few nodes inside the first step to pin down a spline that ends there.
        knots.extend((2..=grading.intervals()).map(|index| grading.speed(index as f64 * grading.step).powi(2)));
        knots.extend(CORNER.map(|factor| factor * reach * reach));
        knots.extend([2.0 * reach * reach; ORDER - 1]);
        // A knot that lies on the cut must not leave a sliver of the next spline.
        Self { knots, reach, cut: grading.cut.map_or(f64::INFINITY, |cut| cut * (1.0 - 1e-9)) }
    }

    pub fn count(&self) -> usize {
        self.knots.len() - ORDER
    }

    /// The speed beyond which f counts as zero.
    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// The speed r_k at which spline k ends.
    pub fn end(&self, spline: usize) -> f64 {
        self.knots[spline + ORDER].sqrt()
    }

    /// The coefficient of a spline in the expansion of r² (Greville's abscissa).
    pub fn abscissa(&self, spline: usize) -> f64 {
        self.knots[spline + 1..spline + ORDER].iter().sum::<f64>() / (ORDER - 1) as f64
    }

    /// The values B_k(r²) of the splines that are not zero at a speed r.
    pub fn at(&self, speed: f64) -> Local {
        let local = Local::at(&self.knots, speed * speed);
        if speed < self.cut { local } else { Local { values: [0.0; ORDER], ..local } }
    }

    /// B_k(r²)·(r/r_k)^l, from B_k(r²).
    pub fn raise(&self, plain: Local, speed: f64, degree: usize) -> Local {
        let factor = |index: usize| (speed * speed / self.knots[plain.first + index + ORDER]).powi(degree as i32 / 2);
        Local { values: std::array::from_fn(|index| plain.values[index] * factor(index)), ..plain }
    }

    /// Speeds and weights for ∫ 4πr² dr over all the knots, with `points` Gauss nodes between each
    /// two. `breaks` are further speeds at which the integrand may jump.
    pub fn shells(&self, points: usize, breaks: &[f64]) -> Vec<(f64, f64)> {
        let mut edges: Vec<f64> = self.knots.iter().map(|knot| knot.sqrt()).collect();
        edges.extend(breaks.iter().filter(|&&speed| speed < self.reach));
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let rule = gauss_legendre(points, 1.0);
        let shell = |edge: &[f64], &(x, weight): &(f64, f64)| {
            let speed = edge[0] + x * (edge[1] - edge[0]);
            let width = edge[1] - edge[0];
            (speed, 4.0 * std::f64::consts::PI * speed * speed * width * weight)
        };
        edges.windows(2).flat_map(|edge| rule.iter().map(move |node| shell(edge, node))).collect()
    }

    /// The ℓ1 norm of what the knots can barely hold of a function: at each knot, the height of the
    /// zigzag spline that has the same jump in its fifth derivative.
    pub fn roughness(&self, coefficients: &[f64]) -> f64 {
        let knots = &self.knots;
        let mut derivative = coefficients.to_vec();
        for order in 1..ORDER {
            for k in (order..derivative.len()).rev() {
                let span = knots[k + ORDER - order] - knots[k];
                derivative[k] = (ORDER - order) as f64 * (derivative[k] - derivative[k - 1]) / span;
            }
        }
        let at_knot = |k: usize| {
            let width = (knots[k + 1] - knots[k]).min(knots[k] - knots[k - 1]);
            let zigzag = (derivative[k] - derivative[k - 1]).abs() * width.powi(5) / 480.0;
            2.0 * std::f64::consts::PI * knots[k].sqrt() * width * zigzag
        };
        (ORDER..self.count() - CORNER.len()).filter(|&k| knots[k].sqrt() < self.cut).map(at_knot).sum()
    }
}

/// A mass matrix, factorised. Its diagonal spans dozens of decades, so it is scaled to 1 first.
pub(crate) struct Gram {
    scales: Vec<f64>,
    factors: Llt<f64>,
}

impl Gram {
    /// From the splines and the weight at each node of a quadrature.
    pub fn new(count: usize, nodes: impl Iterator<Item = (Local, f64)>) -> Result<Self> {
        let mut matrix = Mat::zeros(count, count);
        for (local, weight) in nodes {
            local.pair(&local, weight, matrix.as_mut());
        }
        // A spline beyond a cut holds nothing.
        for k in (0..count).filter(|&k| matrix[(k, k)] == 0.0).collect::<Vec<_>>() {
            matrix[(k, k)] = 1.0;
        }
        let scales: Vec<f64> = (0..count).map(|k| matrix[(k, k)].powf(-0.5)).collect();
        let scaled = Mat::from_fn(count, count, |i, j| scales[i] * matrix[(i, j)] * scales[j]);
        let factors = scaled.llt(Side::Lower).map_err(|_| {
            bad_input!("the graded basis is singular for this gas; lower --harmonics or --grading, or leave them out")
        })?;
        Ok(Self { scales, factors })
    }

    /// Turns each column from a load into coefficients.
    pub fn solve(&self, mut columns: MatMut<'_, f64>) {
        let scale = |columns: &mut MatMut<'_, f64>| {
            for column in columns.as_mut().col_iter_mut() {
                for (value, scale) in column.iter_mut().zip(&self.scales) {
                    *value *= scale;
                }
            }
        };
        scale(&mut columns);
        self.factors.solve_in_place(columns.as_mut());
        scale(&mut columns);
    }

    /// [`Gram::solve`] for loads that lie end to end.
    pub fn solve_each(&self, loads: &mut [f64]) {
        let count = self.scales.len();
        self.solve(MatMut::from_column_major_slice_mut(loads, count, loads.len() / count));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn the_splines_hold_one_and_the_squared_speed_everywhere(core in -9.0..0.0_f64, step in 0.05..0.4, at in 0.0..1.0_f64) {
            let grading = Grading { core: 10_f64.powf(core), knee: 1.5, reach: 7.5, step, cut: None };
            let splines = Splines::new(&grading);
            let speed = grading.speed(at * grading.stretched(2_f64.sqrt() * splines.reach()));
            prop_assert!((grading.speed(grading.stretched(speed)) / speed - 1.0).abs() < 1e-13);
            let local = splines.at(speed);
            let squares: Vec<f64> = (0..splines.count()).map(|k| splines.abscissa(k)).collect();
            prop_assert!((local.values.iter().sum::<f64>() - 1.0).abs() < 1e-14);
            prop_assert!((local.combine(&squares) / (speed * speed) - 1.0).abs() < 1e-13);
        }
    }
}
