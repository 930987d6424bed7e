//! Cubic B-splines of z, which hold w and test its equation.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use crate::collision::graded::splines::Grading;
use crate::physics::quadrature::gauss_legendre;
use crate::physics::splines::Local;

pub(super) type Cubics = Local<4>;

/// Gauss nodes between two knots, for the integrals over the gas.
const NODES_PER_INTERVAL: usize = 6;

/// A node of a quadrature over z.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub z: f64,
    pub weight: f64,
    pub splines: Cubics,
}

pub(super) struct EnergyBasis {
    /// The knots are evenly spaced in asinh(z/core) + z/knee.
    pub grading: Grading,
    knots: Vec<f64>,
    /// The coefficients of z itself.
    pub abscissae: Vec<f64>,
    pub nodes: Vec<Node>,
    /// At each node, the quadratic splines that hold dw/dz.
    quadratics: Vec<Local<3>>,
}

impl EnergyBasis {
    pub fn new(count: usize, core: f64, knee: f64) -> Self {
        let intervals = count - 3;
        let mut grading = Grading { core, knee, reach: 1.0, step: 1.0, cut: None };
        grading.step = grading.stretched(1.0) / intervals as f64;
        let mut knots = vec![0.0; 4];
        knots.extend((1..intervals).map(|index| grading.speed(index as f64 * grading.step)));
        knots.extend([1.0; 4]);
        let abscissae = (0..count).map(|spline| knots[spline + 1..spline + 4].iter().sum::<f64>() / 3.0).collect();
        let mut basis = Self { grading, knots, abscissae, nodes: Vec::new(), quadratics: Vec::new() };
        basis.nodes = basis.quadrature(NODES_PER_INTERVAL);
        basis.quadratics = basis.nodes.iter().map(|node| Local::at(&basis.knots[1..count + 3], node.z)).collect();
        basis
    }

    pub fn count(&self) -> usize {
        self.abscissae.len()
    }

    pub fn at(&self, z: f64) -> Cubics {
        Local::at(&self.knots, z)
    }

    /// The number of the two knots between which z lies. That is also the number of the first spline there.
    pub fn interval_of(&self, z: f64) -> usize {
        self.knots[4..self.count()].partition_point(|&knot| knot <= z)
    }

    pub fn knot_before(&self, interval: usize) -> f64 {
        self.knots[interval + 3]
    }

    /// The four splines of an interval as cubics of the distance from its first knot, lowest power first. This is the
    /// recurrence of [`Local::at`], on polynomials.
    pub fn cubics_in(&self, interval: usize) -> [[f64; 4]; 4] {
        let last = interval + 3;
        let mut cubics = [[0.0; 4]; 4];
        cubics[0][0] = 1.0;
        for degree in 1..4 {
            let mut raised = [[0.0; 4]; 4];
            for index in 0..degree {
                let left = self.knots[last + index + 1 - degree] - self.knots[last];
                let right = self.knots[last + index + 1] - self.knots[last];
                for power in 0..degree {
                    let share = cubics[index][power] / (right - left);
                    raised[index][power] += right * share;
                    raised[index][power + 1] -= share;
                    raised[index + 1][power] -= left * share;
                    raised[index + 1][power + 1] += share;
                }
            }
            cubics = raised;
        }
        cubics
    }

    /// The node at a stretched coordinate u, from its weight in u.
    pub fn node(&self, u: f64, weight: f64) -> Node {
        let z = self.grading.speed(u);
        Node { z, weight: weight / self.grading.slope(z), splines: self.at(z) }
    }

    /// A quadrature with `each` Gauss nodes between two knots. The first interval has two more, spaced for a density of states that
    /// starts as √z.
    pub fn quadrature(&self, each: usize) -> Vec<Node> {
        let step = self.grading.step;
        let first = gauss_legendre(each + 2, 1.0).into_iter();
        let mut nodes: Vec<Node> = first.map(|(x, weight)| self.node(step * x * x, 2.0 * step * x * weight)).collect();
        let rule = gauss_legendre(each, step);
        for interval in 1..self.count() - 3 {
            nodes.extend(rule.iter().map(|&(u, weight)| self.node(interval as f64 * step + u, weight)));
        }
        nodes
    }

    /// dw/dz at each node.
    pub fn slopes(&self, w: &[f64]) -> Vec<f64> {
        let chord = |k: usize| (w[k + 1] - w[k]) / (self.abscissae[k + 1] - self.abscissae[k]);
        let chords: Vec<f64> = (0..w.len() - 1).map(chord).collect();
        self.quadratics.iter().map(|splines| splines.combine(&chords)).collect()
    }

    /// A matrix that resists bending, with this stiffness at each spline. It leaves a straight line alone, and so adds
    /// nothing to the atoms or to their energy.
    pub fn stiffness(&self, stiffness: &[f64]) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.count(), self.count());
        for (first, &[before, at, after]) in self.abscissae.array_windows().enumerate() {
            let ratio = (at - before) / (after - at);
            let bend = [1.0, -1.0 - ratio, ratio];
            let bend = Local { first, values: bend };
            bend.pair(&bend, stiffness[first + 1], matrix.as_mut());
        }
        matrix
    }
}

/// Solves with a positive definite matrix whose diagonal spans many decades. A singular one gives NaN.
pub(super) fn solve<const COUNT: usize>(matrix: &Mat<f64>, columns: [&[f64]; COUNT]) -> [Vec<f64>; COUNT] {
    let size = matrix.nrows();
    let scales: Vec<f64> = (0..size).map(|k| matrix[(k, k)].sqrt().recip()).collect();
    let Ok(factors) = Mat::from_fn(size, size, |i, j| scales[i] * matrix[(i, j)] * scales[j]).llt(Side::Lower) else {
        return columns.map(|_| vec![f64::NAN; size]);
    };
    let mut solution = Mat::from_fn(size, COUNT, |row, column| scales[row] * columns[column][row]);
    factors.solve_in_place(solution.as_mut());
    std::array::from_fn(|column| (0..size).map(|row| scales[row] * solution[(row, column)]).collect())
}
