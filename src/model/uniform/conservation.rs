//! Keeps Nyquist modes out of the state, and its mass, momentum and energy exact.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::physics::grid::Grid;
use crate::physics::moments::integrate_by_index;

/// Π: removes every mode that is the Nyquist mode along some axis.
pub(super) fn remove_nyquist(grid: &Grid, field: &mut [f64]) {
    let n = grid.n();
    for stride in (0..grid.dim() as u32).map(|axis| n.pow(axis)) {
        let mut amplitudes = vec![0.0; stride];
        for block in field.chunks_exact_mut(n * stride) {
            amplitudes.fill(0.0);
            for pair in block.chunks_exact(2 * stride) {
                let (even, odd) = pair.split_at(stride);
                amplitudes.iter_mut().zip(even).zip(odd).for_each(|((amplitude, even), odd)| *amplitude += even - odd);
            }
            amplitudes.iter_mut().for_each(|amplitude| *amplitude /= n as f64);
            for pair in block.chunks_exact_mut(2 * stride) {
                let (even, odd) = pair.split_at_mut(stride);
                for ((amplitude, even), odd) in amplitudes.iter().zip(even).zip(odd) {
                    *even -= amplitude;
                    *odd += amplitude;
                }
            }
        }
    }
}

/// The invariants φ = 1, ξ_x, ξ_y, ξ_z, |ξ|² of ξ = (v − centre)/L, from each axis's ξ and ξ².
struct Invariants {
    dim: usize,
    powers: [Vec<f64>; 2],
}

impl Invariants {
    fn new(grid: &Grid) -> Self {
        let power = |power| (0..grid.n()).map(|index| (grid.offset(index) / grid.half_width()).powi(power)).collect();
        Self { dim: grid.dim(), powers: [power(1), power(2)] }
    }

    /// Πφ. Each φ is a sum of functions of one axis, so Π acts on those.
    fn filtered(mut self) -> Self {
        for values in &mut self.powers {
            let sign = |index: usize| if index.is_multiple_of(2) { 1.0 } else { -1.0 };
            let amplitude =
                values.iter().enumerate().map(|(index, value)| sign(index) * value).sum::<f64>() / values.len() as f64;
            values.iter_mut().enumerate().for_each(|(index, value)| *value -= sign(index) * amplitude);
        }
        self
    }

    #[inline]
    fn at(&self, [x, y, z]: [usize; 3]) -> [f64; 5] {
        let [first, second] = &self.powers;
        let (along_z, square_z) = if self.dim == 3 { (first[z], second[z]) } else { (0.0, 0.0) };
        [1.0, first[x], first[y], along_z, second[x] + second[y] + square_z]
    }
}

/// The field Σ λ_i Π(|f| φ_i) that has the mass, momentum and energy of `excess`.
pub(super) fn correction(grid: &Grid, f: &[f64], excess: &[f64]) -> Vec<f64> {
    let (plain, filtered) = (Invariants::new(grid), Invariants::new(grid).filtered());
    let wanted = integrate_by_index(grid, excess, |at, excess| plain.at(at).map(|phi| phi * excess));
    // Π is symmetric, so ∫ φ_i Π(|f| φ_j) = ∫ Πφ_i |f| φ_j.
    let products: [f64; 25] = integrate_by_index(grid, f, |at, f| {
        let (left, right) = (filtered.at(at), plain.at(at).map(|phi| phi * f.abs()));
        std::array::from_fn(|entry| left[entry / 5] * right[entry % 5])
    });
    let mut matrix = Mat::from_fn(5, 5, |i, j| products[5 * i + j]);
    if grid.dim() == 2 {
        matrix[(3, 3)] = products[0];
    }
    let solution = matrix.partial_piv_lu().solve(Mat::from_fn(5, 1, |i, _| wanted[i]));
    let lambda: [f64; 5] = std::array::from_fn(|i| solution[(i, 0)]);
    let combine = |(at, f): ([usize; 3], &f64)| {
        f.abs() * plain.at(at).iter().zip(lambda).map(|(phi, lambda)| phi * lambda).sum::<f64>()
    };
    let mut field: Vec<f64> = grid.indices().zip(f).map(combine).collect();
    remove_nyquist(grid, &mut field);
    field
}

/// The state without its Nyquist modes, and with the mass, momentum and energy that it had.
pub(super) fn prepare(grid: &Grid, sampled: &[f64]) -> Vec<f64> {
    let mut f = sampled.to_vec();
    remove_nyquist(grid, &mut f);
    let excess: Vec<f64> = f.iter().zip(sampled).map(|(f, sampled)| f - sampled).collect();
    let correction = correction(grid, &f, &excess);
    f.iter().zip(correction).map(|(f, correction)| f - correction).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fft::field::FieldFft;
    use crate::fft::modes::Modes;
    use crate::physics::max_difference;
    use crate::physics::moments::Moments;

    proptest! {
        #![proptest_config(crate::seeded(24))]

        #[test]
        fn a_prepared_state_keeps_its_moments_and_loses_its_nyquist_modes(
            dim in 2_usize..=3,
            noise in prop::collection::vec(0.0..1.0, 1000),
        ) {
            let grid = Grid::new(dim, 10, 3.0).unwrap();
            let sampled = &noise[..grid.points()];
            let f = prepare(&grid, sampled);
            let (before, after) = (Moments::of(&grid, sampled), Moments::of(&grid, &f));
            prop_assert!((after.mass / before.mass - 1.0).abs() < 1e-14);
            prop_assert!((after.energy / before.energy - 1.0).abs() < 1e-14);
            prop_assert!(max_difference(&after.velocity, &before.velocity) < 1e-14);

            let mut fft = FieldFft::new(&grid);
            let mut spectrum = fft.coefficients(&f);
            Modes::new(&grid).each(&mut spectrum, |_, _| {});
            prop_assert!(max_difference(&fft.synthesise(&spectrum), &f) < 1e-14);
            prop_assert!(max_difference(sampled, &f) > 1e-3);
        }
    }
}
