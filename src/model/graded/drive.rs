//! Sources, losses and heating in the graded basis. All but the source are a matrix for each degree.
//!
//! The y of a driven gas ends in its [`Budget`], in the scheme's units.

use std::f64::consts::PI;
use std::ops::Range;

use faer::{Mat, MatMut};

use super::projection::Analysis;
use super::source::Units;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::harmonics::{self, along};
use crate::collision::graded::splines::{Gram, Local};
use crate::error::{Result, require};
use crate::model::velocity::drive::Drive;
use crate::model::velocity::driven::Budget;
use crate::model::velocity::start::Start;
use crate::physics::{add_scaled, max_norm};

/// The share of its largest value by which a loss may differ between directions.
const MAX_UNEVEN_LOSS: f64 = 1e-2;

/// Heating carries atoms over a cut, where f is held to this share of what it is one knot before.
const ABSORBED: f64 = 1e-3;

pub(super) struct GradedDrive {
    pub drive: Drive,
    /// The source, as a rate of y.
    feed: Vec<f64>,
    /// The matrix of the loss rate γ for each even degree.
    /// At degree 0, it and the heating's have the ground mode first.
    losses: Vec<Mat<f64>>,
    heating: Vec<Mat<f64>>,
}

/// The mean of γ on each sphere.
fn loss_rates(drive: &Drive, units: &Units, speeds: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let Some(loss) = &drive.loss else { return Ok(speeds.map(|_| 0.0).collect()) };
    if let Some(table) = loss.radial_table() {
        return Ok(speeds.map(|speed| table.at(units.speed * speed)).collect());
    }
    let sphere = harmonics::half_sphere(2);
    let mut means = Vec::new();
    let mut spreads = Vec::new();
    for speed in speeds {
        let at =
            |point, sign: f64| loss.at(add_scaled(units.origin, sign * units.speed * speed, along(&units.axes, point)));
        let rates: Vec<f64> = sphere.iter().flat_map(|&(point, _)| [at(point, 1.0), at(point, -1.0)]).collect();
        let mean = rates.iter().sum::<f64>() / rates.len() as f64;
        means.push(mean.max(0.0));
        spreads.push((speed, max_norm(rates.iter().map(|rate| rate - mean))));
    }
    // Only the corners of an array's box reach beyond its half-width.
    let seen = if let Start::Array(grid, _) = loss { 0.8 * grid.half_width() } else { 0.0 };
    let uneven = max_norm(spreads.iter().filter(|(speed, _)| units.speed * speed < seen).map(|&(_, spread)| spread));
    require!(
        uneven <= MAX_UNEVEN_LOSS * max_norm(means.iter().copied()),
        "--scheme graded needs a --loss that is the same in every direction; give a radial table, or use --scheme frames"
    );
    Ok(means)
}

/// A matrix over the splines of a degree, with room for the ground mode at degree 0.
fn with_ground(degree: usize, integrals: Mat<f64>) -> Mat<f64> {
    let offset = usize::from(degree == 0);
    let mut matrix = Mat::zeros(offset + integrals.nrows(), offset + integrals.nrows());
    matrix.get_mut(offset.., offset..).copy_from(&integrals);
    matrix
}

/// −∫ ∇ψ·∇φ, for the functions of one degree.
fn laplacian(basis: &Basis, degree: usize, shells: &[(f64, f64)]) -> Mat<f64> {
    let raised = |speed: f64| basis.splines.raise(basis.splines.at(speed), speed, degree);
    let mut integrals = Mat::zeros(basis.splines.count(), basis.splines.count());
    for &(speed, volume) in shells {
        let step = 1e-4 * (basis.grading.step / basis.grading.slope(speed)).min(speed);
        let [before, here, after] = [speed - step, speed, speed + step].map(raised);
        let slopes =
            Local { values: std::array::from_fn(|k| (after.values[k] - before.values[k]) / (2.0 * step)), ..here };
        slopes.pair(&slopes, -volume, integrals.as_mut());
        here.pair(&here, -volume * (degree * (degree + 1)) as f64 / (speed * speed), integrals.as_mut());
    }
    basis.solve(degree, integrals.as_mut());
    with_ground(degree, integrals)
}

impl GradedDrive {
    /// `source` is the analysis of the source, as a gas of unit mass.
    pub fn new(drive: Drive, source: Option<&Analysis>, basis: &Basis, units: &Units) -> Result<Self> {
        let count = basis.splines.count();
        let mut feed = vec![0.0];
        let strength = drive.feeding()[0] / units.mass;
        for channels in basis.channels.chunk_by(|a, b| a.degree == b.degree) {
            let fitted = source.map_or_else(|| Ok(vec![0.0; channels.len() * count]), |source| source.fit(channels))?;
            feed.extend(fitted.into_iter().map(|coefficient| strength * coefficient));
        }

        let shells_between = |breaks: &[f64]| {
            let mut shells = basis.splines.shells(8, breaks);
            shells.retain(|&(speed, _)| speed < basis.splines.reach());
            shells
        };
        let shells = shells_between(&[]);
        // A loss is integrated from each row of its table to the next, so that no feature falls between the nodes.
        let rows = drive.loss.iter().filter_map(Start::radial_table).flat_map(|table| &table.points);
        let loss_shells = shells_between(&rows.map(|row| row[0] / units.speed).collect::<Vec<_>>());
        let rates = loss_rates(&drive, units, loss_shells.iter().map(|&(speed, _)| speed).chain([0.0]))?;
        let diffusion = drive.heating / units.speed.powi(2);
        let mut losses = Vec::new();
        let mut heating = Vec::new();
        for degree in (0..=basis.degree_of(&feed)).step_by(2) {
            let mut integrals = Mat::zeros(count, count);
            let wall = basis.grading.cut.map(|cut| {
                let absorption = diffusion * basis.grading.slope(cut) / (ABSORBED * basis.grading.step);
                (cut * (1.0 - 1e-8), 4.0 * PI * cut * cut * absorption)
            });
            for (speed, weight) in
                loss_shells.iter().zip(&rates).map(|(&(speed, volume), rate)| (speed, volume * rate)).chain(wall)
            {
                let local = basis.splines.raise(basis.splines.at(speed), speed, degree);
                local.pair(&local, weight, integrals.as_mut());
            }
            // The lattice is too coarse in the first few splines to give a loss there its true rate.
            let nodes = basis.splines.shells(8, &[]).into_iter();
            let nodes =
                nodes.map(|(speed, volume)| (basis.splines.raise(basis.splines.at(speed), speed, degree), volume));
            Gram::new(count, nodes)?.solve(integrals.as_mut());
            let matrix = with_ground(degree, integrals);
            losses.push(&matrix + Mat::<f64>::identity(matrix.nrows(), matrix.nrows()) * drive.uniform_loss);
            heating.push(laplacian(basis, degree, &shells) * diffusion);
        }
        losses[0][(0, 0)] += rates[loss_shells.len()];

        // Heating spreads the ground mode at once, into the splines beside it, at the rate that gives each atom its due.
        let beside = basis.splines.end(0);
        let leaving = 6.0 * diffusion / (beside * beside);
        let mut arriving = vec![0.0; count];
        basis.splines.at(beside).spread(leaving, &mut arriving);
        basis.solve(0, MatMut::from_column_major_slice_mut(&mut arriving, count, 1));
        for (row, rate) in [-leaving].into_iter().chain(arriving).enumerate() {
            heating[0][(row, 0)] = rate;
        }
        Ok(Self { drive, feed, losses, heating })
    }

    /// Adds the drive to the collisions' rate of a state, and ends that in the rate of its budget.
    pub fn add_to(&self, basis: &Basis, y: &[f64], rate: &mut Vec<f64>) {
        let gained = apply(&self.heating, basis, y, self.feed.clone());
        let lost = apply(&self.losses, basis, y, vec![0.0; y.len()]);
        let over_cut = if basis.grading.cut.is_some() { basis.totals(rate) } else { [0.0; 2] };
        for (index, rate) in rate.iter_mut().enumerate() {
            *rate += gained[index] - lost[index];
        }
        let taken = basis.totals(&lost);
        rate.extend(
            Budget { put_in: basis.totals(&gained), taken_out: [0, 1].map(|k| taken[k] - over_cut[k]) }.to_vec(),
        );
    }

    /// The roughness of a gas that is all fresh from the source, as a share of its mass.
    pub fn roughness(&self, basis: &Basis) -> f64 {
        let mass = basis.totals(&self.feed)[0];
        if mass > 0.0 { basis.splines.roughness(&self.feed[basis.range(0)]) / mass } else { 0.0 }
    }

    /// The Jacobian of all but the collisions.
    pub fn jacobian(&self, degree: usize) -> Mat<f64> {
        &self.heating[degree / 2] - &self.losses[degree / 2]
    }

    /// Completes a solve of Newton's method, which has turned the totals `before` of a residual into the change `solved`.
    /// The budget's part is whatever keeps it exact.
    pub fn solve_budget(&self, basis: &Basis, factor: f64, before: [f64; 2], solved: &[f64], budget: &mut [f64]) {
        let heated = basis.totals(&apply(&self.heating[..1], basis, solved, vec![0.0; basis.length(0)]));
        let after = basis.totals(solved);
        for k in 0..2 {
            budget[k] += factor * heated[k];
            budget[2 + k] += factor * heated[k] + before[k] - after[k];
        }
    }
}

/// The part of a state that the matrix of a degree acts on.
pub(super) fn part_of(basis: &Basis, degree: usize) -> Range<usize> {
    let range = basis.range(degree);
    if degree == 0 { 0..range.end } else { range }
}

/// Adds each matrix times each channel of its degree to `sum`.
fn apply(matrices: &[Mat<f64>], basis: &Basis, y: &[f64], mut sum: Vec<f64>) -> Vec<f64> {
    for (matrix, degree) in matrices.iter().zip((0..).step_by(2)) {
        let part = part_of(basis, degree);
        for (sum, values) in sum[part.clone()].chunks_mut(matrix.nrows()).zip(y[part].chunks(matrix.nrows())) {
            for (column, value) in values.iter().enumerate() {
                for (sum, entry) in sum.iter_mut().zip(matrix.col_as_slice(column)) {
                    *sum += entry * value;
                }
            }
        }
    }
    sum
}
