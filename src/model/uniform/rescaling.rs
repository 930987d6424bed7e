//! The box that follows the gas (Mouton & Rey, section 3).
//!
//! With v = c + Wξ and G = W^d f, the equation on the fixed box ξ ∈ [−1, 1)^d is
//!
//! ```text
//! ∂G/∂t = W^d·Q(f) + ∇_ξ·((ξ·dW/dt + dc/dt)·G / W).
//! ```
//!
//! A step first fixes where the box ends, from the moments of an Euler step. On the way c and
//! ω ∝ 1/W move linearly. That is the paper's scheme for Euler, and as the path is then a given
//! smooth one, the Runge–Kutta methods keep their order.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use crate::error::{Result, bad_input};
use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::fft::rows::zeros;
use crate::model::state::Auxiliary;
use crate::physics::equilibrium::{Equilibrium, Regime};
use crate::physics::grid::Grid;
use crate::physics::moments::powers;
use crate::physics::{Vector, add_scaled, difference, dot};
use crate::settings::values::Rescale;

/// 1/ω: the half-width of the box over L.
pub(super) fn stretch(mode: Rescale, limit: &Equilibrium, velocity: Vector) -> Result<f64> {
    match (mode, limit.temperature) {
        (Rescale::Off, _) => Ok(1.0),
        (Rescale::Thermal, _) => Ok(limit.spread().sqrt()),
        // T + |u|²/d, where d = 2e/T.
        (_, Some(t)) if limit.regime == Regime::Classical => {
            Ok((t + dot(velocity, velocity) * t / (2.0 * limit.energy)).powf(-0.5))
        }
        (_, Some(t)) if t > 0.0 => Ok(t.powf(-0.5)),
        _ => Err(bad_input!(
            "--rescale paper needs a positive temperature, which fermions at or above ħ* lack; use --rescale thermal"
        )),
    }
}

/// The motion of the box over one step.
#[derive(Clone, Copy)]
pub(super) struct BoxPath {
    pub from: Grid,
    pub to: Grid,
    pub dt: f64,
}

impl BoxPath {
    pub fn is_still(&self) -> bool {
        self.from == self.to
    }

    /// The box at a fraction of the step.
    pub fn at(&self, fraction: f64) -> Grid {
        if self.is_still() || fraction == 1.0 {
            return self.to;
        }
        let centre = add_scaled(self.from.centre(), fraction, difference(self.to.centre(), self.from.centre()));
        self.from.with_box(centre, 1.0 / ((1.0 - fraction) / self.from.half_width() + fraction / self.to.half_width()))
    }

    /// G/f at a fraction of the step, with G = f at its start.
    fn volume(&self, fraction: f64) -> f64 {
        (self.at(fraction).half_width() / self.from.half_width()).powi(self.from.dim() as i32)
    }

    /// f from G.
    pub fn physical(&self, fraction: f64, rescaled: &[f64]) -> Vec<f64> {
        let volume = self.volume(fraction);
        rescaled.iter().map(|g| g / volume).collect()
    }

    /// ∂G/∂t, from G and the collisions' ∂f/∂t. The divergence is spectral.
    pub fn rate(&self, fraction: f64, rescaled: &[f64], mut collisions: Vec<f64>, fft: &mut FieldFft) -> Vec<f64> {
        if self.is_still() {
            return collisions;
        }
        let grid = self.at(fraction);
        let width = grid.half_width();
        let growth = width * (1.0 / self.from.half_width() - 1.0 / self.to.half_width()) / self.dt;
        let shift = difference(self.to.centre(), self.from.centre());
        let modes = Modes::new(&grid);
        let mut divergence = zeros::<f64>(grid.points());
        for axis in 0..grid.dim() {
            let offsets = &powers(&grid, 1.0)[1];
            let speed = |node: [usize; 3]| (growth * offsets[node[axis]] + shift[axis] / self.dt) / width;
            let flux: Vec<f64> = grid.indices().zip(rescaled).map(|(node, g)| speed(node) * g).collect();
            let mut spectrum = fft.coefficients(&flux);
            modes.each(&mut spectrum, |k, mode| *mode *= Complex::new(0.0, PI * k[axis]));
            for (sum, term) in divergence.iter_mut().zip(spectrum) {
                *sum += term;
            }
        }
        let volume = self.volume(fraction);
        for (rate, drift) in collisions.iter_mut().zip(fft.synthesise(&divergence)) {
            *rate = volume * *rate + drift;
        }
        collisions
    }
}

/// The name under which a state's auxiliary values hold its box: the half-width, and then the centre.
const BOX: &str = "box";

pub(crate) fn store_box(grid: &Grid, auxiliary: &mut Auxiliary) {
    let [x, y, z] = grid.centre();
    auxiliary.set(BOX, vec![grid.half_width(), x, y, z]);
}

/// The nodes of `first` in the box that a state holds, or as they are if it holds none.
pub(super) fn stored_box(first: &Grid, auxiliary: &Auxiliary) -> Grid {
    match *auxiliary.get(BOX) {
        [half_width, x, y, z] => first.with_box([x, y, z], half_width),
        _ => *first,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::initial::{Shape, test_mixture};
    use crate::physics::relative_error;
    use crate::settings::values::Stepper;

    /// How far f changes while the box swells by a third and drifts, with no collisions.
    fn change(dim: usize, stepper: Stepper, steps: usize) -> f64 {
        let shape = Shape::Maxwellians(test_mixture(dim, 1.0));
        let sample = |grid: Grid| grid.sample(|v| shape.density(dim, v));
        let base = Grid::new(dim, 48, 1.0).unwrap();
        let prescribed = |t: f64| {
            let centre = [0.8 * t, -0.5 * t * t, if dim == 3 { 0.3 * t } else { 0.0 }];
            base.with_box(centre, 7.0 / (1.0 - 0.3 * t.sin()))
        };
        let dt = 1.0 / steps as f64;
        let mut fft = FieldFft::new(&base);
        let mut f = sample(prescribed(0.0));
        for step in 0..steps {
            let path = BoxPath { from: prescribed(step as f64 * dt), to: prescribed((step + 1) as f64 * dt), dt };
            let mut rate = |fraction: f64, g: &[f64]| Ok(path.rate(fraction, g, vec![0.0; g.len()], &mut fft));
            let first = rate(0.0, &f).unwrap();
            f = path.physical(1.0, &stepper.advance(&f, &first, dt, &mut rate).unwrap().y);
        }
        relative_error(&f, &sample(prescribed(1.0)))
    }

    #[test]
    fn a_moving_box_leaves_the_physical_state_alone_to_the_order_of_the_stepper() {
        for (stepper, order, bound) in [
            (Stepper::Euler, 1.0, 2e-2),
            (Stepper::Ssprk2, 2.0, 2e-4),
            (Stepper::Ssprk3, 3.0, 2e-6),
            (Stepper::Etdrk3, 3.0, 2e-6),
        ] {
            let coarse = change(2, stepper, 50);
            let fine = change(2, stepper, 100);
            assert!(fine < bound, "{stepper:?}: {fine:e}");
            assert!(((coarse / fine).log2() - order).abs() < 0.15, "{stepper:?}: {coarse:e}, {fine:e}");
        }
        assert!(change(3, Stepper::Ssprk3, 40) < 3e-5);
    }
}
