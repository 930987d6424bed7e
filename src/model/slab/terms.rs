//! The terms of a slab's equation, cell by cell. `step.rs` has the symbols.

use rayon::prelude::*;

use super::force::Force;
use super::local::{LocalEquilibrium, PerInvariant, Response};
use super::streaming::Streaming;
use crate::collision::spec::OperatorSpec;
use crate::collision::symmetry::Orbits;
use crate::model::velocity::conservation::{ConservationProjector, remove_nyquist};
use crate::model::velocity::frequency::Frequency;
use crate::physics::grid::Grid;
use crate::physics::parallel::grain;
use crate::physics::{Vector, dot};
use crate::simd;

/// A mode that crosses a cell in a step is stable, when z is 1 or more, only if it decays at this share of μ.
const MIN_DECAY: f64 = 0.1;

/// A mode that decays at less than 2μ is damped, so μ must stay above half of the highest rate.
const MIN_PENALTY_SHARE: f64 = 0.64;

/// A gas whose thermal speed is less than so many spacings of the grid is not resolved, and the run warns of it. Some
/// modes of Q then grow.
const MIN_SPACINGS: f64 = 1.05;

/// The collisions of a thermal particle in one step, from which its cell is a fluid.
const FLUID_COLLISIONS: f64 = 3.0;

/// What it takes to evaluate a slab's transport and collisions. Every thread reads it.
pub(super) struct Terms {
    pub spec: OperatorSpec,
    pub collision_scale: f64,
    pub frequency: Frequency,
    pub local: LocalEquilibrium,
    pub projector: ConservationProjector,
    pub streaming: Streaming,
    pub force: Option<Force>,
    /// The orbits of the nodes under the symmetry that Q is averaged over.
    pub orbits: Option<Orbits>,
    /// 1 at each node in the ball that the box holds, and 0 beyond it; see [`ball`].
    pub ball: Vec<f64>,
    /// The width of a cell, if Q may be left out where the gas is a fluid. Walls and steady states live on its viscosity.
    pub fluid_width: Option<f64>,
}

/// 1 in the ball that the box holds, and 0 beyond it. There Q is mostly ripples, which would stream with
/// all the weight of their speed.
pub(super) fn ball(grid: &Grid) -> Vec<f64> {
    let weight = |offset: Vector| ((1.05 - dot(offset, offset).sqrt() / grid.half_width()) / 0.15).clamp(0.0, 1.0);
    grid.offsets().map(weight).collect()
}

/// What a step knows of one cell.
#[derive(Clone, Copy, Default)]
pub(super) struct CellStep {
    /// The cell's moments at the start of the step.
    pub moments: PerInvariant,
    /// The rates that transport gives the moments at each stage.
    pub flows: [PerInvariant; 3],
    /// The multipliers of M at the start.
    pub first_multipliers: PerInvariant,
    /// The multipliers of the latest equilibrium M.
    pub multipliers: PerInvariant,
    /// How the moments of the equilibrium M answer to its multipliers, at the start of the step.
    /// A cell with no equilibrium has none, and takes plain explicit steps.
    pub response: Option<Response>,
    /// The collision rate of a thermal particle.
    pub thermal_rate: f64,
    pub thermal_speed: f64,
    /// Whether a plain decay takes the place of Q.
    pub skips_q: bool,
    /// The rate μ of the decay −μ·(f − M) that the step takes exactly.
    pub penalty: f64,
}

/// f, its equilibrium M, and Q(M), for every cell.
pub(super) struct Collided<'a> {
    pub f: &'a [f64],
    pub settled: &'a [f64],
    pub q_of_settled: &'a [f64],
}

impl Terms {
    pub fn collides(&self) -> bool {
        self.collision_scale > 0.0
    }

    pub fn blocking(&self) -> f64 {
        self.spec.gas.blocking(self.spec.grid.dim())
    }

    /// Each cell's index, what is known of it, and its part of a field.
    pub fn each_cell<'a>(
        &self,
        cells: &'a mut [CellStep],
        field: &'a mut [f64],
    ) -> impl IndexedParallelIterator<Item = (usize, (&'a mut CellStep, &'a mut [f64]))> + use<'a> {
        let points = self.spec.grid.points();
        cells.par_iter_mut().zip(field.par_chunks_mut(points)).enumerate().with_min_len(grain(8 * points))
    }

    /// One cell's part of a field.
    pub fn cell_of<'a>(&self, field: &'a [f64], cell: usize) -> &'a [f64] {
        let points = self.spec.grid.points();
        &field[cell * points..][..points]
    }

    /// Writes each cell's equilibrium, which is sought from `guesses`, and finds its rates of collision.
    pub fn equilibria(&self, f: &[f64], guesses: &[PerInvariant], settled: &mut [f64]) -> Vec<CellStep> {
        let mut cells = vec![CellStep::default(); guesses.len()];
        if !self.collides() {
            return cells;
        }
        let grid = &self.spec.grid;
        let highest_rate = self.frequency.highest(&self.spec);
        self.each_cell(&mut cells, settled).for_each(|(index, (cell, settled))| {
            let f = self.cell_of(f, index);
            cell.moments = self.local.moments(f);
            cell.first_multipliers = guesses[index];
            cell.response = self.local.fit(cell.moments, &mut cell.first_multipliers, settled);
            cell.multipliers = cell.first_multipliers;

            let mass = grid.cell_volume() * simd::sums(f, f, |f, _| [f.abs()])[0];
            let PerInvariant { mass: sum, momentum, energy } = cell.moments;
            let spread = (energy / sum - dot(momentum, momentum) / (sum * sum)).max(0.0);
            cell.thermal_rate = mass * self.frequency.at(grid.half_width() * grid.half_width() * spread.min(1.0));
            cell.thermal_speed = grid.half_width() * (spread / grid.dim() as f64).sqrt();
            // A mode that decays at less than 2μ is damped at any step. Bosons hasten those of their peak.
            let enhancement = 1.0 + (-self.blocking() * simd::largest(f)).max(0.0);
            cell.penalty = (0.8 * mass * highest_rate).max(cell.thermal_rate * enhancement);
        });
        cells
    }

    /// Writes T, and notes its moments as the flows of a stage.
    pub fn transport(&self, f: &[f64], faces: &mut [f64], cells: &mut [CellStep], stage: usize, rate: &mut [f64]) {
        self.streaming.faces(f, faces);
        let pulls = match &self.force {
            Some(force) => force.pulls(f, faces, &self.streaming.speeds),
            None => Vec::new(),
        };
        self.each_cell(cells, rate).for_each(|(index, (cell, rate))| {
            self.streaming.rate(&faces[index * rate.len()..], rate);
            if let Some(force) = &self.force {
                force.add(pulls[index], self.cell_of(f, index), rate);
            }
            cell.flows[stage] = self.local.moments(rate);
        });
    }

    /// Raises μ of each cell that transport will fill within the step, as at the edge of a vacuum. Its collisions at the
    /// first stage would otherwise be far faster than μ, and so be taken explicitly.
    pub fn anticipate_inflow(&self, cells: &mut [CellStep], dt: f64) {
        let rate_of_sum = self.spec.grid.cell_volume() * self.frequency.highest(&self.spec);
        for cell in cells {
            let later_sum = cell.moments.mass + dt * cell.flows[0].mass;
            cell.penalty = cell.penalty.max(MIN_PENALTY_SHARE * rate_of_sum * later_sum.abs());
        }
    }

    /// Marks the cells that do without Q in a step that ends at the time `t`.
    ///
    /// A cell that settles within the step is a fluid, in which Q only sets the viscosity and the conduction of heat. A
    /// plain decay gives those to a factor of about two. That will do where they have not yet spread anything over one
    /// cell, and where the gas is too cold for Q to be right, as it becomes when it flows into a vacuum.
    pub fn mark_fluid(&self, cells: &mut [CellStep], t: f64, dt: f64) {
        for cell in cells.iter_mut().filter(|cell| cell.response.is_some()) {
            let collisions = cell.thermal_rate * dt;
            let is_too_cold = cell.thermal_speed < MIN_SPACINGS * self.spec.grid.spacing();
            let spread = cell.thermal_speed * (t / cell.thermal_rate).sqrt();
            let is_inviscid = collisions > FLUID_COLLISIONS && self.fluid_width.is_some_and(|width| spread < width);
            cell.skips_q = is_inviscid || (is_too_cold && collisions > 1.0);
        }
    }

    /// Turns Q(f) into R, with a decay for all that Q leaves undamped: the nodes beyond its ball
    /// and Nyquist modes. Q itself is not filtered, which would spread a wall's jump over the whole box.
    /// Round-off that lacks Q's symmetry is left to μ.
    pub fn remainder(&self, fields: &Collided<'_>, cells: &mut [CellStep], dt: f64, q: &mut [f64]) {
        if !self.collides() {
            return;
        }
        let scale = self.collision_scale;
        self.each_cell(cells, q).for_each(|(index, (cell, q))| {
            let f = self.cell_of(fields.f, index);
            let CellStep { thermal_rate, penalty, .. } = *cell;
            if cell.response.is_none() {
                self.projector.project(f, q, scale / (1.0 + penalty * dt), true);
                for value in q.iter_mut().filter(|value| !value.is_finite()) {
                    *value = 0.0;
                }
                return;
            }
            let settled = self.cell_of(fields.settled, index);
            let q_of_settled = self.cell_of(fields.q_of_settled, index);
            let least = MIN_DECAY * penalty / (1.0 + (penalty * dt).powi(-2));
            let mut smooth: Vec<f64> = f.iter().zip(settled).map(|(f, settled)| f - settled).collect();
            remove_nyquist(&self.spec.grid, &mut smooth);
            let share_of_q = if cell.skips_q { 0.0 } else { 1.0 };
            let inputs = [q_of_settled, f, settled, &smooth, &self.ball];
            simd::update(q, inputs, move |q, [q_of_settled, f, settled, smooth, ball]| {
                let ball = share_of_q * ball;
                let decay = least + thermal_rate.max(least) * (1.0 - ball);
                ball * scale * (q - q_of_settled) + (penalty - decay) * (f - settled) + least * smooth
            });
            if let Some(orbits) = &self.orbits {
                orbits.average(q);
            }
        });
    }
}
