//! The multipliers of a family of directions as fields, on the CPU.

use num_complex::Complex;

use super::family::row_of;
use super::jobs::Input;
use super::plan::{Pair, Plan};
use crate::fft::aligned::Aligned;
use crate::fft::modes::opposite_row;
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

/// A of the latest family that needed it.
pub(super) struct PlaneMultiplier<T> {
    n: usize,
    /// A is even, so these stop at the middle of the slowest axis.
    values: Aligned<T>,
    /// That family, and the table of its A.
    owner: Option<(usize, usize)>,
}

impl<T: Real> PlaneMultiplier<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { n: grid.n(), values: Aligned::new(grid.points() / grid.n() * (grid.n() / 2 + 1)), owner: None }
    }

    pub fn of(&mut self, input: &Input<'_, T>, family: usize, table: usize) -> &Self {
        let plan = input.plan;
        let axis = input.families[family].axis;
        if self.owner.replace((family, table)) == self.owner {
            return self;
        }
        match input.kept.get(family).filter(|_| plan.pairs.len() == 1) {
            Some(both) => zip2(&mut self.values, both, |across, both| *across = both.im),
            None => vectorised(
                #[inline(always)]
                || {
                    plan.modes.each(
                        &mut self.values,
                        #[inline(always)]
                        |k, across| *across = T::of(plan.across(table, k, axis)),
                    )
                },
            ),
        }
        self
    }

    /// Multiplies the strip of modes at an offset by the A of the member with this axis.
    pub fn apply(&self, axis: Vector, at: usize, modes: &mut [Complex<T>]) {
        let n = self.n;
        for (row, _, shared) in rows(n, axis, at, modes) {
            if shared < self.values.len() {
                zip2(row, &self.values[shared..], |mode, across| *mode *= across);
            } else {
                let opposite = &self.values[opposite_row(shared / n, n) * n..][..=n];
                vectorised(
                    #[inline(always)]
                    || multiply_by_mirror_image(row, opposite),
                );
            }
        }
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
