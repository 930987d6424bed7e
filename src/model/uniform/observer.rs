//! The diagnostics of a field.

use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::model::Outline;
use crate::model::diagnostics::{Diagnostics, core_radius};
use crate::model::state::State;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::gas::{entropy_density, is_admissible};
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, integrate};
use crate::physics::{Vector, difference, max_norm, squared_distance};

/// The outer part of the box, or of the spectrum, starts at this share of its extent.
const OUTER: f64 = 0.75;

/// The mass of a field within the core around `velocity`.
pub(super) fn core_mass(grid: &Grid, f: &[f64], limit: &Equilibrium, velocity: Vector) -> f64 {
    let (middle, square) = (difference(velocity, grid.centre()), core_radius(limit).powi(2) * (1.0 + 1e-9));
    integrate(grid, f, |v, f| [if squared_distance(v, middle) <= square { f } else { 0.0 }])[0]
}

fn norms(grid: &Grid, field: &[f64]) -> [f64; 3] {
    let [moduli, squares] = integrate(grid, field, |_, f| [f.abs(), f * f]);
    [moduli, squares.sqrt(), max_norm(field.iter().copied())]
}

fn nyquist_share(grid: &Grid, f: &[f64], fft: &mut FieldFft) -> f64 {
    let (mut high, mut all, cut) = (0.0, 0.0, OUTER * (grid.n() / 2) as f64);
    Modes::new(grid).each(&mut fft.coefficients(f), |k, mode| {
        all += mode.norm_sqr();
        if k.iter().any(|k| k.abs() >= cut) {
            high += mode.norm_sqr();
        }
    });
    (high / all).sqrt()
}

/// Holds the limit state, sampled on the latest box.
pub(super) struct Observer {
    limit: Equilibrium,
    velocity: Vector,
    blocking: f64,
    grid: Grid,
    sampled: Vec<f64>,
}

impl Observer {
    pub fn new(outline: &Outline, blocking: f64) -> Self {
        let (limit, velocity, grid) = (outline.limit, outline.moments.velocity, outline.grid);
        Self { limit, velocity, blocking, grid, sampled: limit.sample(&grid, velocity) }
    }

    pub fn measure(&mut self, state: &State, correction: f64, fft: &mut FieldFft) -> Diagnostics {
        let State { grid, f, .. } = state;
        if *grid != self.grid {
            (self.grid, self.sampled) = (*grid, self.limit.sample(grid, self.velocity));
        }
        let moments = Moments::of(grid, f);
        let inner = OUTER * grid.half_width() * (1.0 + 1e-9);
        // The sum over the edge is signed, so that the ripples of a coarse grid cancel in it.
        let [entropy, inadmissible_mass, edge] = integrate(grid, f, |v, f| {
            let edge = if v.iter().any(|v| v.abs() > inner) { f } else { 0.0 };
            [entropy_density(f, self.blocking), if is_admissible(f, self.blocking) { 0.0 } else { f.abs() }, edge]
        });
        let gap: Vec<f64> = f.iter().zip(&self.sampled).map(|(f, limit)| f - limit).collect();
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: *grid,
            moments,
            stress: moments.stress(grid, f),
            entropy,
            inadmissible_mass,
            norms: norms(grid, f),
            distances: norms(grid, &gap),
            min_f: f.iter().copied().fold(f64::INFINITY, f64::min),
            max_f: f.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            central_f: f[grid.position(grid.nearest_node(self.velocity))],
            core_mass: core_mass(grid, f, &self.limit, self.velocity),
            correction,
            nyquist_share: nyquist_share(grid, f, fft),
            edge_share: (edge / moments.mass).abs(),
            graded: None,
        }
    }
}
