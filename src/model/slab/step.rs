//! One step of a slab, whose size depends on transport alone.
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

use super::local::{LocalEquilibrium, PerInvariant};
use super::terms::{CellStep, Collided, Terms};
use crate::error::Result;
use crate::model::velocity::connection::Connection;
use crate::simd;

/// The error that free relaxation may leave, over the mass.
const RELAXATION_ERROR: f64 = 4e-4;
/// The error of free relaxation is about this many times z = μ·dt times the change in a step.
const ERROR_PER_CHANGE: f64 = 0.15;
/// At any z, so many substeps leave nothing of a start's distance from equilibrium.
const MAX_SUBSTEPS: f64 = 32.0;

/// The fields that a step works in, each for every cell.
#[derive(Default)]
pub(super) struct Scratch {
    faces: Vec<f64>,
    /// T at the start and at each stage.
    transport: [Vec<f64>; 3],
    /// M at the start and at each stage.
    settled: [Vec<f64>; 3],
    /// f at the latest stage.
    stage: Vec<f64>,
}

/// The functions of z = μ·dt that weigh the terms of a stage.
#[derive(Clone, Copy)]
struct Weights {
    /// e^(−z).
    decay: f64,
    /// φ₁(−z).
    phi: f64,
    /// φ₂(−z) − ½φ₁(−z).
    slope: f64,
}

impl Weights {
    fn new(cell: &CellStep, dt: f64) -> Self {
        let z = if cell.response.is_some() { cell.penalty * dt } else { 0.0 };
        let phi = if z == 0.0 { 1.0 } else { -(-z).exp_m1() / z };
        let slope = if z < 1e-4 { z / 12.0 * (1.0 - 0.5 * z) } else { (1.0 - phi) / z - 0.5 * phi };
        Self { decay: (-z).exp(), phi, slope }
    }
}

/// What a step knows once it has evaluated its terms at the start. T₀ and M₀ are in the scratch fields.
struct Opening {
    cells: Vec<CellStep>,
    q_of_settled: Vec<f64>,
    /// The remainder R₀ = c·(Q(f) − Q(M)) + μ·(f − M) at the start of the step.
    remainder: Vec<f64>,
}

/// One cell at the end of a stage.
struct StageEnd<'a> {
    moments: PerInvariant,
    /// M at the start of the step, which stands in if no equilibrium has these moments.
    first_settled: &'a [f64],
    settled: &'a mut [f64],
    f: &'a mut [f64],
}

impl StageEnd<'_> {
    /// Fits M to the moments, has `fill` write f given M, and gives f exactly those moments.
    fn write(self, local: &LocalEquilibrium, cell: &mut CellStep, fill: impl FnOnce(&[f64], &mut [f64])) {
        let Some(first_response) = cell.response else {
            self.settled.fill(0.0);
            fill(self.settled, self.f);
            return;
        };
        let response = local.fit(self.moments, &mut cell.multipliers, self.settled);
        if response.is_none() {
            self.settled.copy_from_slice(self.first_settled);
        }
        fill(self.settled, self.f);
        local.restore(self.f, self.moments, self.settled, &response.unwrap_or(first_response));
    }
}

pub(super) struct SlabStepper<'a> {
    pub terms: &'a Terms,
    pub connection: &'a mut Connection,
    pub scratch: &'a mut Scratch,
    /// The time at the end of the step.
    pub t: f64,
}

/// Q of each cell that needs it. The others are given to the operator empty, which on the CPU costs nothing.
fn collide(terms: &Terms, connection: &mut Connection, cells: &[CellStep], f: &[f64]) -> Result<Vec<f64>> {
    if !terms.collides() || cells.iter().all(|cell| cell.skips_q) {
        return Ok(vec![0.0; f.len()]);
    }
    if !cells.iter().any(|cell| cell.skips_q) {
        return connection.collide(f);
    }
    let mut needed = f.to_vec();
    for (_, f) in cells.iter().zip(needed.chunks_mut(terms.spec.grid.points())).filter(|(cell, _)| cell.skips_q) {
        f.fill(0.0);
    }
    connection.collide(&needed)
}

impl SlabStepper<'_> {
    /// f after a step. `equilibria` has the multipliers of each cell's equilibrium, before the step and after it.
    pub fn advance(&mut self, f: &[f64], equilibria: &mut [PerInvariant], dt: f64) -> Result<Vec<f64>> {
        let opening = self.open(f, equilibria, dt)?;
        let substeps = self.substeps(f, &opening, dt);
        if substeps <= 1 {
            return self.finish(f, opening, equilibria, dt);
        }
        let short_dt = dt / substeps as f64;
        let mut f = f.to_vec();
        for _ in 0..substeps {
            let opening = self.open(&f, equilibria, short_dt)?;
            f = self.finish(&f, opening, equilibria, short_dt)?;
        }
        Ok(f)
    }

    /// Evaluates every term at the start of a step.
    fn open(&mut self, f: &[f64], equilibria: &[PerInvariant], dt: f64) -> Result<Opening> {
        let terms = self.terms;
        let Scratch { faces, transport, settled, stage } = &mut *self.scratch;
        for field in transport.iter_mut().chain(settled.iter_mut()).chain([stage]) {
            field.resize(f.len(), 0.0);
        }
        faces.resize(f.len() + terms.spec.grid.points(), 0.0);

        let mut cells = terms.equilibria(f, equilibria, &mut settled[0]);
        terms.transport(f, faces, &mut cells, 0, &mut transport[0]);
        terms.anticipate_inflow(&mut cells, dt);
        terms.mark_fluid(&mut cells, self.t, dt);
        let q_of_settled = collide(terms, self.connection, &cells, &settled[0])?;
        let mut remainder = collide(terms, self.connection, &cells, f)?;
        terms.remainder(
            &Collided { f, settled: &settled[0], q_of_settled: &q_of_settled },
            &mut cells,
            dt,
            &mut remainder,
        );
        Ok(Opening { cells, q_of_settled, remainder })
    }

    /// The substeps that a step needs. Collisions that only undo what transport does need none.
    fn substeps(&self, f: &[f64], opening: &Opening, dt: f64) -> usize {
        if !self.terms.collides() {
            return 1;
        }
        let terms = self.terms;
        let scratch = &*self.scratch;
        let measure = |(index, cell): (usize, &CellStep)| {
            let f = terms.cell_of(f, index);
            let settled = terms.cell_of(&scratch.settled[0], index);
            let transport = terms.cell_of(&scratch.transport[0], index);
            let penalty = cell.penalty;
            let mut collisions = terms.cell_of(&opening.remainder, index).to_vec();
            simd::update(&mut collisions, [f, settled], move |remainder, [f, settled]| {
                remainder - penalty * (f - settled)
            });
            let [collided, moved] = simd::sums(&collisions, transport, |q, transport| [q.abs(), transport.abs()]);
            let [mass, distance] = simd::sums(f, settled, |f, settled| [f.abs(), (f - settled).abs()]);
            if cell.response.is_some() {
                [mass, distance, penalty * (collided - 2.0 * moved)]
            } else {
                [mass, 0.0, 0.0]
            }
        };
        let measured: Vec<[f64; 3]> = opening.cells.par_iter().enumerate().map(measure).collect();
        let total = |part: usize| measured.iter().map(|cell| cell[part]).sum::<f64>();
        let allowed = RELAXATION_ERROR * total(0);
        let distance = total(1);
        let free_relaxation = total(2).max(0.0);
        let wanted = dt * (ERROR_PER_CHANGE * free_relaxation / allowed).sqrt();
        if distance > allowed { wanted.ceil().min(MAX_SUBSTEPS) as usize } else { 1 }
    }

    /// Takes the three stages of a step that has been opened.
    fn finish(&mut self, f: &[f64], opening: Opening, equilibria: &mut [PerInvariant], dt: f64) -> Result<Vec<f64>> {
        let terms = self.terms;
        let points = terms.spec.grid.points();
        let Opening { mut cells, q_of_settled, remainder: r0 } = opening;
        let Scratch { faces, transport: [t0, ta, tb], settled: [m0, ma, mb], stage } = &mut *self.scratch;

        // 1. Stage a, at the end of the step.
        terms.each_cell(&mut cells, stage).zip(ma.par_chunks_mut(points)).for_each(|((index, (cell, out)), ma)| {
            let Weights { decay, phi, .. } = Weights::new(cell, dt);
            let [f, m0, t0, r0] = [f, m0, t0, &r0].map(|field| terms.cell_of(field, index));
            let moments = cell.moments.plus(dt, cell.flows[0]);
            StageEnd { moments, first_settled: m0, settled: ma, f: out }.write(&terms.local, cell, |ma, out| {
                simd::update(out, [f, m0, t0, r0, ma], move |_, [f, m0, t0, r0, ma]| {
                    ma + decay * (f - m0) + phi * (dt * (t0 + r0) - (ma - m0))
                });
            });
        });
        terms.transport(stage, faces, &mut cells, 1, ta);
        let mut ra = collide(terms, self.connection, &cells, stage)?;
        terms.remainder(&Collided { f: stage, settled: ma, q_of_settled: &q_of_settled }, &mut cells, dt, &mut ra);

        // 2. Stage b, in the middle. Its equilibrium is sought halfway to that of a, and the last one twice as far.
        terms.each_cell(&mut cells, stage).zip(mb.par_chunks_mut(points)).for_each(|((index, (cell, out)), mb)| {
            let Weights { decay, phi, .. } = Weights::new(cell, 0.5 * dt);
            let [f, m0, t0, r0, ta, ra] = [f, m0, t0, &r0, ta, &ra].map(|field| terms.cell_of(field, index));
            let first = cell.first_multipliers;
            cell.multipliers = first.plus(0.5, cell.multipliers.plus(-1.0, first));
            let moments = cell.moments.plus(0.25 * dt, cell.flows[0].plus(1.0, cell.flows[1]));
            StageEnd { moments, first_settled: m0, settled: mb, f: out }.write(&terms.local, cell, |mb, out| {
                simd::update(out, [f, m0, t0, r0, ta, ra, mb], move |_, [f, m0, t0, r0, ta, ra, mb]| {
                    mb + decay * (f - m0) + phi * (0.25 * dt * (t0 + r0 + ta + ra) - (mb - m0))
                });
            });
            cell.multipliers = first.plus(2.0, cell.multipliers.plus(-1.0, first));
        });
        terms.transport(stage, faces, &mut cells, 2, tb);

        // 3. The end of the step. The stage's field is free, and takes the last equilibrium.
        let mut next = vec![0.0; f.len()];
        terms.each_cell(&mut cells, &mut next).zip(stage.par_chunks_mut(points)).for_each(
            |((index, (cell, out)), m1)| {
                let Weights { decay, phi, slope } = Weights::new(cell, dt);
                let [f, m0, t0, r0] = [f, m0, t0, &r0].map(|field| terms.cell_of(field, index));
                let [ta, ra, tb, ma, mb] = [&*ta, &ra, tb, ma, mb].map(|field| terms.cell_of(field, index));
                let flow = cell.flows[0].plus(1.0, cell.flows[1]).plus(4.0, cell.flows[2]);
                let moments = cell.moments.plus(dt / 6.0, flow);
                StageEnd { moments, first_settled: m0, settled: m1, f: out }.write(&terms.local, cell, |m1, out| {
                    let inputs = [f, m0, t0, r0, ta, ra, tb, ma, mb, m1];
                    simd::update(out, inputs, move |_, [f, m0, t0, r0, ta, ra, tb, ma, mb, m1]| {
                        let mean = dt * ((t0 + ta + 4.0 * tb) * (1.0 / 6.0) + 0.5 * (r0 + ra)) - (m1 - m0);
                        let trend = dt * (ta + ra - t0 - r0) - 4.0 * (mb - m0) + 2.0 * (ma - m0);
                        m1 + decay * (f - m0) + phi * mean + slope * trend
                    });
                });
            },
        );
        for (equilibrium, cell) in equilibria.iter_mut().zip(&cells) {
            *equilibrium = cell.multipliers;
        }
        Ok(next)
    }
}
