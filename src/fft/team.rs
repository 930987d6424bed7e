//! Transforms of one 3D field, shared among threads.
//!
//! The transforms along y and z go slab by slab, and those along x in groups of lines. No value is touched by two tasks of
//! one pass, so the result does not depend on the threads.

use std::sync::{Mutex, PoisonError};

use num_complex::Complex;
use rayon::prelude::*;

use super::half::Half;
use super::real::Real;
use super::region::Mirrors;
use super::rows::strip_rows;
use super::slab::SlabFft;
use super::transpose::{Gathering, Scattering, transpose};
use crate::physics::grid::Grid;

/// On a grid with fewer nodes, a slab is done in about the time that it takes to hand it to another thread.
const FEWEST_SHARED_NODES: usize = 100_000;

/// A task of a pass along x has the lines of this many values of k_z.
const ROWS_IN_A_TASK: usize = 2;

/// Whether the passes over a field on this grid are worth sharing.
pub(crate) fn is_worth_sharing(grid: &Grid) -> bool {
    grid.points() >= FEWEST_SHARED_NODES
}

/// What a pass along x reads and writes, as a flag for each slab.
#[derive(Clone, Copy, Default)]
pub(crate) struct AlongX<'a> {
    /// The field counts as zero in the other slabs. With `None` the spectrum is there to be filled.
    pub read: Option<&'a [bool]>,
    /// The other slabs may be left with anything. With `None` the spectrum is not taken back.
    pub write: Option<&'a [bool]>,
    pub mirrors: Mirrors,
}

/// The lines along x that one task transforms.
struct LineGroup<'a, T> {
    first_column: usize,
    /// Its part of each slab.
    rows: Vec<&'a mut [Complex<T>]>,
    /// Its part of the output, if there is one.
    output: &'a mut [Complex<T>],
}

/// The plans and the scratch memory of each thread.
pub(crate) struct FftTeam<T> {
    grid: Grid,
    is_shared: bool,
    members: Vec<Mutex<Option<SlabFft<T>>>>,
}

impl<T: Real> FftTeam<T> {
    /// Unless `is_shared`, each pass runs on its caller's thread alone.
    pub fn new(grid: &Grid, is_shared: bool) -> Self {
        let members = (0..rayon::current_num_threads()).map(|_| Mutex::new(None)).collect();
        Self { grid: *grid, is_shared, members }
    }

    /// For one caller at a time, on whichever thread that is.
    pub fn alone(grid: &Grid) -> Self {
        Self { grid: *grid, is_shared: false, members: vec![Mutex::new(None)] }
    }

    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// The tasks of a pass along x, all of which can run at once.
    pub fn tasks_along_x(&self) -> usize {
        if self.is_shared { self.grid.n() / ROWS_IN_A_TASK } else { 1 }
    }

    /// `work` must not use rayon, since a stolen task would wait for the same scratch memory.
    fn with_member(&self, work: impl FnOnce(&mut SlabFft<T>)) {
        let member = &self.members[rayon::current_thread_index().unwrap_or(0) % self.members.len()];
        let mut member = member.lock().unwrap_or_else(PoisonError::into_inner);
        work(member.get_or_insert_with(|| SlabFft::new(&self.grid)));
    }

    /// Does some independent tasks, none of which may use rayon.
    pub fn each<I: Send>(&self, tasks: Vec<I>, work: impl Fn(&mut SlabFft<T>, I) + Sync) {
        if self.is_shared {
            tasks.into_par_iter().with_max_len(1).for_each(|task| self.with_member(|fft| work(fft, task)));
        } else {
            self.with_member(|fft| tasks.into_iter().for_each(|task| work(fft, task)));
        }
    }

    /// Does two independent things, each of which may make passes of its own.
    pub fn both<R: Send>(&self, first: impl FnOnce() + Send, second: impl FnOnce() -> R + Send) -> R {
        if self.is_shared {
            return rayon::join(first, second).1;
        }
        first();
        second()
    }

    /// Hands each strip of the spectrum to `visit`, with its offset.
    pub fn along_x(&self, field: &mut Half<T>, pass: AlongX<'_>, visit: impl Fn(usize, &mut [Complex<T>]) + Sync) {
        self.along_x_into(field, pass, &mut [], |at, modes, _| visit(at, modes));
    }

    /// As [`FftTeam::along_x`], where `visit` also gets the same strip of `output`. That is a whole spectrum, or empty.
    pub fn along_x_into(
        &self,
        field: &mut Half<T>,
        pass: AlongX<'_>,
        output: &mut [Complex<T>],
        visit: impl Fn(usize, &mut [Complex<T>], &mut [Complex<T>]) + Sync,
    ) {
        let n = self.grid.n();
        let strip = strip_rows(n);
        let width = n * n / self.tasks_along_x();
        let pitch = field.pitch();
        let is_large = field.is_large();

        // 1. The slabs that are touched.
        let origin = |x: usize| Some(pass.mirrors.holder_of(n, x)).filter(|&x| pass.read.is_some_and(|read| read[x]));
        let origins: Vec<Option<usize>> = (0..n).map(origin).collect();
        let is_touched = |&x: &usize| [pass.read, pass.write].iter().flatten().any(|flags| flags[x]);
        // With the mirror in x the first slab stands alone, far from the others.
        let first = (usize::from(pass.mirrors.x)..n).find(is_touched).unwrap_or(0);
        let touched = (first..n).rfind(is_touched).map_or(0, |last| last + 1 - first);

        // 2. The tasks.
        let mut outputs = output.chunks_mut(width * n);
        let group = |first_column: usize| LineGroup {
            first_column,
            rows: Vec::with_capacity(n),
            output: outputs.next().unwrap_or_default(),
        };
        let mut groups: Vec<LineGroup<'_, T>> = (0..n * n).step_by(width).map(group).collect();
        for slab in field.slabs() {
            for (group, part) in groups.iter_mut().zip(slab.chunks_mut(width)) {
                group.rows.push(part);
            }
        }

        // 3. The transforms, a strip of lines at a time.
        self.each(groups, |SlabFft { fft, strips: [line, modes], .. }, mut group| {
            let start = group.first_column;
            let has_line = |column: &usize| pass.mirrors.has_line(n, column % n, (start + column) / n);
            // The strip after the last is the first of the next group, which the same thread is likely to take.
            let mut columns =
                (0..).step_by(strip).take_while(|column| start + column < n * n).filter(has_line).peekable();
            while let Some(column) = columns.next_if(|&column| column < width) {
                fft.ahead.clear();
                if let Some(&next) = columns.peek().filter(|_| is_large) {
                    fft.ahead.want_columns(&*group.rows[first], pitch, touched, next..next + strip);
                }
                if pass.read.is_some() {
                    transpose(Gathering { rows: &group.rows, origins: &origins, first_column: column, strip: line });
                    fft.forward(line, modes);
                }
                let output = group.output.get_mut(column * n..(column + strip) * n).unwrap_or_default();
                visit((start + column) * n, modes, output);
                if let Some(wanted) = pass.write {
                    fft.inverse(modes, line);
                    transpose(Scattering { strip: line, rows: &mut group.rows, wanted, first_column: column });
                }
            }
        });
    }
}
