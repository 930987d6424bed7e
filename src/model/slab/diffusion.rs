//! The slow modes of a dense gas between walls, in which shear and heat diffuse.
//!
//! A round of steps moves each of them a known small share of its way. Taking it the rest of the way at once is the
//! synthetic step of Su, Zhu, Wang, Zhang & Wu (2020). It vanishes at a steady state, so rough coefficients will do.

use std::f64::consts::PI;

use super::local::PerInvariant;
use super::model::LOW_MOMENTS;
use super::model::Slab;
use crate::physics::{add_scaled, dot, max_norm};
use crate::settings::slab::Boundary;

/// A slab is dense from this many mean free paths on.
const MIN_PATHS: f64 = 20.0;

/// The diffusivities of shear along y and z, and of heat, in units of θ/ν. They are a little high, which errs on the
/// side of too short a step.
const DIFFUSIVITIES: [f64; 3] = [2.0, 2.0, 3.5];

/// The most modes that are taken. Higher ones die within a few rounds.
const MAX_MODES: usize = 24;

/// u_y, u_z, and the ln T that the gas would have at a fixed pressure, from a cell's low moments.
fn slow_fields(moments: &[f64; LOW_MOMENTS], dim: f64) -> [f64; 3] {
    let density = moments[0];
    let velocity = [1, 2, 3].map(|index| moments[index] / density);
    let spread = (moments[4..7].iter().sum::<f64>() / density - dot(velocity, velocity)) / dim;
    [velocity[1], velocity[2], (0.5 * dim * spread.ln() - density.ln()) / (0.5 * dim + 1.0)]
}

impl Slab {
    pub fn is_dense(&self) -> bool {
        self.extent.length * self.gas.collision_rate > MIN_PATHS * self.gas.limit.spread().sqrt()
    }

    /// What is still to come of each cell's slow fields, if they changed by so much in a duration.
    fn remaining_changes(&self, changes: &[[f64; 3]], duration: f64) -> Vec<[f64; 3]> {
        let cells = changes.len();
        let spread = self.gas.limit.spread();
        // A mode has a node at a wall or an open end, and a crest at a mirror.
        let [left, right] = self.boundaries.map(|end| f64::from(end == Boundary::Specular));
        let mut remaining = vec![[0.0; 3]; cells];
        for mode in 1..=MAX_MODES.min(cells / 2) {
            let half_waves = mode as f64 - 0.5 * (left + right);
            let wave = |cell: usize| (PI * (half_waves * (cell as f64 + 0.5) / cells as f64 + 0.5 * left)).sin();
            let k = PI * half_waves / self.extent.length;
            // The upwind values of the streaming damp short waves too.
            let numerical_damping = spread.sqrt() * k * (k * self.extent.width()).powi(5) / 60.0;
            for (field, diffusivity) in DIFFUSIVITIES.into_iter().enumerate() {
                let rate = diffusivity * spread / self.gas.collision_rate * k * k + numerical_damping;
                let amplitude =
                    (0..cells).map(|cell| changes[cell][field] * wave(cell)).sum::<f64>() * 2.0 / cells as f64;
                for (cell, remaining) in remaining.iter_mut().enumerate() {
                    remaining[field] += amplitude * wave(cell) / (rate * duration).exp_m1();
                }
            }
        }
        remaining
    }

    /// Takes the slow modes to where they are heading, by no more than `longest`. `before` has the low moments of a
    /// duration ago. Returns the size of the whole way.
    pub fn diffuse(
        &self,
        f: &mut Vec<f64>,
        mut equilibria: Vec<PerInvariant>,
        before: &[f64],
        duration: f64,
        longest: f64,
    ) -> f64 {
        let grid = &self.gas.grid;
        let dim = grid.dim() as f64;
        let (now, _) = self.watched(f);
        let change = |(now, before)| add_scaled(slow_fields(now, dim), -1.0, slow_fields(before, dim));
        let changes: Vec<[f64; 3]> = now.as_chunks().0.iter().zip(before.as_chunks().0).map(change).collect();
        let remaining = self.remaining_changes(&changes, duration);
        let size = max_norm(remaining.iter().flatten().copied());
        if !size.is_normal() {
            return size;
        }

        let local = &self.terms.local;
        let share = (longest / size).min(1.0);
        let moments: Vec<PerInvariant> = f.chunks(grid.points()).map(|f| local.moments(f)).collect();
        // Heat thins a cell at a fixed pressure, and the pressure of all then keeps the mass.
        let thinned: Vec<f64> =
            moments.iter().zip(&remaining).map(|(cell, remaining)| cell.mass * (-share * remaining[2]).exp()).collect();
        let mass_ratio = moments.iter().map(|cell| cell.mass).sum::<f64>() / thinned.iter().sum::<f64>();
        let unit = self.gas.limit.spread().sqrt() / grid.half_width();
        let mut settled = vec![0.0; grid.points()];
        let mut moved = f.clone();
        for (cell, f) in moved.chunks_mut(grid.points()).enumerate() {
            let PerInvariant { mass, momentum, energy } = moments[cell];
            let velocity = momentum.map(|component| component / mass);
            let thermal = (energy / mass - dot(velocity, velocity)) * (share * remaining[cell][2]).exp();
            let velocity = add_scaled(velocity, share * unit, [0.0, remaining[cell][0], remaining[cell][1]]);
            let mass = mass_ratio * thinned[cell];
            let target = PerInvariant {
                mass,
                momentum: velocity.map(|component| mass * component),
                energy: mass * (thermal + dot(velocity, velocity)),
            };
            let Some(response) = local.fit(moments[cell], &mut equilibria[cell], &mut settled) else { return f64::NAN };
            local.restore(f, target, &settled, &response);
        }
        *f = moved;
        size
    }
}
