//! V′ ∂f/∂v_x, by the spectral derivative.
//!
//! The mass that crosses a face gains or loses potential energy, and the cells beside it share the cost.
//! To make that exact, the force gains a part β·(v_x − u_x), which changes the energy alone and is of
//! second order in the width of a cell.

use std::f64::consts::PI;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::streaming::speeds;
use crate::physics::grid::Grid;
use crate::physics::max_norm;
use crate::physics::moments::powers;
use crate::physics::parallel::grain;
use crate::simd::{largest, sums};

/// The potential in each cell.
pub(super) struct Potential {
    pub values: Vec<f64>,
    /// By how much it rises across each face.
    rises: Vec<f64>,
    width: f64,
}

impl Potential {
    pub fn new(values: Vec<f64>, width: f64, periodic: bool) -> Self {
        let inner: Vec<f64> = values.array_windows().map(|[left, right]| right - left).collect();
        let extrapolate = |nearest: Option<&f64>, next: Option<&f64>| {
            nearest.map_or(0.0, |nearest| 2.0 * nearest - next.unwrap_or(nearest))
        };
        let ends = if periodic {
            [values[0] - values[values.len() - 1]; 2]
        } else {
            [extrapolate(inner.first(), inner.get(1)), extrapolate(inner.last(), inner.iter().nth_back(1))]
        };
        Self { rises: [&ends[..1], &inner, &ends[1..]].concat(), values, width }
    }

    /// Whether the step from the last cell to the first is out of line with the others.
    pub fn jumps_at_the_ends(&self) -> bool {
        self.values.len() > 2 && self.rises[0].abs() > 3.0 * max_norm(self.rises[1..self.values.len()].iter().copied())
    }

    /// Whether it has a slope at the left end, `side` 0, or at the right.
    pub fn is_sloped_at(&self, side: usize) -> bool {
        self.rises[side * self.values.len()] != 0.0
    }

    /// The height of each cell above the lowest.
    pub fn heights(&self) -> Vec<f64> {
        let bottom = self.values.iter().copied().fold(f64::INFINITY, f64::min);
        self.values.iter().map(|value| value - bottom).collect()
    }

    fn slope(&self, cell: usize) -> f64 {
        0.5 * (self.rises[cell] + self.rises[cell + 1]) / self.width
    }

    /// The highest frequency that the force gives any mode.
    pub fn frequency(&self, grid: &Grid) -> f64 {
        max_norm((0..self.values.len()).map(|cell| self.slope(cell))) * PI / grid.spacing()
    }
}

/// The force in one cell is `slope + beta·(v_x − drift)`.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    slope: f64,
    beta: f64,
    drift: f64,
    /// The energy that a unit of β gives, and what is still to be given.
    lever: f64,
    owed: f64,
}

pub(super) struct Force {
    pub potential: Potential,
    speeds: Vec<f64>,
    /// The transpose Dᵀ of the matrix of the spectral derivative along v_x.
    derivative: Mat<f64>,
    /// Dᵀ·v_x²/2: the energy that a unit of each row gains in a unit of V′.
    work: Vec<f64>,
    /// The most that |β| may be, in a cell that is all but empty.
    most: f64,
}

/// Dᵀ, on the periodic nodes of an axis.
fn spectral_derivative(grid: &Grid) -> Mat<f64> {
    let n = grid.n();
    Mat::from_fn(n, n, |from, to| {
        let sign = if (from + to).is_multiple_of(2) { 1.0 } else { -1.0 };
        let angle = PI * (to as f64 - from as f64) / n as f64;
        if from == to { 0.0 } else { sign * 0.5 * PI / grid.half_width() / angle.tan() }
    })
}

/// Scales the force on each row as its streaming is scaled, so that the two still cancel in a gas at rest.
///
/// Between diffuse walls the slowest rows stream at (1 + s)·v_x. They then gain s·(Df − ⟨Df⟩), where the mean is weighted
/// by s. That keeps the mass, and the mean vanishes for an f that is even in v_x.
fn balanced(mut derivative: Mat<f64>, speeds: &[f64], carrying: &[f64]) -> Mat<f64> {
    if speeds == carrying {
        return derivative;
    }
    let excess: Vec<f64> = carrying.iter().zip(speeds).map(|(carrying, speed)| carrying / speed - 1.0).collect();
    let total: f64 = excess.iter().sum();
    for from in 0..speeds.len() {
        let mean = excess.iter().enumerate().map(|(to, share)| share * derivative[(from, to)]).sum::<f64>() / total;
        for (to, share) in excess.iter().enumerate() {
            derivative[(from, to)] += share * (derivative[(from, to)] - mean);
        }
    }
    derivative
}

impl Force {
    /// `carrying` has the speed at which each row streams.
    pub fn new(grid: &Grid, potential: Potential, carrying: &[f64], dt: f64) -> Self {
        let n = grid.n();
        let speeds = speeds(grid);
        let derivative = balanced(spectral_derivative(grid), &speeds, carrying);
        let [_, offsets, squares] = powers(grid, 1.0);
        let energy = |row: usize| 0.5 * squares[row] + grid.centre()[0] * offsets[row];
        let work = (0..n).map(|from| (0..n).map(|to| derivative[(from, to)] * energy(to)).sum()).collect();
        Self { potential, speeds, derivative, work, most: 0.2 / (n as f64 * dt) }
    }

    /// The force in each cell, given f on the faces and the speeds that carry it across. What an empty cell cannot pay, all pay.
    pub fn pulls(&self, f: &[f64], faces: &[f64], carrying: &[f64]) -> Vec<Pull> {
        let n = self.speeds.len();
        let Potential { values, rises, width } = &self.potential;
        let points = f.len() / values.len();
        let dot = |a: &[f64], b: &[f64]| sums(a, b, |a, b| [a * b])[0];
        let rows = |field: &[f64]| -> Vec<f64> {
            field
                .par_chunks(points / n)
                .with_min_len(grain(points / n))
                .map(|row| sums(row, row, |f, _| [f])[0])
                .collect()
        };
        let fluxes: Vec<f64> = rows(faces).chunks(n).map(|masses| dot(masses, carrying)).collect();
        let pull = |(cell, masses): (usize, &[f64])| {
            let slope = self.potential.slope(cell);
            let drift = dot(masses, &self.speeds) / masses.iter().sum::<f64>();
            let wanted = -0.5 * dot(&rises[cell..cell + 2], &fluxes[cell..]) / width - slope * dot(&self.work, masses);
            let lever: f64 = (0..n).map(|j| self.work[j] * (self.speeds[j] - drift) * masses[j]).sum();
            if !(lever < 0.0 && drift.abs() < largest(&self.speeds)) {
                return Pull { slope, beta: 0.0, drift: 0.0, lever: 0.0, owed: wanted };
            }
            let beta = (wanted / lever).clamp(-self.most, self.most);
            Pull { slope, beta, drift, lever, owed: wanted - beta * lever }
        };
        let mut pulls: Vec<Pull> = rows(f).chunks(n).enumerate().map(pull).collect();
        let share = pulls.iter().map(|pull| pull.owed).sum::<f64>() / pulls.iter().map(|pull| pull.lever).sum::<f64>();
        for pull in pulls.iter_mut().filter(|pull| pull.lever < 0.0) {
            pull.beta += share;
        }
        pulls
    }

    /// Adds to the rate of one cell.
    pub fn add(&self, Pull { slope, beta, drift, .. }: Pull, f: &[f64], rate: &mut [f64]) {
        let n = self.speeds.len();
        let pull = |row: usize| slope + beta * (self.speeds[row] - drift);
        let row = f.len() / n;
        let weighted = Mat::from_fn(n, n, |from, to| pull(from) * self.derivative[(from, to)]);
        matmul(
            MatMut::from_column_major_slice_mut(rate, row, n),
            Accum::Add,
            MatRef::from_column_major_slice(f, row, n),
            &weighted,
            1.0,
            Par::Seq,
        );
    }
}
