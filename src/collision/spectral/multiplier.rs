//! The multipliers of a family of directions as fields, on the CPU.

use num_complex::Complex;
use rayon::prelude::*;

use super::family::row_of;
use super::input::Input;
use super::plan::{Pair, Plan};
use crate::fft::aligned::Aligned;
use crate::fft::modes::{Modes, opposite_row};
use crate::fft::real::Real;
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::simd::{vectorised, zip2};

/// Writes L + iA.
pub(super) fn fill_pair<T: Real>(plan: &Plan, pair: Pair, axis: Vector, multiplier: &mut [Complex<T>]) {
    vectorised(
        #[inline(always)]
        || {
            plan.modes.fill_even(
                multiplier,
                #[inline(always)]
                |k| Complex::new(T::of(plan.along(pair.line, k, axis)), T::of(plan.across(pair.plane, k, axis))),
            );
        },
    );
}

/// The rows of a strip, each with its offset in a member's multiplier and in its family's.
pub(super) fn rows<T>(
    n: usize,
    axis: Vector,
    at: usize,
    strip: &mut [T],
) -> impl Iterator<Item = (&mut [T], usize, usize)> {
    strip.chunks_exact_mut(n).zip((at..).step_by(n)).map(move |(row, at)| (row, at, row_of(n, axis, at)))
}

/// A real multiplier. It is even, so its values stop at the middle of the slowest axis.
pub(super) struct EvenField<T> {
    n: usize,
    values: Aligned<T>,
}

impl<T: Real> EvenField<T> {
    pub fn length(grid: &Grid) -> usize {
        grid.points() / grid.n() * (grid.n() / 2 + 1)
    }

    pub fn new(grid: &Grid) -> Self {
        Self { n: grid.n(), values: Aligned::new(Self::length(grid)) }
    }

    /// Samples a function of k, on all threads if the work `is_shared`.
    #[inline(always)]
    pub fn fill(&mut self, modes: &Modes, is_shared: bool, function: impl Fn(Vector) -> f64 + Sync) {
        let n = self.n;
        let fill_rows = |(block, rows): (usize, &mut [T])| {
            vectorised(
                #[inline(always)]
                || {
                    for (row, values) in (block * n..).zip(rows.chunks_mut(n)) {
                        modes.each_in_row(
                            row,
                            values,
                            #[inline(always)]
                            |k, value| *value = T::of(function(k)),
                        );
                    }
                },
            );
        };
        if is_shared {
            self.values.par_chunks_mut(n * n).enumerate().for_each(fill_rows);
        } else {
            self.values.chunks_mut(n * n).enumerate().for_each(fill_rows);
        }
    }

    /// The row that is the mirror image of the one at this offset, and one value more.
    fn opposite(&self, at: usize) -> &[T] {
        &self.values[opposite_row(at / self.n, self.n) * self.n..][..=self.n]
    }

    /// Copies the row at an offset.
    pub fn read_row(&self, at: usize, row: &mut [T]) {
        if let Some(own) = self.values.get(at..at + self.n) {
            return row.copy_from_slice(own);
        }
        let opposite = self.opposite(at);
        for (value, image) in row.iter_mut().zip(opposite.iter().rev()) {
            *value = *image;
        }
        row[0] = opposite[0];
    }

    /// Multiplies the strip of modes at an offset by the multiplier of the family's member with this axis.
    pub fn apply(&self, axis: Vector, at: usize, modes: &mut [Complex<T>]) {
        for (row, _, shared) in rows(self.n, axis, at, modes) {
            if shared < self.values.len() {
                zip2(row, &self.values[shared..], |mode, factor| *mode *= factor);
            } else {
                let opposite = self.opposite(shared);
                vectorised(
                    #[inline(always)]
                    || multiply_by_mirror_image(row, opposite),
                );
            }
        }
    }
}

/// The multiplier of the latest family that needed one.
pub(super) struct LatestField<T> {
    field: EvenField<T>,
    /// The family and the table that `field` was sampled for.
    owner: Option<(usize, usize)>,
}

impl<T: Real> LatestField<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { field: EvenField::new(grid), owner: None }
    }

    pub fn forget(&mut self) {
        self.owner = None;
    }

    /// The field of a family and a table, which `fill` writes unless it is the latest.
    pub fn of(&mut self, family: usize, table: usize, fill: impl FnOnce(&mut EvenField<T>)) -> &EvenField<T> {
        if self.owner.replace((family, table)) != self.owner {
            fill(&mut self.field);
        }
        &self.field
    }

    /// A of a family in 2D.
    pub fn plane_of(&mut self, input: &Input<'_, T>, family: usize, table: usize) -> &EvenField<T> {
        let plan = input.plan;
        let axis = input.families[family].axis;
        self.of(family, table, |field| match input.kept.get(family).filter(|_| plan.pairs.len() == 1) {
            Some(both) => zip2(&mut field.values, both, |across, both| *across = both.im),
            None => field.fill(
                &plan.modes,
                false,
                #[inline(always)]
                |k| plan.across(table, k, axis),
            ),
        })
    }
}

/// `opposite` has one value more than the row, which is not used.
#[inline(always)]
fn multiply_by_mirror_image<T: Real>(row: &mut [Complex<T>], opposite: &[T]) {
    // Whole vectors need all n modes. The first then meets a wrong partner, and is done again.
    let first = row[0] * opposite[0];
    for (mode, across) in row.iter_mut().zip(opposite.iter().rev()) {
        *mode *= *across;
    }
    row[0] = first;
}
