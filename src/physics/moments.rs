//! Velocity moments of a field.

use serde::{Deserialize, Serialize};

use super::grid::Grid;
use super::{Vector, add_scaled, difference, dot};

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

/// ∫ integrand(indices, f), summed by rows and then by planes so that round-off stays near one
/// unit on the largest grids.
#[inline]
pub(crate) fn integrate_by_index<const K: usize>(
    grid: &Grid,
    field: &[f64],
    mut integrand: impl FnMut([usize; 3], f64) -> [f64; K],
) -> [f64; K] {
    let add = |a: [f64; K], b: [f64; K]| std::array::from_fn(|k| a[k] + b[k]);
    let n = grid.n();
    let mut indices = grid.indices();
    let mut row_sum = |row: &[f64]| row.iter().zip(&mut indices).map(|(&f, at)| integrand(at, f)).fold([0.0; K], add);
    let planes = field.chunks(n * n).map(|plane| plane.chunks(n).map(&mut row_sum).fold([0.0; K], add));
    planes.fold([0.0; K], add).map(|sum| sum * grid.cell_volume())
}

/// ∫ integrand(v − centre, f).
#[inline]
pub(crate) fn integrate<const K: usize>(
    grid: &Grid,
    field: &[f64],
    integrand: impl Fn(Vector, f64) -> [f64; K],
) -> [f64; K] {
    let axis: Vec<f64> = (0..grid.n()).map(|index| grid.offset(index)).collect();
    integrate_by_index(grid, field, |at, f| integrand(at.map(|index| axis[index]), f))
}

impl Moments {
    /// The moments of a field on `grid`, by the trapezoid rule.
    pub fn of(grid: &Grid, f: &[f64]) -> Self {
        let [mass, x, y, z, square] = integrate(grid, f, |v, f| [f, f * v[0], f * v[1], f * v[2], f * dot(v, v)]);
        let mean = [x / mass, y / mass, z / mass];
        Self { mass, velocity: add_scaled(grid.centre(), 1.0, mean), energy: 0.5 * (square / mass - dot(mean, mean)) }
    }

    /// ∫ (v − u)(v − u) f / ρ, as xx, yy, xy, zz, xz, yz: the first three are all of it in 2D.
    pub(crate) fn stress(&self, grid: &Grid, f: &[f64]) -> [f64; 6] {
        let mean = difference(self.velocity, grid.centre());
        let sums = integrate(grid, f, |v, f| {
            let [x, y, z] = difference(v, mean);
            [x * x, y * y, x * y, z * z, x * z, y * z].map(|product| product * f)
        });
        sums.map(|sum| sum / self.mass)
    }

    /// The paper's E_c = ∫ |v|² f.
    pub(crate) fn kinetic_energy(&self) -> f64 {
        self.mass * (2.0 * self.energy + dot(self.velocity, self.velocity))
    }
}
