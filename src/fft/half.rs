//! A field that is half transformed, and its transforms along x.

use num_complex::Complex;

use super::aligned::Aligned;
use super::lookahead::WORTHWHILE;
use super::real::Real;
use super::rows::{gather, scatter, strip_rows};
use super::slab::SlabFft;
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

    /// The slab of each x.
    pub fn slabs(&mut self) -> impl Iterator<Item = &mut [Complex<T>]> {
        let length = self.slab;
        self.values.chunks_exact_mut(self.pitch).map(move |padded| &mut padded[..length])
    }

    /// The distance between two slabs.
    pub fn pitch(&self) -> usize {
        self.pitch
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
        mut visit: impl FnMut(usize, &mut [Complex<T>]),
    ) {
        let Self { n, pitch, .. } = *self;
        let rows = strip_rows(n);
        let SlabFft { fft, strips: [line, modes], .. } = slabs;
        for column in (0..self.slab).step_by(rows) {
            if self.is_large() && column + rows < self.slab {
                fft.ahead.clear();
                fft.ahead.want_columns(&self.values, pitch, n, column + rows..column + 2 * rows);
            }
            if read {
                gather(n, &self.values[column..], pitch, line);
                fft.forward(line, modes);
            }
            visit(column * n, modes);
            if write {
                fft.inverse(modes, line);
                scatter(n, line, &mut self.values[column..], pitch);
            }
        }
    }
}
