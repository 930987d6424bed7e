//! The multipliers of the job in progress.

use num_complex::Complex;

use super::tables::{Profile, Tables};
use crate::collision::spectral::job_list::Job;
use crate::collision::spectral::multiplier::{EvenField, LatestField, rows};
use crate::fft::real::Real;
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::simd::zip3;

/// The longest row of a 3D grid.
const LONGEST_ROW: usize = 256;

/// Room for the multipliers L and A that the tables do not keep.
pub(super) struct Multipliers<T> {
    line: LatestField<T>,
    plane: LatestField<T>,
}

/// L and A of one direction.
pub(super) struct PairMultiplier<'a, T> {
    n: usize,
    axis: Vector,
    line: &'a EvenField<T>,
    plane: &'a EvenField<T>,
}

impl<T: Real> Multipliers<T> {
    pub fn new(grid: &Grid) -> Self {
        Self { line: LatestField::new(grid), plane: LatestField::new(grid) }
    }

    /// Forgets the sampled multipliers. This must come before the jobs of other tables.
    pub fn forget(&mut self) {
        self.line.forget();
        self.plane.forget();
    }

    pub fn of_pair<'a>(&'a mut self, tables: &'a Tables<T>, job: &Job) -> PairMultiplier<'a, T> {
        let pair = tables.plan.pairs[job.index];
        PairMultiplier {
            n: tables.plan.modes.n(),
            axis: job.direction.axis,
            line: tables.multiplier(job.family, Profile::Line(pair.line), &mut self.line),
            plane: tables.multiplier(job.family, Profile::Plane(pair.plane), &mut self.plane),
        }
    }

    /// A of a cubic job's family.
    pub fn of_cubic<'a>(&'a mut self, tables: &'a Tables<T>, job: &Job) -> &'a EvenField<T> {
        tables.multiplier(job.family, Profile::Plane(tables.plan.cubics[job.index].plane), &mut self.plane)
    }
}

impl<T: Real> PairMultiplier<'_, T> {
    /// Multiplies the strip of modes at an offset by a function of L and A.
    #[inline(always)]
    pub fn apply(&self, at: usize, modes: &mut [Complex<T>], factor: impl Fn(T, T) -> Complex<T>) {
        let mut along = [T::zero(); LONGEST_ROW];
        let mut across = [T::zero(); LONGEST_ROW];
        for (row, _, shared) in rows(self.n, self.axis, at, modes) {
            self.line.read_row(shared, &mut along[..self.n]);
            self.plane.read_row(shared, &mut across[..self.n]);
            zip3(row, &along, &across, |mode, along, across| *mode *= factor(along, across));
        }
    }
}
