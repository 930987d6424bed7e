//! What the radius and the periodic box of `spectral` do to the collisions of a state.
//!
//! A pair at the relative velocity g collides with z + y = g and z ⊥ y. The operator keeps those
//! with |z| and |y| up to R, and it also sees each particle's images, 2L apart. Pairs count by
//! |g|^(γ+2), as the energy that they exchange does.

use std::f64::consts::FRAC_2_PI;

use rayon::prelude::*;

use crate::fft::correlation::autocorrelation;
use crate::physics::grid::Grid;
use crate::physics::parallel::total;

/// The gaps whose errors one thread sums at a time.
const GAPS_IN_A_TASK: usize = 2048;

/// The share of the collisions at the squared relative speed `square` that the radius keeps.
pub(crate) fn kept_share(dim: usize, radius: f64, square: f64) -> f64 {
    let ratio = radius * radius / square;
    match ratio {
        1.0.. => 1.0,
        ..0.5 => 0.0,
        _ if dim == 2 => 1.0 - 2.0 * FRAC_2_PI * ratio.sqrt().acos(),
        _ => 2.0 * ratio - 1.0,
    }
}

/// The indices of a gap and of its opposite on a periodic axis, each once.
fn either_sign(gap: usize, side: usize) -> impl Iterator<Item = usize> {
    [gap, side - gap].into_iter().take(if gap == 0 || 2 * gap == side { 1 } else { 2 })
}

/// The number of pairs at each relative velocity, by the sizes of its components.
pub(crate) struct Pairs {
    grid: Grid,
    gamma: f64,
    counts: Vec<([f64; 3], f64)>,
}

impl Pairs {
    /// The autocorrelation of f, on coarser cells with as many empty ones around them.
    pub fn new(grid: &Grid, f: &[f64], gamma: f64) -> Option<Self> {
        let dim = grid.dim();
        let block = grid.n().div_ceil(if dim == 2 { 128 } else { 32 });
        let padded = Grid::new(dim, Grid::sizes(dim).find(|&n| n >= 2 * grid.n().div_ceil(block))?, 1.0).ok()?;
        let mut cells = vec![0.0; padded.points()];
        let cell_of: Vec<usize> = (0..grid.n()).map(|index| index / block).collect();
        for (at, f) in grid.indices().zip(f) {
            cells[padded.position(at.map(|index| cell_of[index]))] += f;
        }
        let correlation = autocorrelation(&padded, &cells);

        // The gaps of either sign along an axis are counted as one.
        let side = padded.n();
        let mut counts = Vec::new();
        for x in 0..=side / 2 {
            for y in 0..=side / 2 {
                for z in 0..=if dim == 3 { side / 2 } else { 0 } {
                    let mut count = 0.0;
                    for at_x in either_sign(x, side) {
                        for at_y in either_sign(y, side) {
                            count += either_sign(z, side)
                                .map(|at_z| correlation[padded.position([at_x, at_y, at_z])])
                                .sum::<f64>();
                        }
                    }
                    counts.push(([x, y, z].map(|cells| (cells * block) as f64 * grid.spacing()), count));
                }
            }
        }
        Some(Self { grid: *grid, gamma, counts })
    }

    /// The shares of the exchange of energy that a radius drops, and that images add in a box.
    pub fn errors(&self, radius: f64, half_width: f64) -> [f64; 2] {
        let dim = self.grid.dim();
        let weight = |square: f64| square.powf(1.0 + 0.5 * self.gamma);
        let sums = total(self.counts.par_chunks(GAPS_IN_A_TASK).map(|counts| {
            let mut sums = [0.0; 3];
            for (gap, count) in counts {
                for image in 0..1 << dim {
                    let along = |axis: usize| (gap[axis] - f64::from(image >> axis & 1) * 2.0 * half_width).powi(2);
                    let square: f64 = (0..dim).map(along).sum();
                    if image == 0 {
                        let exchange = count * weight(square);
                        sums[0] += exchange;
                        sums[1] += exchange * (1.0 - kept_share(dim, radius, square));
                    } else if square < 2.0 * radius * radius {
                        sums[2] += count * weight(square) * kept_share(dim, radius, square);
                    }
                }
            }
            sums
        }));
        [sums[1], sums[2]].map(|sum| (sum / sums[0]).abs())
    }

    /// A half-width at which the default radius makes errors below `allowed`.
    pub fn enough(&self, allowed: f64) -> f64 {
        let widths = (0..16).map(|step| self.grid.half_width() * 1.1_f64.powi(step));
        let fits = |&width: &f64| self.errors(0.8 * width, width).iter().sum::<f64>() <= allowed;
        widths.into_iter().find(fits).unwrap_or(4.5 * self.grid.half_width())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::initial::Cloud;

    #[test]
    fn the_share_that_a_maxwellian_loses_is_its_closed_form() {
        // For Maxwell molecules in 3D, s = |g|²/4T has the weight s^(3/2)·e^(−s), and keeps 2a/s − 1 on [a, 2a].
        let grid = Grid::new(3, 32, 8.0).unwrap();
        let radius = 3.0;
        let f = grid.sample(|v| Cloud::round(2.0, 1.0, [0.5, 0.0, 0.0]).maxwellian(3, v));
        let pi = std::f64::consts::PI;
        let lower = |s: f64| 0.5 * pi.sqrt() * libm::erf(s.sqrt()) - s.sqrt() * (-s).exp();
        let upper = |s: f64| 1.5 * lower(s) - s.powf(1.5) * (-s).exp();
        let a = radius * radius / 4.0;
        let kept = 2.0 * upper(a) - upper(2.0 * a) + 2.0 * a * (lower(2.0 * a) - lower(a));
        let [dropped, added] = Pairs::new(&grid, &f, 0.0).unwrap().errors(radius, 8.0);
        assert!((dropped - (1.0 - kept / (0.75 * pi.sqrt()))).abs() < 2e-3 && added < 1e-9, "{dropped}, {added}");
    }
}
