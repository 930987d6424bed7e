//! −v_x ∂f/∂x, as a difference of upwind values on the faces between cells.
//!
//! The face values come from Borges, Carmona, Costa & Don's (2008) WENO-Z, which is of fifth order where f is smooth.

use std::ops::Range;

use rayon::prelude::*;

use super::ends::{End, Ghosts, Inside};
use crate::physics::grid::Grid;
use crate::physics::moments::powers;
use crate::physics::parallel::grain;
use crate::simd::{vectorised, zip3};

/// Differences below this share of f count as smooth, so that a steady state can settle to round-off.
const SMOOTH: f64 = 1e-3;

/// The value on the face after `c`, from five cells in the direction of flight.
#[inline(always)]
fn upwind(a: f64, b: f64, c: f64, d: f64, e: f64) -> f64 {
    // Relative to f, since a tail is as much a gas as the bulk is.
    let scale = 1.0 / (a * a + b * b + c * c + d * d + e * e + 1e-280);
    let roughness =
        |bend: f64, slope: f64| scale * (13.0 / 12.0 * bend * bend + 0.25 * slope * slope) + SMOOTH * SMOOTH;
    let behind = roughness(a - 2.0 * b + c, a - 4.0 * b + 3.0 * c);
    let middle = roughness(b - 2.0 * c + d, b - d);
    let ahead = roughness(c - 2.0 * d + e, 3.0 * c - 4.0 * d + e);
    let gap = (behind - ahead).abs();
    let weights =
        [(behind + gap) * middle * ahead, 6.0 * (middle + gap) * behind * ahead, 3.0 * (ahead + gap) * behind * middle];
    let sum = weights[0] * (2.0 * (a - c) - 7.0 * (b - c))
        + weights[1] * (2.0 * (d - c) - (b - c))
        + weights[2] * (5.0 * (d - c) - (e - c));
    c + sum / (6.0 * (weights[0] + weights[1] + weights[2]))
}

#[inline(always)]
fn fill(face: &mut [f64], cells: [&[f64]; 5]) {
    let [a, b, c, d, e] = cells.map(|cell| &cell[..face.len()]);
    for (at, value) in face.iter_mut().enumerate() {
        *value = upwind(a[at], b[at], c[at], d[at], e[at]);
    }
}

/// v_x of each row of a cell. The first has that of the centre, as it has in the moments.
pub(super) fn speeds(grid: &Grid) -> Vec<f64> {
    powers(grid, 1.0)[1].iter().map(|offset| grid.centre()[0] + offset).collect()
}

/// The speed at which each row carries its mass.
///
/// Beside a diffuse wall f jumps at v_x = 0, so v_x·f has a kink there, and the trapezoid rule makes every
/// flux too large by h²/24 of it: 2% on 16 nodes. On a grid that has v_x = 0 between two nodes, the three
/// speeds on either side take up that term, and leave the flux of a smooth f right to order h⁷.
fn carrying_speeds(grid: &Grid, ends: &[End; 2]) -> Vec<f64> {
    let mut speeds = speeds(grid);
    let h = grid.spacing();
    let middle = grid.n() / 2;
    if ends.iter().any(|end| matches!(end, End::Diffuse(_))) && (speeds[middle] / h - 0.5).abs() < 1e-6 {
        for (node, share) in [-10.0, 5.0, -1.0].into_iter().enumerate() {
            speeds[middle + node] += share * h / 144.0;
            speeds[middle - 1 - node] -= share * h / 144.0;
        }
    }
    speeds
}

pub(super) struct Streaming {
    points: usize,
    width: f64,
    pub speeds: Vec<f64>,
    /// Stretches of a cell's nodes, and whether they fly to the right.
    stretches: Vec<(Range<usize>, bool)>,
    pub ends: [End; 2],
}

impl Streaming {
    pub fn new(grid: &Grid, width: f64, ends: [End; 2]) -> Self {
        let speeds = carrying_speeds(grid, &ends);
        let row = grid.points() / grid.n();
        let mut end = 0;
        let stretch = |rows: &[f64]| {
            end += rows.len() * row;
            (end - rows.len() * row..end, rows[0] > 0.0)
        };
        let stretches = speeds.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)).map(stretch).collect();
        Self { points: grid.points(), width, speeds, stretches, ends }
    }

    /// Writes f on each face, from the left end to the right.
    pub fn faces(&self, f: &[f64], faces: &mut [f64]) {
        let points = self.points;
        let cells = f.len() / self.points;
        let [left, right]: [Ghosts; 2] = [0, 1]
            .map(|side| self.ends[side].ghosts(&self.ends[1 - side], &Inside::new(side, f, &self.speeds, points)));
        // Counted from the outermost ghost on the left.
        let cell = |index: usize| match index.checked_sub(3) {
            None => &left.cells[2 - index][..],
            Some(index) if index >= cells => &right.cells[index - cells],
            Some(index) => &f[index * points..][..points],
        };
        faces.par_chunks_mut(points).enumerate().with_min_len(grain(4 * points)).for_each(|(index, face)| {
            let prescribed = if index == 0 {
                &left.face
            } else if index == cells {
                &right.face
            } else {
                &None
            };
            if let Some(prescribed) = prescribed {
                face.copy_from_slice(prescribed);
                return;
            }
            for (nodes, rightwards) in &self.stretches {
                let stencil = if *rightwards { [0, 1, 2, 3, 4] } else { [5, 4, 3, 2, 1] }
                    .map(|offset| &cell(index + offset)[nodes.clone()]);
                vectorised(
                    #[inline(always)]
                    || fill(&mut face[nodes.clone()], stencil),
                );
            }
        });
    }

    /// Writes the rate of one cell, from its two faces.
    pub fn rate(&self, faces: &[f64], rate: &mut [f64]) {
        let row = self.points / self.speeds.len();
        for (index, (rate, speed)) in rate.chunks_exact_mut(row).zip(&self.speeds).enumerate() {
            let factor = speed / self.width;
            let at = index * row;
            zip3(rate, &faces[at..], &faces[self.points + at..], move |rate, left, right| {
                *rate = factor * (left - right)
            });
        }
    }
}
