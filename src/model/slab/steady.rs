//! When a slab counts as steady.

use std::f64::consts::PI;

use super::mixing::MEMORY;
use super::model::{LOW_MOMENTS, Slab};
use super::start::Spread;
use crate::memory;
use crate::model::approach::{Approach, Scales};
use crate::model::state::State;
use crate::physics::{max_difference, max_norm};
use crate::settings::slab::Boundary;
use crate::settings::values::Switch;
use crate::settings::{Key, Note, Settings};

const MIN_WINDOW_STEPS: f64 = 8.0;

/// In a potential the cells differ even at rest, which drives nothing. This share of their difference still counts, so that
/// a gas which starts at rest is not held to the small drift that its grid gives it.
const SHARE_IN_POTENTIAL: f64 = 1e-3;

/// A harmonic well 2 kT deep between diffuse walls takes about this many collision times, times its bottleneck, to follow
/// their temperature.
const COLLISIONS_TO_UNBIND: f64 = 10.0;

/// A cell with less than this share of the mass is taken to have this much, since its own is mostly noise.
const THINNEST: f64 = 1e-8;

/// How far apart the walls are in velocity and in temperature, relative to the gas's.
pub(super) fn wall_drive(walls: &[Spread], thermal_square: f64) -> f64 {
    let [left, right] = walls else { return 0.0 };
    let shear = max_difference(&left.velocity, &right.velocity) / thermal_square.sqrt();
    shear.max((left.square - right.square).abs() / thermal_square)
}

/// Whether a run solves for its steady state. Without a diffuse wall there may be many, and only the transient tells which.
pub(super) fn choose_mixing(
    settings: &mut Settings,
    boundaries: [Boundary; 2],
    values: usize,
    notes: &mut Vec<Note>,
) -> bool {
    if settings.steady.is_none() || !boundaries.contains(&Boundary::Diffuse) {
        settings.drop_unused(&[Key::accelerate], "it needs --steady and a diffuse wall", notes);
        return false;
    }
    // A run of an earlier format goes on as it began. Each state has its memory, and a checkpoint copies that once more.
    let is_watched = settings.has(Key::snapshot_times)
        || settings.has(Key::snapshot_every)
        || (settings.model.is_none() && settings.is_resolved());
    let fits = (3 * MEMORY * size_of::<f64>() * values) as u64 <= memory::available() / 2;
    *settings.accelerate.get_or_insert(if fits && !is_watched { Switch::On } else { Switch::Off }) == Switch::On
}

impl Slab {
    /// The time of flight 1/(k·√θ) of the longest wave, k = π/length, at the thermal speed √θ.
    pub fn flight_time(&self) -> f64 {
        self.extent.length / (PI * self.gas.limit.spread().sqrt())
    }

    /// The longest that a disturbance can take to cross the slab: in flight, or by diffusion unless it can flow out.
    fn slowest_time(&self) -> f64 {
        let flight = self.flight_time();
        if self.boundaries.contains(&Boundary::Open) {
            flight
        } else {
            flight + flight * flight * self.gas.collision_rate
        }
    }

    /// The time in which atoms that a potential binds exchange their energy with those that can leave it, which they do
    /// only by collisions. It is 0 with no potential or no collisions.
    pub fn unbinding_time(&self) -> f64 {
        if self.terms.force.is_some() && self.terms.collides() {
            COLLISIONS_TO_UNBIND / self.gas.collision_rate
        } else {
            0.0
        }
    }

    /// How many times longer the gas takes to settle where a potential thins it: at a barrier between two wells, or at a wall
    /// far above the bottom. All that lies on the lighter side of a cell must pass through that cell's density.
    pub fn bottleneck(&self, moments: &[[f64; LOW_MOMENTS]]) -> f64 {
        if self.terms.force.is_none() {
            return 1.0;
        }
        let total: f64 = moments.iter().map(|cell| cell[0]).sum();
        let exchanges = self.boundaries.map(|end| matches!(end, Boundary::Diffuse | Boundary::Open));
        let mut on_the_left = 0.0;
        let mut worst = 1_f64;
        for &[density, ..] in moments {
            let sides = [on_the_left, total - on_the_left - density];
            let [left, right] = [0, 1].map(|side| if exchanges[side] { total } else { sides[side] });
            worst = worst.max(left.min(right) / (moments.len() as f64 * density.max(THINNEST * total)));
            on_the_left += density;
        }
        worst
    }

    /// The moments that must settle, over the highest density; and the size of what drives them.
    ///
    /// The drive is the most by which the walls differ, the cells differ, or a cell differs from its start.
    pub fn watched(&self, f: &[f64]) -> (Vec<f64>, Scales) {
        let now = self.low_moments(f);
        let first = self.first_moments.get_or_init(|| self.low_moments(&self.initial));
        let densest = max_norm(now.iter().map(|cell| cell[0]));
        let between_cells = max_norm(now.iter().map(|cell| max_difference(cell, &now[0])));
        let since_start = max_difference(now.as_flattened(), first.as_flattened());
        let between_cells = if self.terms.force.is_some() { SHARE_IN_POTENTIAL * between_cells } else { between_cells };
        let drive = self.wall_drive.max(between_cells.max(since_start) / densest);
        let slowest_time = (self.slowest_time() + self.unbinding_time()) * self.bottleneck(&now);
        let watched = now.into_flattened().into_iter().map(|moment| moment / densest).collect();
        (watched, Scales { drive, slowest_time, least_distance: 0.0 })
    }

    pub fn watch_approach(&self, state: &mut State) {
        if Approach::is_due(state, MIN_WINDOW_STEPS) {
            let (watched, scales) = self.watched(&state.y);
            Approach::update(state, watched, &scales);
        }
    }
}
