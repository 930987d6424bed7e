//! A field between its nodes.

use super::Vector;
use super::grid::Grid;

/// The nodes on each axis that a value is taken from.
const WIDTH: usize = 12;

/// The first of the nodes around a position on an axis, and their Lagrange weights.
fn stencil(position: f64) -> (isize, [f64; WIDTH]) {
    let first = position.floor() as isize + 1 - (WIDTH / 2) as isize;
    let x = position - first as f64;
    let mut weights = [1.0; WIDTH];
    let mut rising = 1.0;
    let mut falling = 1.0;
    for j in 1..WIDTH {
        rising *= (x - (j - 1) as f64) / j as f64;
        falling *= ((WIDTH - j) as f64 - x) / j as f64;
        weights[j] *= rising;
        weights[WIDTH - 1 - j] *= falling;
    }
    (first, weights)
}

/// A 3D field at any velocity, by local polynomials. It is zero outside its box.
pub(crate) fn interpolate(grid: &Grid, field: &[f64], velocity: Vector) -> f64 {
    let n = grid.n();
    let position: Vector =
        std::array::from_fn(|axis| (velocity[axis] - grid.centre()[axis]) / grid.spacing() + (n / 2) as f64);
    if position.iter().any(|at| !(0.0..=n as f64).contains(at)) {
        return 0.0;
    }
    let stencils = position.map(stencil);
    let [xs, ys, zs] = stencils.each_ref().map(|(first, weights)| {
        let skipped = (-first).max(0) as usize;
        let start = first.max(&0).unsigned_abs();
        (start, &weights[skipped..WIDTH.min(skipped + n - start)])
    });
    let line = |x: usize, y: usize| field[(x * n + y) * n + zs.0..].iter().zip(zs.1).map(|(f, w)| f * w).sum::<f64>();
    let plane = |x: usize| ys.1.iter().zip(ys.0..).map(|(weight, y)| weight * line(x, y)).sum::<f64>();
    xs.1.iter().zip(xs.0..).map(|(weight, x)| weight * plane(x)).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn a_gaussian_comes_back_anywhere_in_its_box_and_beyond(v in prop::array::uniform3(-2.0..2.0_f64)) {
            let gaussian = |[x, y, z]: Vector| (-0.5 * (x - 0.3).powi(2) - 0.4 * y * y - 0.6 * z * z).exp();
            let grid = Grid::new(3, 40, 6.5).unwrap().with_box([0.5, 0.0, -0.2], 6.5);
            for v in [v, v.map(|v| 3.5 * v)] {
                prop_assert!((interpolate(&grid, &grid.sample(gaussian), v) - gaussian(v)).abs() < 1e-5);
            }
        }
    }
}
