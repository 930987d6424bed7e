//! Velocity moments of a field.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::parallel::grain;
use super::{add_scaled, dot};
use crate::simd::{sums, vectorised};

/// The conserved quantities of a state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moments {
    /// ρ = ∫ f.
    pub mass: f64,
    /// u = ∫ v f / ρ.
    pub velocity: [f64; 3],
    /// The internal energy per unit mass, e = ∫ |v − u|² f / 2ρ.
    pub energy: f64,
}

/// ∫ a(v_x)·b(v_y)·c(v_z)·g for every three functions of a basis. In 2D only c = 1 has a value.
pub(crate) type Products<const K: usize> = [[[f64; K]; K]; K];

/// The integrals ∫ a(v_x)·b(v_y)·c(v_z)·`map(f)` for every three functions of a basis. Each function is given on the
/// nodes of an axis, and the first is 1. Sums go by rows and then by planes, so that round-off stays near one unit on
/// the largest grids.
pub(crate) fn products<const K: usize>(
    grid: &Grid,
    field: &[f64],
    basis: &[Vec<f64>; K],
    map: impl Fn(f64) -> f64 + Sync,
) -> Products<K> {
    let n = grid.n();
    let three = grid.dim() == 3;
    let rows = if three { n } else { n.min(64) };
    let block = |(index, block): (usize, &[f64])| {
        let mut columns = vec![0.0; K * n];
        vectorised(
            #[inline(always)]
            || {
                for (row, at) in block.chunks_exact(n).zip(index * rows % n..) {
                    for (sums, function) in columns.chunks_exact_mut(n).zip(basis) {
                        let weight = function[at];
                        for (sum, &f) in sums.iter_mut().zip(row) {
                            *sum += weight * map(f);
                        }
                    }
                }
            },
        );
        let dot = |a: usize, b: usize| sums(&columns[a * n..][..n], &basis[b], |a, b| [a * b])[0];
        std::array::from_fn(|a| std::array::from_fn(|b| grid.cell_volume() * dot(a, b)))
    };
    let blocks: Vec<[[f64; K]; K]> =
        field.par_chunks(rows * n).enumerate().with_min_len(grain(rows * n)).map(block).collect();
    let mut products = [[[0.0; K]; K]; K];
    for (x, block) in blocks.iter().enumerate() {
        for (a, plane) in products.iter_mut().enumerate() {
            if three {
                for (sum, part) in plane.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
                    *sum += basis[a][x] * part;
                }
            } else {
                for (sums, part) in plane.iter_mut().zip(block[a]) {
                    sums[0] += part;
                }
            }
        }
    }
    products
}

/// 1, ξ and ξ² on an axis, where ξ = (v − centre)/`unit`. The first node stands for both ends of the
/// periodic box, so its ξ is their mean, 0, while its ξ² is that of either.
pub(crate) fn powers(grid: &Grid, unit: f64) -> [Vec<f64>; 3] {
    let mut powers =
        [0, 1, 2].map(|power| (0..grid.n()).map(|index| (grid.offset(index) / unit).powi(power)).collect::<Vec<_>>());
    powers[1][0] = 0.0;
    powers
}

/// ∫ `map(f)` over the nodes beyond ¾ of the half-width on some axis.
pub(crate) fn near_edge(grid: &Grid, field: &[f64], map: impl Fn(f64) -> f64 + Sync) -> f64 {
    let is_outer = |index: usize| f64::from(8 * index.abs_diff(grid.n() / 2) > 3 * grid.n());
    let [[[_, z], [y, yz]], [[x, xz], [xy, xyz]]] =
        products(grid, field, &[vec![1.0; grid.n()], (0..grid.n()).map(is_outer).collect()], map);
    x + y + z - xy - xz - yz + xyz
}

impl Moments {
    /// The moments of a field on `grid`, by the trapezoid rule.
    pub fn of(grid: &Grid, f: &[f64]) -> Self {
        Self::with_stress(grid, f).0
    }

    /// The moments of a field, and its stress ∫ (v − u)(v − u) f / ρ as xx, yy, xy, zz, xz, yz.
    /// The first three are all of the stress in 2D.
    pub(crate) fn with_stress(grid: &Grid, f: &[f64]) -> (Self, [f64; 6]) {
        let sums = products(grid, f, &powers(grid, 1.0), |f| f);
        let mean = |axes: &[usize]| {
            let [x, y, z] = [0, 1, 2].map(|axis| axes.iter().filter(|&&own| own == axis).count());
            sums[x][y][z] / sums[0][0][0]
        };
        let drift = [0, 1, 2].map(|axis| mean(&[axis]));
        let stress = [[0, 0], [1, 1], [0, 1], [2, 2], [0, 2], [1, 2]].map(|[i, j]| mean(&[i, j]) - drift[i] * drift[j]);
        let energy = 0.5 * (stress[0] + stress[1] + stress[3]);
        (Self { mass: sums[0][0][0], velocity: add_scaled(grid.centre(), 1.0, drift), energy }, stress)
    }

    /// The paper's E_c = ∫ |v|² f.
    pub(crate) fn kinetic_energy(&self) -> f64 {
        self.mass * (2.0 * self.energy + dot(self.velocity, self.velocity))
    }
}
