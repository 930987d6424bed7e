//! The equilibrium of one cell, with that cell's moments on the grid.
//!
//! It is M = 1/(e^(p·φ) + α), where φ = 1, ξ_x, ξ_y, ξ_z, |ξ|² and ξ = (v − centre)/L. The moments are
//! the gradient of a convex function of p, so Newton's method with damping finds p from anywhere.

use std::f64::consts::PI;

use crate::physics::grid::Grid;
use crate::physics::moments::powers;
use crate::physics::{Vector, add_scaled, dot};
use crate::simd::{vectorised, zip2};

/// One number for each invariant φ: the sums Σ φ·f over the nodes, or the multipliers p of an equilibrium.
///
/// Multipliers whose `energy` is 0 stand for no equilibrium.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct PerInvariant {
    /// The entry for the invariant φ = 1.
    pub mass: f64,
    /// The entries for the invariants φ = ξ, where ξ = (v − centre)/L.
    pub momentum: Vector,
    /// The entry for the invariant φ = |ξ|², where ξ = (v − centre)/L.
    pub energy: f64,
}

impl PerInvariant {
    pub fn from_array([mass, x, y, z, energy]: [f64; 5]) -> Self {
        Self { mass, momentum: [x, y, z], energy }
    }

    pub fn to_array(self) -> [f64; 5] {
        let [x, y, z] = self.momentum;
        [self.mass, x, y, z, self.energy]
    }

    /// self + factor·other.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            mass: self.mass + factor * other.mass,
            momentum: add_scaled(self.momentum, factor, other.momentum),
            energy: self.energy + factor * other.energy,
        }
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::from_array(self.to_array().map(function))
    }

    fn dot(self, other: Self) -> f64 {
        self.to_array().iter().zip(other.to_array()).map(|(a, b)| a * b).sum()
    }
}

const LANES: usize = 4;
const MAX_ITERATIONS: usize = 60;
/// A step's last act gives f its exact moments, so M need only have them to about this share.
const NEAR_ENOUGH: f64 = 1e-5;

pub(super) struct LocalEquilibrium {
    grid: Grid,
    blocking: f64,
    powers: [Vec<f64>; 3],
    /// All but the first of φ, for each few nodes.
    basis: Vec<[[f64; LANES]; 4]>,
}

/// The Cholesky factor of Σ φ φᵀ·M(1 − αM), by which moments answer to p. At this size a library's
/// allocation would cost more than the sums over a small cell.
#[derive(Clone, Copy)]
pub(super) struct Response {
    factor: [[f64; 5]; 5],
}

impl Response {
    /// `None` for a matrix that is singular to round-off.
    fn new(mut rows: [[f64; 5]; 5]) -> Option<Self> {
        for i in 0..5 {
            for j in 0..=i {
                let rest = rows[i][j] - (0..j).map(|k| rows[i][k] * rows[j][k]).sum::<f64>();
                if i > j {
                    rows[i][j] = rest / rows[j][j];
                } else if rest > 1e-10 * rows[i][i] {
                    rows[i][j] = rest.sqrt();
                } else {
                    return None;
                }
            }
        }
        Some(Self { factor: rows })
    }

    /// The change in p that lowers the moments by `excess`.
    fn solve(&self, excess: PerInvariant) -> PerInvariant {
        let factor = &self.factor;
        let mut x = excess.to_array();
        for i in 0..5 {
            x[i] = (x[i] - (0..i).map(|k| factor[i][k] * x[k]).sum::<f64>()) / factor[i][i];
        }
        for i in (0..5).rev() {
            x[i] = (x[i] - (i + 1..5).map(|k| factor[k][i] * x[k]).sum::<f64>()) / factor[i][i];
        }
        PerInvariant::from_array(x)
    }
}

/// Σ φ·value.
#[inline(always)]
fn weigh(
    values: &[f64],
    basis: &[[[f64; LANES]; 4]],
    value: impl Fn(f64, &[[f64; LANES]; 4], usize) -> f64,
) -> [f64; 5] {
    let mut sums = [[0.0; LANES]; 5];
    for (values, phi) in values.as_chunks::<LANES>().0.iter().zip(basis) {
        let mut own = [0.0; LANES];
        for lane in 0..LANES {
            own[lane] = value(values[lane], phi, lane);
            sums[0][lane] += own[lane];
        }
        for k in 0..4 {
            for lane in 0..LANES {
                sums[k + 1][lane] += own[lane] * phi[k][lane];
            }
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}

impl LocalEquilibrium {
    pub fn new(grid: &Grid, blocking: f64) -> Self {
        let powers = powers(grid, grid.half_width());
        let nodes = grid.indices().collect::<Vec<_>>();
        let phi = |node: [usize; 3], k: usize| {
            node.get(k).map_or_else(|| node.iter().map(|&index| powers[2][index]).sum(), |&index| powers[1][index])
        };
        let basis = nodes
            .as_chunks::<LANES>()
            .0
            .iter()
            .map(|nodes| std::array::from_fn(|k| nodes.map(|node| phi(node, k))))
            .collect();
        Self { grid: *grid, blocking, powers, basis }
    }

    pub fn moments(&self, f: &[f64]) -> PerInvariant {
        let sums = vectorised(
            #[inline(always)]
            || {
                weigh(
                    f,
                    &self.basis,
                    #[inline(always)]
                    |f, _, _| f,
                )
            },
        );
        PerInvariant::from_array(sums)
    }

    /// Writes M. Returns whether it is a gas at every node, which that of bosons may fail to be.
    fn sample(&self, p: PerInvariant, out: &mut [f64]) -> bool {
        let n = self.grid.n();
        let dim = self.grid.dim();
        let blocking = self.blocking;
        let level = p.mass / dim as f64;
        let along = |axis: usize| -> Vec<f64> {
            self.powers[1]
                .iter()
                .zip(&self.powers[2])
                .map(|(xi, square)| (-level - p.momentum[axis] * xi - p.energy * square).exp())
                .collect()
        };
        let factors: Vec<Vec<f64>> = (0..dim).map(along).collect();
        for (row, out) in out.chunks_exact_mut(n).enumerate() {
            let rest = if dim == 2 { factors[0][row] } else { factors[0][row / n] * factors[1][row % n] };
            zip2(out, &factors[dim - 1], move |out, last| *out = rest * last / (1.0 + blocking * rest * last));
        }
        let peak: f64 = factors.iter().map(|factors| crate::simd::largest(factors)).product();
        peak.is_finite() && 1.0 + blocking * peak > 0.0
    }

    fn response(&self, m: &[f64]) -> Option<Response> {
        let blocking = self.blocking;
        let basis = self.basis.as_slice();
        let mut rows = [[0.0; 5]; 5];
        vectorised(
            #[inline(always)]
            || {
                rows[0] = weigh(
                    m,
                    basis,
                    #[inline(always)]
                    |m, _, _| m - blocking * m * m,
                );
                for k in (0..4).filter(|&k| k != 2 || self.grid.dim() == 3) {
                    rows[k + 1] = weigh(
                        m,
                        basis,
                        #[inline(always)]
                        |m, phi, lane| (m - blocking * m * m) * phi[k][lane],
                    );
                }
            },
        );
        if self.grid.dim() == 2 {
            rows[3][3] = rows[0][0];
        }
        Response::new(rows)
    }

    /// The p of the Maxwellian with these moments, thinned if bosons could not have it.
    fn guess(&self, moments: PerInvariant) -> PerInvariant {
        let dim = self.grid.dim() as f64;
        let mean = moments.momentum.map(|component| component / moments.mass);
        let drift = dot(mean, mean);
        let steepness = 0.5 * dim / (moments.energy / moments.mass - drift);
        let mut peak = moments.mass * (4.0 * steepness / PI / self.grid.n().pow(2) as f64).powf(0.5 * dim);
        if self.blocking < 0.0 {
            peak /= 1.0 - self.blocking * peak;
        }
        let momentum = mean.map(|mean| -2.0 * steepness * mean);
        PerInvariant { mass: steepness * drift - peak.ln(), momentum, energy: steepness }
    }

    /// Newton's method, from `p`.
    fn iterate(&self, target: PerInvariant, p: &mut PerInvariant, out: &mut [f64]) -> Option<Response> {
        let mut step = PerInvariant::default();
        for _ in 0..MAX_ITERATIONS {
            if !self.sample(*p, out) {
                // The last step went past the pole of bosons, so half of it is taken back.
                step = step.map(|step| 0.5 * step);
                if step == PerInvariant::default() {
                    return None;
                }
                *p = p.plus(-1.0, step);
                continue;
            }
            let excess = self.moments(out).plus(-1.0, target);
            let response = self.response(out)?;
            step = response.solve(excess);
            let size = (step.dot(excess) / response.factor[0][0].powi(2)).abs().sqrt();
            step = step.map(|step| step / size.max(1.0));
            *p = p.plus(1.0, step);
            if size < NEAR_ENOUGH {
                return (p.energy > 0.0).then_some(response);
            }
        }
        None
    }

    /// Writes the equilibrium that has these moments, starting from the `p` of an earlier one. Where there is none, it
    /// and `p` are zero.
    pub fn fit(&self, target: PerInvariant, p: &mut PerInvariant, out: &mut [f64]) -> Option<Response> {
        let mut response = None;
        if target.mass > 0.0 && p.energy > 0.0 {
            response = self.iterate(target, p, out);
        }
        if target.mass > 0.0 && response.is_none() {
            *p = self.guess(target);
            if p.energy > 0.0 {
                response = self.iterate(target, p, out);
            }
        }
        if response.is_none() {
            *p = PerInvariant::default();
            out.fill(0.0);
        }
        response
    }

    /// Gives f these moments, by a change that is the difference of two equilibria near `m`.
    pub fn restore(&self, f: &mut [f64], target: PerInvariant, m: &[f64], response: &Response) {
        let p = response.solve(target.plus(-1.0, self.moments(f))).to_array();
        let blocking = self.blocking;
        vectorised(
            #[inline(always)]
            || {
                for ((f, m), [x, y, z, square]) in
                    f.as_chunks_mut::<LANES>().0.iter_mut().zip(m.as_chunks::<LANES>().0).zip(&self.basis)
                {
                    for lane in 0..LANES {
                        let change = p[0] + p[1] * x[lane] + p[2] * y[lane] + p[3] * z[lane] + p[4] * square[lane];
                        f[lane] += (m[lane] - blocking * m[lane] * m[lane]) * change;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::physics::equilibrium::Equilibrium;
    use crate::physics::gas::{Gas, Statistics};
    use crate::physics::relative_error;

    proptest! {
        #![proptest_config(crate::seeded(48))]

        #[test]
        fn an_equilibrium_is_found_again_from_its_moments(dim in 2_usize..=3, bose: bool, share in 0.0..1.0_f64, temperature in 0.7..1.3, drift in -1.0..1.0) {
            let gas = if bose { Gas::new(Statistics::Bose, 2.8 * share) } else { Gas::new(Statistics::Fermi, 7.0 * share) };
            let grid = Grid::new(dim, 24, 8.0).unwrap().with_box([0.2, 0.0, 0.0], 8.0);
            let f = Equilibrium::from_temperature(gas, dim, 1.0, temperature).unwrap().sample(&grid, [drift, 0.3, 0.0]);
            let local = LocalEquilibrium::new(&grid, gas.blocking(dim));
            let mut m = f.clone();
            let fit = local.fit(local.moments(&f), &mut PerInvariant::default(), &mut m).unwrap();
            let mut restored = m.clone();
            local.restore(&mut restored, local.moments(&f), &m, &fit);
            prop_assert!(relative_error(&local.moments(&restored).to_array(), &local.moments(&f).to_array()) < 1e-14);
            prop_assert!(relative_error(&restored, &f) < 1e-5);
        }
    }
}
