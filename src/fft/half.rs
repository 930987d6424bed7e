//! A field that is half transformed, and its transforms along x.

use std::ops::Range;

use num_complex::Complex;

use super::aligned::Aligned;
use super::lookahead::WORTHWHILE;
use super::real::Real;
use super::region::{Mirrors, runs};
use super::rows::strip_rows;
use super::slab::SlabFft;
use super::transpose::{Transposition, transpose};
use crate::physics::grid::Grid;

/// A field in velocity along x, and in wave number along the other axes.
pub(crate) struct Half<T> {
    n: usize,
    /// Values that share one x.
    slab: usize,
    /// The distance between slabs. The padding keeps a column out of a single cache set.
    pitch: usize,
    values: Aligned<Complex<T>>,
}

/// How the lines along x are brought from such a field.
#[derive(Clone, Copy)]
struct Reading<'a> {
    /// The ranges of x that are moved, and those that then count as zero.
    moved: &'a [Range<usize>],
    zeros: &'a [Range<usize>],
    /// Whether the lower half of a line is the mirror image of the upper.
    is_mirrored: bool,
}

impl Reading<'_> {
    /// Fills in what was not moved.
    fn complete<T: Real>(self, n: usize, lines: &mut [Complex<T>]) {
        for line in lines.chunks_exact_mut(n) {
            for xs in self.zeros {
                line[xs.clone()].fill(Complex::default());
            }
            if self.is_mirrored {
                let (lower, upper) = line.split_at_mut(n / 2);
                for (image, value) in lower[1..].iter_mut().zip(upper.iter().rev()) {
                    *image = *value;
                }
            }
        }
    }
}

impl<T: Real> Half<T> {
    pub fn new(grid: &Grid) -> Self {
        let n = grid.n();
        let slab = grid.points() / grid.n();
        let pitch = if grid.dim() == 3 { slab + 128 / size_of::<Complex<T>>() } else { slab };
        Self { n, slab, pitch, values: Aligned::new(n * pitch + 1) }
    }

    /// The modes from the offset `at` on, to one past the end of their block at least.
    pub fn from(&self, at: usize) -> &[Complex<T>] {
        &self.values[at / self.slab * self.pitch + at % self.slab..]
    }

    pub fn block(&mut self, at: usize, length: usize) -> &mut [Complex<T>] {
        &mut self.values[at / self.slab * self.pitch..][..length]
    }

    /// The slab of one x, after [`Half::visit_spectrum_of_some`] has written it with these mirrors.
    pub fn completed_slab(&mut self, x: usize, mirrors: Mirrors) -> &mut [Complex<T>] {
        let n = self.n;
        let slab = self.block(x * n * n, n * n);
        if mirrors.diagonal {
            let side = strip_rows(n);
            for first in (side..n).step_by(side) {
                let (above, to) = slab.split_at_mut(first * n);
                let from = &above[first..];
                transpose(Transposition { from, from_pitch: n, to, to_pitch: n, rows: first, columns: side });
            }
        }
        slab
    }

    /// Whether it is worth fetching ahead.
    pub fn is_large(&self) -> bool {
        size_of_val(&*self.values) >= WORTHWHILE
    }

    /// The storage, for any other use that a field's worth of it has.
    pub fn storage(&mut self) -> &mut [Complex<T>] {
        &mut self.values[..self.n * self.slab]
    }

    /// Visits the spectrum. `read` brings it from this field; `write` takes it back there.
    pub fn visit_spectrum(
        &mut self,
        slabs: &mut SlabFft<T>,
        read: bool,
        write: bool,
        visit: impl FnMut(usize, &mut [Complex<T>]),
    ) {
        let whole = 0..self.n;
        let whole = std::slice::from_ref(&whole);
        let reading = Reading { moved: whole, zeros: &[], is_mirrored: false };
        self.visit_columns(slabs, read.then_some(reading), write.then_some(whole), false, visit);
    }

    /// Visits the spectrum of a field that is zero but in the slabs that `read` flags, and takes it back to those that
    /// `write` flags. The other slabs may hold anything. With no `read` the spectrum is there to be filled.
    pub fn visit_spectrum_of_some(
        &mut self,
        slabs: &mut SlabFft<T>,
        read: Option<&[bool]>,
        write: Option<&[bool]>,
        mirrors: Mirrors,
        visit: impl FnMut(usize, &mut [Complex<T>]),
    ) {
        // Slabs are moved in blocks that suit the transposition.
        let rows = strip_rows(self.n);
        let in_blocks = |flags: &[bool]| -> Vec<Range<usize>> {
            let blocks: Vec<bool> = flags.chunks(rows).map(|block| block.contains(&true)).collect();
            runs(&blocks, true, rows).collect()
        };
        let moved = in_blocks(read.unwrap_or_default());
        let zeros: Vec<Range<usize>> = runs(read.unwrap_or_default(), false, 1).collect();
        let reading = read.map(|_| Reading { moved: &moved, zeros: &zeros, is_mirrored: mirrors.x });
        self.visit_columns(slabs, reading, write.map(in_blocks).as_deref(), mirrors.diagonal, visit);
    }

    /// `write` has the ranges of x that are written. A slab `is_symmetric` if it is its own transpose, and its square blocks
    /// below the diagonal are then passed over.
    fn visit_columns(
        &mut self,
        slabs: &mut SlabFft<T>,
        read: Option<Reading<'_>>,
        write: Option<&[Range<usize>]>,
        is_symmetric: bool,
        mut visit: impl FnMut(usize, &mut [Complex<T>]),
    ) {
        let Self { n, pitch, .. } = *self;
        let rows = strip_rows(n);
        let SlabFft { fft, strips: [line, modes], .. } = slabs;
        let touched = || read.map(|read| read.moved).into_iter().chain(write).flatten();
        let first = touched().map(|range| range.start).min().unwrap_or(0);
        let end = touched().map(|range| range.end).max().unwrap_or(0);
        let fetches_ahead = self.is_large() && first < end;
        let is_needed = |column: &usize| !is_symmetric || column % n / rows >= column / n / rows;
        let mut columns = (0..self.slab).step_by(rows).filter(is_needed).peekable();
        while let Some(column) = columns.next() {
            if fetches_ahead && let Some(next) = columns.peek() {
                fft.ahead.clear();
                fft.ahead.want_columns(&self.values[first * pitch + next..end * pitch], pitch, rows);
            }
            if let Some(read) = read {
                for xs in read.moved {
                    let from = &self.values[xs.start * pitch + column..];
                    let to = &mut line[xs.start..];
                    transpose(Transposition {
                        from,
                        from_pitch: pitch,
                        to,
                        to_pitch: n,
                        rows: xs.len(),
                        columns: rows,
                    });
                }
                read.complete(n, line);
                fft.forward(line, modes);
            }
            visit(column * n, modes);
            if let Some(write) = write {
                fft.inverse(modes, line);
                for xs in write {
                    let from = &line[xs.start..];
                    let to = &mut self.values[xs.start * pitch + column..];
                    transpose(Transposition { from, from_pitch: n, to, to_pitch: pitch, rows, columns: xs.len() });
                }
            }
        }
    }
}
