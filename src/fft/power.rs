//! How much of a real field lies in its highest modes.

use num_complex::Complex64 as Complex;
use rayon::prelude::*;

use super::modes::wave_number;
use super::rows::{RowFft, gather, zeros};
use crate::physics::grid::Grid;
use crate::physics::parallel::grain;
use crate::simd::zip2;

/// Columns that are transformed together.
const STRIP: usize = 4;

#[derive(Clone)]
pub(crate) struct Power {
    fft: RowFft<f64>,
    /// For each x, the transform along the other axes, for the last axis's wave numbers from 0 up.
    held: Vec<Complex>,
}

impl Power {
    pub fn new(n: usize) -> Self {
        Self { fft: RowFft::new(n), held: Vec::new() }
    }

    /// The share of the ℓ2 norm in modes whose wave number reaches `cut` on some axis. Unless `along_x`,
    /// the other axes stand for that one.
    pub fn share_beyond(&mut self, grid: &Grid, field: &[f64], cut: f64, along_x: bool) -> f64 {
        let n = grid.n();
        let slab = grid.points() / grid.n();
        let rows = slab / n;
        let kept = (n / 2 + 1).next_multiple_of(STRIP);
        let width = kept * rows;
        let plans = &self.fft;
        let pitch = width + 2 * STRIP;
        self.held.resize(n * pitch, Complex::default());
        let workspace = |length: usize| (plans.clone(), zeros(length), zeros(length));
        let slabs = self.held.par_chunks_mut(pitch).zip(field.par_chunks(slab)).with_min_len(grain(slab));
        slabs.for_each_init(
            || workspace(slab),
            |(fft, values, modes), (held, field)| {
                zip2(values, field, |value, f| *value = f.into());
                fft.forward(values, modes);
                if rows == 1 {
                    return held[..kept].copy_from_slice(&modes[..kept]);
                }
                gather(n, modes, n, &mut values[..width]);
                fft.forward(&mut values[..width], &mut held[..width]);
            },
        );

        let is_high = |index: usize| wave_number(index, n).abs() >= cut;
        let low = (0..n / 2).take_while(|&index| !is_high(index)).count();
        let strips = (0..width / STRIP).into_par_iter().with_min_len(grain(STRIP * n));
        let sums = strips.map_init(
            || workspace(STRIP * n),
            |(fft, values, modes), strip| {
                gather(n, &self.held[strip * STRIP..], pitch, values);
                fft.forward(values, modes);
                let mut sums = [0.0; 2];
                for (column, modes) in (strip * STRIP..).zip(modes.chunks(n)) {
                    let last = column / rows;
                    let middle = column % rows;
                    if last >= n / 2 || middle == n / 2 {
                        continue;
                    }
                    let power = |modes: &[Complex]| modes.iter().map(Complex::norm_sqr).sum::<f64>();
                    let inner = power(&modes[..low]) + power(&modes[n + 1 - low..]);
                    let outer = power(&modes[low..n / 2]) + power(&modes[n / 2 + 1..=n - low]);
                    // The modes of negative wave number are the conjugates of these.
                    let copies = if last == 0 { 1.0 } else { 2.0 };
                    sums[0] += copies
                        * if is_high(last) || is_high(middle) { inner + outer } else { f64::from(along_x) * outer };
                    sums[1] += copies * (inner + outer);
                }
                sums
            },
        );
        let [high, all] = sums.collect::<Vec<_>>().iter().fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        (high / all * grid.dim() as f64 / (grid.dim() - usize::from(!along_x)) as f64).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_on_any_axis_count_by_their_amplitudes() {
        for (dim, n) in [(2, 16), (2, 30), (3, 16), (3, 10)] {
            let grid = Grid::new(dim, n, std::f64::consts::PI).unwrap();
            let high = (n / 2 - 1) as f64;
            for axis in 0..dim {
                let field = grid
                    .sample(|v| 1.0 + (v[0] - 2.0 * v[1]).sin() + 0.5 * (high * v[axis] + v[(axis + 1) % dim]).cos());
                let share = Power::new(n).share_beyond(&grid, &field, 0.375 * n as f64, true);
                assert!((share * share - 0.125 / 1.625).abs() < 1e-14, "{dim}D, n = {n}, axis {axis}: {share}");
            }
        }
    }
}
