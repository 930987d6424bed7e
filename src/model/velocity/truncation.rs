//! What the radius and the periodic box of `spectral` do to the collisions of a state.
//!
//! A pair at the relative velocity g collides with z + y = g and z ⊥ y. The operator keeps those
//! with |z| and |y| up to R, and it also sees each particle's images, 2L apart. Pairs count by
//! |g|^(γ+2), as the energy that they exchange does.

use std::f64::consts::FRAC_2_PI;

use crate::fft::field::FieldFft;
use crate::fft::modes::wave_number;
use crate::physics::grid::Grid;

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
        let mut fft = FieldFft::new(&padded);
        for (at, f) in grid.indices().zip(f) {
            cells[padded.position(at.map(|index| index / block))] += f;
        }
        let mut spectrum = fft.coefficients(&cells);
        for mode in spectrum.iter_mut() {
            *mode = mode.norm_sqr().into();
        }
        cells.fill(0.0);
        for (at, count) in padded.indices().zip(fft.synthesise(&spectrum)) {
            cells[padded.position(at.map(|index| wave_number(index, padded.n()).abs() as usize))] += count;
        }
        let gap = |at: [usize; 3]| {
            std::array::from_fn(|axis| f64::from(axis < dim) * (at[axis] * block) as f64 * grid.spacing())
        };
        let counts = padded.indices().zip(cells).filter(|cell| cell.1 != 0.0).map(|(at, count)| (gap(at), count));
        Some(Self { grid: *grid, gamma, counts: counts.collect() })
    }

    /// The shares of the exchange of energy that a radius drops, and that images add in a box.
    pub fn errors(&self, radius: f64, half_width: f64) -> [f64; 2] {
        let dim = self.grid.dim();
        let mut sums = [0.0; 3];
        let weight = |square: f64| square.powf(1.0 + 0.5 * self.gamma);
        for (gap, count) in &self.counts {
            for image in 0..1 << dim {
                let along = |axis: usize| (gap[axis] - f64::from(image >> axis & 1) * 2.0 * half_width).powi(2);
                let square: f64 = (0..dim).map(along).sum();
                if image == 0 {
                    sums[0] += count * weight(square);
                    sums[1] += count * weight(square) * (1.0 - kept_share(dim, radius, square));
                } else if square < 2.0 * radius * radius {
                    sums[2] += count * weight(square) * kept_share(dim, radius, square);
                }
            }
        }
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
