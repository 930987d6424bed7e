//! The uniform, periodic velocity grid.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::parallel::{grain, zeros};
use super::{Vector, add_scaled};
use crate::error::{Result, require};
use crate::text;

/// n^d nodes v_j = centre + (j − n/2)·2·half_width/n.
///
/// A field on the grid is a slice in C order with axes (v_x, v_y, v_z). Velocities have three
/// components throughout; in 2D the last is zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    dim: usize,
    n: usize,
    half_width: f64,
    centre: Vector,
}

/// Whether `n` is even, at least 8, and has no prime factor above 5.
fn is_valid_size(n: usize) -> bool {
    let strip = |mut rest: usize, prime: usize| {
        while rest.is_multiple_of(prime) {
            rest /= prime;
        }
        rest
    };
    n >= 8 && n.is_multiple_of(2) && [2, 3, 5].into_iter().fold(n, strip) == 1
}

impl Grid {
    /// A grid centred on the origin.
    ///
    /// # Errors
    /// `dim` must be 2 or 3. `n` must be even, with prime factors 2, 3 and 5 only, and lie between
    /// 8 and 2048 (2D) or 256 (3D). `half_width` must be positive.
    pub fn new(dim: usize, n: usize, half_width: f64) -> Result<Self> {
        Self::check_size(dim, n)?;
        require!(
            (1e-30..=1e30).contains(&half_width),
            "--half-width must lie between 1e-30 and 1e30, not {half_width:e}"
        );
        Ok(Self { dim, n, half_width, centre: [0.0; 3] })
    }

    /// Every valid n in `dim` dimensions, ascending.
    pub(crate) fn sizes(dim: usize) -> impl DoubleEndedIterator<Item = usize> {
        (8..=if dim == 2 { 2048 } else { 256 }).filter(|&n| is_valid_size(n))
    }

    pub(crate) fn check_dim(dim: usize) -> Result<()> {
        require!(dim == 2 || dim == 3, "--dim must be 2 or 3, not {dim}");
        Ok(())
    }

    pub(crate) fn check_size(dim: usize, n: usize) -> Result<()> {
        Self::check_dim(dim)?;
        let nearest = Self::sizes(dim).rev().min_by_key(|size| size.abs_diff(n)).unwrap_or(8);
        require!(
            nearest == n,
            "a {dim}D grid of n = {n} is not allowed: n must be even, from 8 to {}, with no prime \
             factor but 2, 3 and 5; the nearest size that works is --n {nearest}",
            Self::sizes(dim).next_back().unwrap_or(8)
        );
        Ok(())
    }

    /// A grid with as many nodes, in another box.
    pub(crate) fn with_box(self, centre: Vector, half_width: f64) -> Self {
        Self { centre, half_width, ..self }
    }

    /// The number of velocity dimensions, d.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// Nodes per axis.
    pub fn n(&self) -> usize {
        self.n
    }

    /// Half the side of the box, L.
    pub fn half_width(&self) -> f64 {
        self.half_width
    }

    /// The velocity of the node with every index n/2.
    pub fn centre(&self) -> [f64; 3] {
        self.centre
    }

    /// The length of a field, n^d.
    pub fn points(&self) -> usize {
        self.n.pow(self.dim as u32)
    }

    /// The distance between neighbouring nodes, h.
    pub fn spacing(&self) -> f64 {
        2.0 * self.half_width / self.n as f64
    }

    /// h^d, the weight of a node in an integral.
    pub fn cell_volume(&self) -> f64 {
        self.spacing().powi(self.dim as i32)
    }

    /// The field of a function of velocity.
    pub fn sample(&self, function: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
        self.offsets().map(|offset| function(add_scaled(self.centre, 1.0, offset))).collect()
    }

    /// As [`Grid::sample`], on all threads.
    pub(crate) fn sample_in_parallel(&self, function: impl Fn(Vector) -> f64 + Sync) -> Vec<f64> {
        let axes = self.axes();
        self.sample_by_index(|[x, y, z]| function([axes[0][x], axes[1][y], axes[2][z]]))
    }

    /// The field of a function of each node's indices, on all threads. The third is n/2 in 2D.
    pub(crate) fn sample_by_index(&self, function: impl Fn([usize; 3]) -> f64 + Sync) -> Vec<f64> {
        let n = self.n;
        let mut field = zeros(self.points());
        field.par_chunks_mut(n).enumerate().with_min_len(grain(8 * n)).for_each(|(row, values)| {
            let (outer, inner) = (row / n, row % n);
            for (last, value) in values.iter_mut().enumerate() {
                *value = function(if self.dim == 3 { [outer, inner, last] } else { [row, last, n / 2] });
            }
        });
        field
    }

    /// The velocities of the nodes along each axis.
    pub(crate) fn axes(&self) -> [Vec<f64>; 3] {
        self.centre.map(|centre| (0..self.n).map(|index| centre + self.offset(index)).collect())
    }

    /// The distance from the centre of node `index` along one axis.
    pub(crate) fn offset(&self, index: usize) -> f64 {
        (index as f64 - (self.n / 2) as f64) * self.spacing()
    }

    /// Each node's index on every axis, in storage order. The third is n/2 in 2D.
    pub(crate) fn indices(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let n = self.n;
        let last = self.dim - 1;
        let mut next = [0, 0, if self.dim == 2 { n / 2 } else { 0 }];
        (0..self.points()).map(move |_| {
            let current = next;
            for index in next[..=last].iter_mut().rev() {
                *index += 1;
                if *index < n {
                    break;
                }
                *index = 0;
            }
            current
        })
    }

    /// v − centre at each node, in storage order.
    pub(crate) fn offsets(&self) -> impl Iterator<Item = Vector> + use<> {
        let axis: Vec<f64> = (0..self.n).map(|index| self.offset(index)).collect();
        self.indices().map(move |[i, j, k]| [axis[i], axis[j], axis[k]])
    }

    /// Where a node is stored.
    pub(crate) fn position(&self, indices: [usize; 3]) -> usize {
        indices[..self.dim].iter().fold(0, |position, index| position * self.n + index)
    }

    /// The indices of the node nearest to a velocity.
    pub(crate) fn nearest_node(&self, velocity: Vector) -> [usize; 3] {
        std::array::from_fn(|axis| {
            let index = (velocity[axis] - self.centre[axis]) / self.spacing() + (self.n / 2) as f64;
            (index.round() as usize).min(self.n - 1)
        })
    }

    /// `64³` or `128²`.
    pub(crate) fn label(&self) -> String {
        format!("{}{}", self.n, if self.dim == 2 { '²' } else { '³' })
    }

    /// The size and the box, in words.
    pub(crate) fn describe(&self) -> String {
        let centre = text::vector(&self.centre[..self.dim]);
        format!("{}, half-width {}, centre {centre}", self.label(), text::number(self.half_width))
    }

    pub(crate) fn check_field(&self, field: &[f64]) -> Result<()> {
        require!(
            field.len() == self.points(),
            "a field on a {} grid has {} values, not {}",
            self.label(),
            self.points(),
            field.len()
        );
        Ok(())
    }
}
