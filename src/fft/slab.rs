//! Transforms along every axis but x, a block at a time.
//!
//! A *block* is the slab of one x in 3D, and a strip of rows in 2D. It is opened from its modes,
//! visited in velocity space a strip at a time, and closed back to its modes.

use num_complex::Complex;

use super::aligned::Aligned;
use super::real::Real;
use super::region::{Mirrors, runs};
use super::rows::{RowFft, gather, scatter, strip_rows};
use super::transpose::{Transposition, transpose};
use crate::physics::grid::Grid;

pub(crate) struct SlabFft<T> {
    n: usize,
    three: bool,
    pub fft: RowFft<T>,
    /// The block, transformed along y.
    plane: Aligned<Complex<T>>,
    pub strips: [Aligned<Complex<T>>; 2],
}

impl<T: Real> SlabFft<T> {
    pub fn new(grid: &Grid) -> Self {
        let n = grid.n();
        let three = grid.dim() == 3;
        let strip = || Aligned::new(strip_rows(n) * n);
        let plane = if three { Aligned::new(n * n) } else { strip() };
        Self { n, three, fft: RowFft::new(n), plane, strips: [strip(), strip()] }
    }

    /// The values in a block.
    pub fn length(&self) -> usize {
        self.plane.len()
    }

    /// Leaves `modes` undefined.
    pub fn open(&mut self, modes: &mut [Complex<T>]) {
        self.fft.inverse(modes, &mut self.plane);
    }

    /// Opens the modes that `fill` writes, given each strip's offset in the block.
    pub fn open_with(&mut self, mut fill: impl FnMut(usize, &mut [Complex<T>])) {
        let strip = &mut self.strips[0];
        for (index, rows) in self.plane.chunks_exact_mut(strip.len()).enumerate() {
            fill(index * rows.len(), strip);
            self.fft.inverse(strip, rows);
        }
    }

    /// Opens a 3D block that a pass along x has written with these mirrors. That may leave `modes` undefined.
    pub fn open_mirrored(&mut self, modes: &mut [Complex<T>], mirrors: Mirrors) {
        if !mirrors.diagonal {
            return self.open(modes);
        }
        let n = self.n;
        let rows = strip_rows(n);
        self.open_with(|at, strip| {
            let first = at / n;
            let from = &modes[first..];
            transpose(Transposition { from, from_pitch: n, to: strip, to_pitch: n, rows: first, columns: rows });
            for (row, given) in strip.chunks_exact_mut(n).zip(modes[at..].chunks_exact(n)) {
                row[first..].copy_from_slice(&given[first..]);
            }
        });
    }

    /// Closes a 3D block, and writes those of its modes that a pass along x with these mirrors will read.
    pub fn close_mirrored(&mut self, modes: &mut [Complex<T>], mirrors: Mirrors) {
        if !mirrors.diagonal {
            return self.close(modes);
        }
        let n = self.n;
        self.close_with(|at, strip| {
            let first = at / n;
            for (row, found) in modes[at..].chunks_exact_mut(n).zip(strip.chunks_exact(n)) {
                row[first..].copy_from_slice(&found[first..]);
            }
        });
    }

    /// Asks for what [`SlabFft::open_mirrored`] will read.
    pub fn look_ahead_to_open(&mut self, modes: &[Complex<T>], mirrors: Mirrors) {
        if !mirrors.diagonal {
            return self.fft.ahead.want(modes, modes.len());
        }
        let rows = strip_rows(self.n);
        for (row, modes) in modes.chunks(self.n).enumerate() {
            self.fft.ahead.want(&modes[row / rows * rows..], self.n);
        }
    }

    /// Hands over each strip of values with its offset in the block. Without `read` the strip is
    /// there to be filled, and without `write` the block cannot be closed.
    pub fn visit(&mut self, read: bool, write: bool, mut visit: impl FnMut(usize, &mut [Complex<T>])) {
        if !self.three {
            return visit(0, &mut self.plane);
        }
        let n = self.n;
        let rows = strip_rows(n);
        for strip in 0..n / rows {
            let values = if read { self.take_strip(strip) } else { &mut self.strips[1] };
            visit(strip * rows * n, values);
            if write {
                self.put_strip(strip);
            }
        }
    }

    /// The values in one strip of an open 3D block. They may be changed, and then go back by [`SlabFft::put_strip`].
    pub fn take_strip(&mut self, strip: usize) -> &mut [Complex<T>] {
        let [line, values] = &mut self.strips;
        gather(self.n, &self.plane[strip * strip_rows(self.n)..], self.n, line);
        self.fft.inverse(line, values);
        values
    }

    /// Writes the values in one strip to `kept`. Returns the room for those that [`SlabFft::put_strip`] takes.
    pub fn take_strip_into(&mut self, strip: usize, kept: &mut [Complex<T>]) -> &mut [Complex<T>] {
        let [line, values] = &mut self.strips;
        gather(self.n, &self.plane[strip * strip_rows(self.n)..], self.n, line);
        self.fft.inverse(line, kept);
        values
    }

    /// Takes the values of the latest strip back to the block.
    pub fn put_strip(&mut self, strip: usize) {
        let [line, values] = &mut self.strips;
        self.fft.forward(values, line);
        scatter(self.n, line, &mut self.plane[strip * strip_rows(self.n)..], self.n);
    }

    /// Sets the strips of an open 3D block to zero, but for those that `kept` flags.
    pub fn keep_strips(&mut self, kept: &[bool]) {
        for columns in runs(kept, false, strip_rows(self.n)) {
            for row in self.plane.chunks_exact_mut(self.n) {
                row[columns.clone()].fill(Complex::default());
            }
        }
    }

    /// The open block: a row along y for each k_z.
    pub fn plane(&mut self) -> &mut [Complex<T>] {
        &mut self.plane
    }

    /// Closes the block a strip at a time, and hands over each with its offset.
    pub fn close_with(&mut self, mut take: impl FnMut(usize, &[Complex<T>])) {
        let strip = &mut self.strips[0];
        for (index, rows) in self.plane.chunks_exact_mut(strip.len()).enumerate() {
            self.fft.forward(rows, strip);
            take(index * rows.len(), strip);
        }
    }

    pub fn close(&mut self, modes: &mut [Complex<T>]) {
        self.fft.forward(&mut self.plane, modes);
    }
}
