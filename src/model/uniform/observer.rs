//! The diagnostics of a field.

use crate::fft::power::Power;
use crate::model::Outline;
use crate::model::diagnostics::{Diagnostics, core_radius, high_wave_number};
use crate::model::sizes::Sizes;
use crate::model::state::State;
use crate::physics::equilibrium::Equilibrium;
use crate::physics::grid::Grid;
use crate::physics::moments::{Moments, near_edge};
use crate::physics::{Vector, difference, squared_distance};

/// The mass of a field within the core around `velocity`.
pub(in crate::model) fn core_mass(grid: &Grid, f: &[f64], limit: &Equilibrium, velocity: Vector) -> f64 {
    let (middle, radius) = (difference(velocity, grid.centre()), core_radius(limit) * (1.0 + 5e-10));
    let [low, high] = [-radius, radius].map(|reach| grid.nearest_node(velocity.map(|component| component + reach)));
    let depth = if grid.dim() == 3 { low[2]..=high[2] } else { grid.n() / 2..=grid.n() / 2 };
    let rows = (low[0]..=high[0]).flat_map(|x| (low[1]..=high[1]).map(move |y| (x, y)));
    let nodes = rows.flat_map(|(x, y)| depth.clone().map(move |z| [x, y, z]));
    let inside = nodes.filter(|node| squared_distance(node.map(|index| grid.offset(index)), middle) <= radius * radius);
    inside.fold(0.0, |sum, node| sum + f[grid.position(node)]) * grid.cell_volume()
}

/// Holds the limit state, sampled on the latest box.
pub(super) struct Observer {
    limit: Equilibrium,
    velocity: Vector,
    blocking: f64,
    grid: Grid,
    sampled: Vec<f64>,
    power: Power,
}

impl Observer {
    pub fn new(outline: &Outline, blocking: f64) -> Self {
        let (limit, velocity, grid) = (outline.limit, outline.moments.velocity, outline.grid);
        Self { limit, velocity, blocking, grid, sampled: limit.sample(&grid, velocity), power: Power::new(grid.n()) }
    }

    pub fn measure(&mut self, state: &State, correction: f64) -> Diagnostics {
        let State { grid, f, .. } = state;
        if *grid != self.grid {
            (self.grid, self.sampled) = (*grid, self.limit.sample(grid, self.velocity));
        }
        let ((moments, stress), sizes) = (Moments::with_stress(grid, f), Sizes::of(f, &self.sampled, self.blocking));
        let [norms, distances] = sizes.norms(grid.cell_volume());
        Diagnostics {
            step: state.step,
            t: state.t,
            dt: state.last_dt,
            grid: *grid,
            moments,
            stress,
            entropy: sizes.entropy * grid.cell_volume(),
            inadmissible_mass: sizes.inadmissible * grid.cell_volume(),
            norms,
            distances,
            min_f: sizes.least,
            max_f: sizes.most,
            central_f: f[grid.position(grid.nearest_node(self.velocity))],
            core_mass: core_mass(grid, f, &self.limit, self.velocity),
            correction,
            nyquist_share: self.power.share_beyond(grid, f, high_wave_number(grid), true),
            // The sum is signed, so that the ripples of a coarse grid cancel in it.
            edge_share: (near_edge(grid, f, |f| f) / moments.mass).abs(),
            graded: None,
            slab: None,
        }
    }
}
