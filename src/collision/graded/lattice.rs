//! The nodes and weights of a frame.
//!
//! For a direction e, a velocity is s·e + ρ·(cos φ, sin φ). Both s and ρ take the nodes x_j, the
//! midpoints of half steps in u. f is even, so s > 0 is enough.

use std::f64::consts::PI;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::splines::{Grading, Local, Splines};

/// B_2, B_4, B_6 and B_8.
const BERNOULLI: [f64; 4] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0];

/// What the trapezoid rule's weights are multiplied by, one and two nodes from the kink of |s − s′|.
const KINK: [f64; 2] = [1.0 - 47.0 / 3780.0, 1.0 + 31.0 / 60480.0];

/// The c_j that cancel the first four Euler–Maclaurin terms of the midpoint rule for an odd
/// integrand, such as ρ·f, at ρ = 0.
fn end_corrections() -> [f64; 4] {
    let powers = Mat::from_fn(4, 4, |k, j| (j as f64 + 0.5).powi(2 * k as i32 + 1));
    let terms = Mat::from_fn(4, 1, |k, _| (0.5_f64.powi(2 * k as i32 + 1) - 1.0) * BERNOULLI[k] / (2 * k + 2) as f64);
    let solution = powers.partial_piv_lu().solve(terms);
    std::array::from_fn(|j| solution[(j, 0)])
}

pub(super) struct Lattice {
    /// The speeds x_j that both s and ρ take.
    pub nodes: Vec<f64>,
    /// The weight of each node in ∫ ds over both signs of s.
    pub line_weights: Vec<f64>,
    /// For ∫ ρ dρ dφ, given means over φ. Over π they also serve ∫ |s| ds.
    pub plane_weights: Vec<f64>,
    /// The splines at each node, by rows of equal s. Two more rows follow: [`Lattice::plane`] and
    /// [`Lattice::line`].
    pub splines: Vec<Local>,
}

impl Lattice {
    pub fn new(grading: &Grading, splines: &Splines) -> Self {
        let half = 0.5 * grading.step;
        let nodes: Vec<f64> = (0..2 * grading.intervals()).map(|j| grading.speed((j as f64 + 0.5) * half)).collect();
        let line_weights: Vec<f64> = nodes.iter().map(|&x| 2.0 * half / grading.slope(x)).collect();
        let corrections = end_corrections();
        let plane = |j: usize| PI * nodes[j] * line_weights[j] * (1.0 + corrections.get(j).unwrap_or(&0.0));
        let plane_weights = (0..nodes.len()).map(plane).collect();
        let mut lattice = Self { nodes, line_weights, plane_weights, splines: Vec::new() };
        lattice.splines = lattice.positions().map(|[s, rho]| splines.at(s.hypot(rho))).collect();
        lattice
    }

    pub fn side(&self) -> usize {
        self.nodes.len()
    }

    /// The row with s = 0 and ρ = x_j.
    pub fn plane(&self) -> usize {
        self.side()
    }

    /// The row with s = x_j and ρ = 0.
    pub fn line(&self) -> usize {
        self.side() + 1
    }

    /// s and ρ at each node.
    pub fn positions(&self) -> impl Iterator<Item = [f64; 2]> {
        let rows = self.nodes.iter().chain(&[0.0]).flat_map(|&s| self.nodes.iter().map(move |&rho| [s, rho]));
        rows.chain(self.nodes.iter().map(|&s| [s, 0.0]))
    }

    /// The weight in ∫ dv of each node outside the two extra rows.
    pub fn volumes(&self) -> impl Iterator<Item = f64> {
        self.line_weights.iter().flat_map(|line| self.plane_weights.iter().map(move |plane| line * plane))
    }

    /// W[i, a] for the node at x_a, and for the one at −x_a.
    #[inline(always)]
    pub fn transfer(&self, i: usize, a: usize) -> [f64; 2] {
        let kink = |apart: usize| KINK.get(apart.wrapping_sub(1)).unwrap_or(&1.0);
        let from = self.nodes[i];
        let to = self.nodes[a];
        let weight = 0.5 * self.line_weights[a];
        [(from - to).abs() * weight * kink(i.abs_diff(a)), (from + to) * weight * kink(i + a + 1)]
    }
}
