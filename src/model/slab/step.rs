//! One step of a slab, whose size hangs on transport alone.
//!
//! Each cell is f = M + g, where M is its equilibrium. With a rate μ above any of the collisions',
//!
//! ```text
//! ∂g/∂t = −μg + T + R − ∂M/∂t,      R = c·(Q(f) − Q(M)) + μg,
//! ```
//!
//! where T is transport. The moments, and so M, follow Shu & Osher's third-order method, whose stages a and
//! b lie at the end and the middle of the step. −μg is taken exactly, as in Hu, Li & Pareschi (2015), with
//! the rest linear in time. R is evaluated at the start and at a, and Q(M) once. With z = μ·dt, each φ at −z,
//! S = T + R and D = M − M₀ at each stage,
//!
//! ```text
//! g_a = e^(−z)·g₀ + φ₁·[dt·S₀ − D_a]
//! g_b = e^(−z/2)·g₀ + φ₁(−z/2)·[¼dt·(S₀ + S_a) − D_b]
//! g₁  = e^(−z)·g₀ + φ₁·[dt·(T₀ + T_a + 4T_b)/6 + dt·(R₀ + R_a)/2 − D₁] + (φ₂ − ½φ₁)·[dt·(S_a − S₀) − 4D_b + 2D_a]
//! ```
//!
//! It is of second order, tends to Euler's equations as z → ∞, and leaves any steady state of the equation
//! as it is, so that viscosity and heat flow are right at every z. What it gets wrong for z near 1 is the
//! first relaxation of a start far from equilibrium, so while that lasts a step is taken in parts.

use rayon::prelude::*;

use super::force::Force;
use super::local::{Fit, Five, Local, plus};
use super::streaming::Streaming;
use crate::collision::spec::OperatorSpec;
use crate::collision::symmetry::Orbits;
use crate::error::Result;
use crate::model::connection::Connection;
use crate::model::conservation::{Keeper, remove_nyquist};
use crate::model::frequency::Frequency;
use crate::physics::dot;
use crate::physics::grid::Grid;
use crate::physics::parallel::grain;
use crate::simd;

/// The terms of the equation, which every thread reads.
pub(super) struct Equation {
    pub spec: OperatorSpec,
    pub collision_scale: f64,
    pub frequency: Frequency,
    pub local: Local,
    pub keeper: Keeper,
    pub streaming: Streaming,
    pub force: Option<Force>,
    /// Of the symmetry that Q is averaged over.
    pub orbits: Option<Orbits>,
    /// From [`ball`].
    pub ball: Vec<f64>,
}

/// A mode that crosses a cell in a step is stable, when z is 1 or more, only if it decays at this share of μ.
const LEAST_DECAY: f64 = 0.1;

/// The error that free relaxation may leave, over the mass. It is about 0.15·z times the change in a step.
const RELAXATION_ERROR: f64 = 4e-4;
/// At any z, so many parts of a step leave nothing of a start's distance from equilibrium.
const MOST_PARTS: f64 = 32.0;

/// 1 in the ball that the box holds, and 0 beyond it. There Q is mostly ripples, which would stream with
/// all the weight of their speed.
pub(super) fn ball(grid: &Grid) -> Vec<f64> {
    grid.offsets()
        .map(|offset| ((1.05 - dot(offset, offset).sqrt() / grid.half_width()) / 0.15).clamp(0.0, 1.0))
        .collect()
}

/// The fields that a step works in, each for every cell.
#[derive(Default)]
pub(super) struct Scratch {
    faces: Vec<f64>,
    /// T at the start and at each stage.
    transport: [Vec<f64>; 3],
    /// M at the start and at each stage.
    settled: [Vec<f64>; 3],
    stage: Vec<f64>,
}

/// What a step knows of one cell.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// At the start, and the rates that transport gives them at each stage.
    moments: Five,
    flows: [Five; 3],
    /// The p of M at the start, and of the latest M.
    first: Five,
    latest: Five,
    /// Of M at the start. A cell with none takes plain explicit steps.
    fit: Option<Fit>,
    /// The collision rate of a thermal particle, and μ.
    thermal: f64,
    penalty: f64,
}

impl Cell {
    /// e^(−z), φ₁(−z) and φ₂(−z) − ½φ₁(−z), for z = μ·dt.
    fn weights(&self, dt: f64) -> [f64; 3] {
        let z = if self.fit.is_some() { self.penalty * dt } else { 0.0 };
        let first = if z == 0.0 { 1.0 } else { -(-z).exp_m1() / z };
        [(-z).exp(), first, if z < 1e-4 { z / 12.0 * (1.0 - 0.5 * z) } else { (1.0 - first) / z - 0.5 * first }]
    }
}

impl Equation {
    fn each<'a>(
        &self,
        cells: &'a mut [Cell],
        field: &'a mut [f64],
    ) -> impl IndexedParallelIterator<Item = (usize, (&'a mut Cell, &'a mut [f64]))> + use<'a> {
        let points = self.spec.grid.points();
        cells.par_iter_mut().zip(field.par_chunks_mut(points)).enumerate().with_min_len(grain(8 * points))
    }

    fn of<'a>(&self, field: &'a [f64], cell: usize) -> &'a [f64] {
        &field[cell * self.spec.grid.points()..][..self.spec.grid.points()]
    }

    fn transport(&self, f: &[f64], faces: &mut [f64], cells: &mut [Cell], stage: usize, rate: &mut [f64]) {
        self.streaming.faces(f, faces);
        let pulls = self.force.as_ref().map(|force| (force, force.pulls(f, faces, &self.streaming.speeds)));
        self.each(cells, rate).for_each(|(index, (cell, rate))| {
            let faces = &faces[index * rate.len()..];
            self.streaming.rate(faces, rate);
            pulls.iter().for_each(|(force, pulls)| force.add(pulls[index], self.of(f, index), rate));
            cell.flows[stage] = self.local.moments(rate);
        });
    }

    /// Turns Q(f) into R, with a decay for all that Q leaves undamped: the nodes beyond its ball
    /// and Nyquist modes. Q itself is not filtered, which would spread a wall's jump over the whole box.
    /// Round-off that lacks Q's symmetry is left to μ.
    fn remainder(&self, [f, settled, at_rest]: [&[f64]; 3], cells: &mut [Cell], dt: f64, q: &mut [f64]) {
        let scale = self.collision_scale;
        self.each(cells, q).filter(|_| scale > 0.0).for_each(|(index, (cell, q))| {
            let ([f, settled, at_rest], Cell { thermal, penalty, .. }) =
                ([f, settled, at_rest].map(|field| self.of(field, index)), *cell);
            if cell.fit.is_none() {
                self.keeper.balance(f, q, scale / (1.0 + penalty * dt), true);
                return q.iter_mut().filter(|q| !q.is_finite()).for_each(|q| *q = 0.0);
            }
            let least = LEAST_DECAY * penalty / (1.0 + (penalty * dt).powi(-2));
            let mut smooth: Vec<f64> = f.iter().zip(settled).map(|(f, settled)| f - settled).collect();
            remove_nyquist(&self.spec.grid, &mut smooth);
            simd::update(
                q,
                [at_rest, f, settled, &smooth, &self.ball],
                move |q, [at_rest, f, settled, smooth, ball]| {
                    let decay = least + thermal.max(least) * (1.0 - ball);
                    ball * scale * (q - at_rest) + (penalty - decay) * (f - settled) + least * smooth
                },
            );
            self.orbits.iter().for_each(|orbits| orbits.average(q));
        });
    }

    /// Ends a stage of one cell: fits M to the moments, has `fill` write f given M, and gives f those moments.
    fn land(
        &self,
        cell: &mut Cell,
        moments: Five,
        earlier: &[f64],
        [settled, f]: [&mut [f64]; 2],
        fill: impl FnOnce(&[f64], &mut [f64]),
    ) {
        let fit = cell.fit.map(|first| {
            self.local.fit(moments, &mut cell.latest, settled).unwrap_or_else(|| {
                settled.copy_from_slice(earlier);
                first
            })
        });
        if fit.is_none() {
            settled.fill(0.0);
        }
        fill(settled, f);
        fit.iter().for_each(|fit| self.local.restore(f, moments, settled, fit));
    }

    fn open(&self, f: &[f64], known: &[Five], settled: &mut [f64]) -> Vec<Cell> {
        let (mut cells, volume, half_width) =
            (vec![Cell::default(); known.len()], self.spec.grid.cell_volume(), self.spec.grid.half_width());
        let (highest, blocking) = (self.frequency.highest(&self.spec), self.spec.gas.blocking(self.spec.grid.dim()));
        self.each(&mut cells, settled).filter(|_| self.collision_scale > 0.0).for_each(|(index, (cell, settled))| {
            let f = self.of(f, index);
            (cell.moments, cell.first) = (self.local.moments(f), known[index]);
            cell.fit = self.local.fit(cell.moments, &mut cell.first, settled);
            cell.latest = cell.first;
            let ([sum, x, y, z, square], mass) = (cell.moments, volume * simd::sums(f, f, |f, _| [f.abs()])[0]);
            let spread = (square / sum - (x * x + y * y + z * z) / (sum * sum)).max(0.0);
            cell.thermal = mass * self.frequency.at(half_width * half_width * spread.min(1.0));
            // A mode that decays at less than 2μ is damped at any step. Bosons hasten those of their peak.
            cell.penalty = (0.8 * mass * highest).max(cell.thermal * (1.0 + (-blocking * simd::largest(f)).max(0.0)));
        });
        cells
    }

    /// The parts that a step needs. Collisions that only undo what transport does need none.
    fn parts(&self, [f, settled, transport, remainder]: [&[f64]; 4], cells: &[Cell], dt: f64) -> usize {
        let size = |(index, cell): (usize, &Cell)| {
            let ([f, settled, transport, remainder], penalty) =
                ([f, settled, transport, remainder].map(|field| self.of(field, index)), cell.penalty);
            let mut away = remainder.to_vec();
            simd::update(&mut away, [f, settled], move |remainder, [f, settled]| remainder - penalty * (f - settled));
            let [collisions, moved] = simd::sums(&away, transport, |away, transport| [away.abs(), transport.abs()]);
            let [mass, distance] = simd::sums(f, settled, |f, settled| [f.abs(), (f - settled).abs()]);
            if cell.fit.is_some() { [mass, distance, penalty * (collisions - 2.0 * moved)] } else { [mass, 0.0, 0.0] }
        };
        let sizes: Vec<[f64; 3]> = cells.par_iter().enumerate().map(size).collect();
        let [mass, distance, free] = [0, 1, 2].map(|part| sizes.iter().map(|cell| cell[part]).sum::<f64>());
        let wanted = dt * (0.15 * free.max(0.0) / (RELAXATION_ERROR * mass)).sqrt();
        if distance > RELAXATION_ERROR * mass { wanted.ceil().min(MOST_PARTS) as usize } else { 1 }
    }

    /// Writes f and the p of each cell after a step.
    pub fn advance(
        &self,
        (connection, scratch): (&mut Connection, &mut Scratch),
        start: (&[f64], &[Five]),
        dt: f64,
        (next, found): (&mut [f64], &mut [Five]),
    ) -> Result<()> {
        let Some(parts) = self.attempt((connection, scratch), start, (dt, true), (next, found))? else { return Ok(()) };
        let (mut f, mut known) = (start.0.to_vec(), start.1.to_vec());
        for _ in 0..parts {
            self.attempt((connection, scratch), (&f, &known), (dt / parts as f64, false), (next, found))?;
            f.copy_from_slice(next);
            known.copy_from_slice(found);
        }
        Ok(())
    }

    /// Takes a step; or, if it `may_split` and should, gives the number of its parts instead.
    fn attempt(
        &self,
        (connection, scratch): (&mut Connection, &mut Scratch),
        (f, known): (&[f64], &[Five]),
        (dt, may_split): (f64, bool),
        (next, found): (&mut [f64], &mut [Five]),
    ) -> Result<Option<usize>> {
        let points = self.spec.grid.points();
        let mut collide =
            |f: &[f64]| if self.collision_scale == 0.0 { Ok(vec![0.0; f.len()]) } else { connection.collide(f) };
        let Scratch { faces, transport: [t0, ta, tb], settled: [m0, ma, mb], stage } = scratch;
        [&mut *t0, ta, tb, m0, ma, mb, stage].into_iter().for_each(|field| field.resize(f.len(), 0.0));
        faces.resize(f.len() + points, 0.0);

        let mut cells = self.open(f, known, m0);
        self.transport(f, faces, &mut cells, 0, t0);
        let (at_rest, mut r0) = (collide(m0)?, collide(f)?);
        self.remainder([f, m0, &at_rest], &mut cells, dt, &mut r0);
        let parts = if may_split && self.collision_scale > 0.0 { self.parts([f, m0, t0, &r0], &cells, dt) } else { 1 };
        if parts > 1 {
            return Ok(Some(parts));
        }
        self.each(&mut cells, stage).zip(ma.par_chunks_mut(points)).for_each(|((index, (cell, out)), ma)| {
            let ([decay, first, _], [f, m0, t0, r0]) =
                (cell.weights(dt), [f, m0, t0, &r0].map(|field| self.of(field, index)));
            self.land(cell, plus(cell.moments, dt, cell.flows[0]), m0, [ma, out], |ma, out| {
                simd::update(out, [f, m0, t0, r0, ma], move |_, [f, m0, t0, r0, ma]| {
                    ma + decay * (f - m0) + first * (dt * (t0 + r0) - (ma - m0))
                });
            });
        });

        self.transport(stage, faces, &mut cells, 1, ta);
        let mut ra = collide(stage)?;
        self.remainder([stage, ma, &at_rest], &mut cells, dt, &mut ra);
        self.each(&mut cells, stage).zip(mb.par_chunks_mut(points)).for_each(|((index, (cell, out)), mb)| {
            let ([decay, first, _], [f, m0, t0, r0, ta, ra]) =
                (cell.weights(0.5 * dt), [f, m0, t0, &r0, ta, &ra].map(|field| self.of(field, index)));
            let at_end = cell.latest;
            cell.latest = plus(cell.first, 0.5, plus(at_end, -1.0, cell.first));
            self.land(
                cell,
                plus(cell.moments, 0.25 * dt, plus(cell.flows[0], 1.0, cell.flows[1])),
                m0,
                [mb, out],
                |mb, out| {
                    simd::update(out, [f, m0, t0, r0, ta, ra, mb], move |_, [f, m0, t0, r0, ta, ra, mb]| {
                        mb + decay * (f - m0) + first * (0.25 * dt * (t0 + r0 + ta + ra) - (mb - m0))
                    });
                },
            );
            cell.latest = plus(cell.first, 2.0, plus(cell.latest, -1.0, cell.first));
        });

        self.transport(stage, faces, &mut cells, 2, tb);
        self.each(&mut cells, next).zip(stage.par_chunks_mut(points)).for_each(|((index, (cell, out)), m1)| {
            let ([decay, first, slope], [f, m0, t0, r0, ta, ra, tb, ma, mb]) =
                (cell.weights(dt), [f, m0, t0, &r0, ta, &ra, tb, ma, mb].map(|field| self.of(field, index)));
            let flow = plus(plus(cell.flows[0], 1.0, cell.flows[1]), 4.0, cell.flows[2]);
            self.land(cell, plus(cell.moments, dt / 6.0, flow), m0, [m1, out], |m1, out| {
                simd::update(
                    out,
                    [f, m0, t0, r0, ta, ra, tb, ma, mb, m1],
                    move |_, [f, m0, t0, r0, ta, ra, tb, ma, mb, m1]| {
                        let mean = dt * ((t0 + ta + 4.0 * tb) * (1.0 / 6.0) + 0.5 * (r0 + ra)) - (m1 - m0);
                        m1 + decay * (f - m0)
                            + first * mean
                            + slope * (dt * (ta + ra - t0 - r0) - 4.0 * (mb - m0) + 2.0 * (ma - m0))
                    },
                );
            });
        });
        found.iter_mut().zip(&cells).for_each(|(found, cell)| *found = cell.latest);
        Ok(None)
    }
}
