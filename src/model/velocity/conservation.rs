//! Keeps Nyquist modes out of the state, and its mass, momentum and energy exact.

use faer::Mat;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

use crate::physics::grid::Grid;
use crate::physics::moments::{powers, products};
use crate::physics::parallel::{self, grain};
use crate::simd::{sums, zip2, zip3};

/// The invariants φ = 1, ξ_x, ξ_y, ξ_z, |ξ|² of ξ = (v − centre)/L, each as the powers in its terms.
const INVARIANTS: [&[[usize; 3]]; 5] =
    [&[[0, 0, 0]], &[[1, 0, 0]], &[[0, 1, 0]], &[[0, 0, 1]], &[[2, 0, 0], [0, 2, 0], [0, 0, 2]]];

fn signs(n: usize) -> Vec<f64> {
    (0..n).map(|index| if index.is_multiple_of(2) { 1.0 } else { -1.0 }).collect()
}

fn filter_row(row: &mut [f64], signs: &[f64]) {
    let amplitude = sums(row, signs, |value, sign| [value * sign])[0] / row.len() as f64;
    zip2(row, signs, move |value, sign| *value -= sign * amplitude);
}

/// The mean of some rows with alternating signs, in the columns from `first` on.
fn alternate(rows: &[f64], width: usize, first: usize, amplitudes: &mut [f64]) {
    let share = (width as f64) / rows.len() as f64;
    for pair in rows.chunks_exact(2 * width) {
        zip3(amplitudes, &pair[first..], &pair[width + first..], move |amplitude, even, odd| {
            *amplitude += share * (even - odd)
        });
    }
}

fn subtract_alternating(pair: &mut [f64], amplitudes: &[f64]) {
    let (even, odd) = pair.split_at_mut(amplitudes.len());
    zip2(even, amplitudes, |value, amplitude| *value -= amplitude);
    zip2(odd, amplitudes, |value, amplitude| *value += amplitude);
}

/// Applies `prepare` to each row, given its number, and then Π, which removes every mode that is the
/// Nyquist mode along some axis. Returns the sum of what `prepare` does.
fn filter(grid: &Grid, field: &mut [f64], prepare: impl Fn(usize, &mut [f64]) -> f64 + Sync) -> f64 {
    let n = grid.n();
    let slab = grid.points() / grid.n();
    let signs = signs(grid.n());
    let [sum] = parallel::total(field.par_chunks_mut(slab).enumerate().with_min_len(grain(slab)).map(|(x, rows)| {
        let mut sum = 0.0;
        for (row, number) in rows.chunks_exact_mut(n).zip(x * slab / n..) {
            sum += prepare(number, row);
            filter_row(row, &signs);
        }
        if slab > n {
            let mut amplitudes = vec![0.0; n];
            alternate(rows, n, 0, &mut amplitudes);
            for pair in rows.chunks_exact_mut(2 * n) {
                subtract_alternating(pair, &amplitudes);
            }
        }
        [sum]
    }));
    let mut amplitudes = vec![0.0; slab];
    let width = grain(n).max(256);
    amplitudes.par_chunks_mut(width).enumerate().for_each(|(index, part)| alternate(field, slab, index * width, part));
    field
        .par_chunks_mut(2 * slab)
        .with_min_len(grain(2 * slab))
        .for_each(|pair| subtract_alternating(pair, &amplitudes));
    sum
}

/// Π alone.
pub(crate) fn remove_nyquist(grid: &Grid, field: &mut [f64]) {
    filter(grid, field, |_, _| 0.0);
}

/// Removes Nyquist modes and spurious moments on the nodes of a grid, in any box.
#[derive(Clone)]
pub(crate) struct ConservationProjector {
    grid: Grid,
    /// 1, ξ and ξ², and Π of them. Each φ is a sum of functions of one axis, so Π acts on those.
    plain: [Vec<f64>; 3],
    filtered: [Vec<f64>; 3],
    /// Filtered i times plain j, at 3i + j.
    pairs: [Vec<f64>; 9],
}

impl ConservationProjector {
    pub fn new(grid: &Grid) -> Self {
        let plain = powers(grid, grid.half_width());
        let mut filtered = plain.clone();
        for function in filtered.iter_mut() {
            filter_row(function, &signs(grid.n()));
        }
        let pairs = std::array::from_fn(|at| filtered[at / 3].iter().zip(&plain[at % 3]).map(|(a, b)| a * b).collect());
        Self { grid: *grid, plain, filtered, pairs }
    }

    fn moments(&self, field: &[f64], basis: &[Vec<f64>; 3]) -> [f64; 5] {
        let sums = products(&self.grid, field, basis, |value| value);
        INVARIANTS.map(|terms| terms.iter().map(|&[x, y, z]| sums[x][y][z]).sum())
    }

    /// Replaces `values` with Π(scale·values − share·Σ λ_i |f| φ_i), for the λ with which Π of that sum
    /// has the moments `excess`. Returns the sum's ℓ1 norm over that of f.
    fn correct(&self, f: &[f64], excess: [f64; 5], values: &mut [f64], scale: f64, share: f64) -> f64 {
        // Π is symmetric, so ∫ φ_i Π(|f| φ_j) = ∫ Πφ_i |f| φ_j.
        let n = self.grid.n();
        let three = self.grid.dim() == 3;
        let weights = products(&self.grid, f, &self.pairs, f64::abs);
        let size = weights[0][0][0];
        let term = |a: &[usize; 3], b: &[usize; 3]| weights[3 * a[0] + b[0]][3 * a[1] + b[1]][3 * a[2] + b[2]];
        let mut matrix = Mat::from_fn(5, 5, |i, j| {
            INVARIANTS[i].iter().flat_map(|a| INVARIANTS[j].iter().map(move |b| term(a, b))).sum::<f64>()
        });
        if !three {
            matrix[(3, 3)] = size;
        }
        let solution = matrix.partial_piv_lu().solve(Mat::from_fn(5, 1, |i, _| excess[i]));
        let along = |axis: usize| -> Vec<f64> {
            self.plain[1]
                .iter()
                .zip(&self.plain[2])
                .map(|(first, second)| solution[(1 + axis, 0)] * first + solution[(4, 0)] * second)
                .collect()
        };
        let [x, y, z] = [0, 1, 2].map(along);
        let moduli = filter(&self.grid, values, |row, values| {
            let (level, last) = if three { (x[row / n] + y[row % n], &z) } else { (x[row], &y) };
            let level = level + solution[(0, 0)];
            let f = &f[row * n..][..n];
            zip3(values, f, last, move |value, f, last| *value = scale * *value - share * f.abs() * (level + last));
            sums(f, last, |f, last| [(f * (level + last)).abs()])[0]
        });
        moduli * self.grid.cell_volume() / size
    }

    /// Scales a change to f, removes its Nyquist modes, and if `conserving` its mass, momentum and energy.
    /// Returns the size of that correction over the size of f.
    pub fn project(&self, f: &[f64], change: &mut [f64], scale: f64, conserving: bool) -> f64 {
        let excess = self.moments(change, &self.filtered).map(|moment| scale * moment);
        self.correct(f, excess, change, scale, f64::from(conserving))
    }

    /// The state without its Nyquist modes, and with the mass, momentum and energy that it had.
    pub fn prepare(&self, sampled: &[f64]) -> Vec<f64> {
        let mut f = sampled.to_vec();
        let mut smooth = sampled.to_vec();
        remove_nyquist(&self.grid, &mut smooth);
        let excess =
            self.moments(&parallel::combine([&smooth, sampled], |[smooth, sampled]| smooth - sampled), &self.plain);
        self.correct(&smooth, excess, &mut f, 1.0, 1.0);
        f
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fft::field::FieldFft;
    use crate::fft::modes::Modes;
    use crate::physics::max_difference;
    use crate::physics::moments::Moments;

    #[test]
    fn preparing_a_centred_maxwellian_leaves_it_symmetric() {
        let grid = Grid::new(3, 16, 4.5).unwrap();
        let f = ConservationProjector::new(&grid).prepare(&grid.sample(|v| (-0.5 * crate::physics::dot(v, v)).exp()));
        assert_eq!(crate::collision::symmetry::Group::full(3).keeping_field(&grid, &f).order(), 48);
        assert!(max_difference(&Moments::of(&grid, &f).velocity, &[0.0; 3]) < 1e-15);
    }

    proptest! {
        #![proptest_config(crate::seeded(24))]

        #[test]
        fn a_prepared_state_keeps_its_moments_and_loses_its_nyquist_modes(
            dim in 2_usize..=3,
            noise in prop::collection::vec(0.0..1.0, 1000),
        ) {
            let grid = Grid::new(dim, 10, 3.0).unwrap();
            let sampled = &noise[..grid.points()];
            let f = ConservationProjector::new(&grid).prepare(sampled);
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
