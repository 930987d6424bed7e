//! Where the cubic terms of a 3D state are large enough to be worth their transforms.
//!
//! Each term is at most |α| times three values of f. Those are bounded by the largest |f| on each line along z, so whole
//! strips of lines can be left out.

use std::f64::consts::{PI, TAU};

use bytemuck::cast_slice;
use num_complex::Complex;

use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::fft::real::Real;
use crate::fft::region::{Mirrors, Region};
use crate::fft::rows::strip_rows;
use crate::physics::{Vector, max_norm};
use crate::simd::{highest, zip3};

/// About the share of a slab's blocks that lie on its diagonal or above it.
const TRIANGLE_SHARE: f64 = 0.57;

/// What one job needs. For a pair job, read Lf + iAf in place of f_z.
pub(super) struct Support {
    /// Where f_z·G counts, with G = A(f·f_z).
    pub shifted: Region,
    /// Where f·f_z counts. It lies within `shifted`.
    pub product: Region,
    /// Where f·G counts, if the job transforms it.
    pub own: Region,
    /// Where either needs G.
    pub averaged: Region,
    /// Those of the job. With the one in x, the regions have only one of each two slabs that are alike.
    pub mirrors: Mirrors,
}

impl Support {
    pub fn whole(n: usize, reflects: bool) -> Self {
        let whole = Region::uniform(n, true);
        Self {
            shifted: whole.clone(),
            product: whole.clone(),
            own: Region::uniform(n, reflects),
            averaged: whole,
            mirrors: Mirrors::default(),
        }
    }

    /// For a job that has these mirrors. The average over the state's group supplies the slabs that are left out.
    pub fn with_mirrors(self, mirrors: Mirrors) -> Self {
        let regions = [self.shifted, self.product, self.own, self.averaged];
        let [shifted, product, own, averaged] = if mirrors.x { regions.map(Region::upper_half) } else { regions };
        Self { shifted, product, own, averaged, mirrors }
    }

    /// The slabs that this one stands for.
    pub fn multiplicity(&self, x: usize) -> f64 {
        if self.mirrors.x && x > self.shifted.slabs().len() / 2 { 2.0 } else { 1.0 }
    }

    /// The passes over a field that the job takes, with its three along x.
    pub fn passes(&self) -> f64 {
        let along_x = 3.0 * if self.mirrors.diagonal { TRIANGLE_SHARE } else { 1.0 };
        along_x + self.shifted.passes() + self.product.passes() + self.own.passes() + self.averaged.passes()
    }
}

/// Bounds on a state, as shares of its peak.
pub(super) struct Envelope {
    n: usize,
    /// The largest |f| on each line along z.
    lines: Vec<f64>,
    /// The largest of those in each strip.
    strips: Vec<f64>,
    /// The largest |f_z| on the lines within each cell, with each row twice over so that a shift need not wrap.
    cells: Vec<f64>,
    /// A product of three values of f that is smaller than this is left out.
    least: f64,
}

fn largest_in<T: Real>(values: &[T]) -> f64 {
    highest(values, values, |value, _| value.wide())
}

/// The largest modulus on each line along z of the field that is shifted: at its nodes, and at the middles of its cells.
/// On a coarse grid that field has ripples which the samples of f lack.
fn interpolated<T: Real>(fft: &mut FieldFft<T>, modes: &Modes, spectrum: &[Complex<T>]) -> Vec<f64> {
    let n = modes.n();
    let half_cell = modes.phases::<T>(PI / n as f64, 1.0);
    fft.set_spectrum(|at, strip| {
        for (row, modes) in (at / n..).zip(strip.chunks_exact_mut(n)) {
            let rest = half_cell[row % n] * half_cell[row / n] * Complex::i();
            zip3(modes, &spectrum[row * n..], &half_cell, move |mode, f, along_x| *mode = f + f * along_x * rest);
        }
    });
    let mut lines = vec![0.0; n * n];
    fft.take_values(|at, strip| {
        for (largest, line) in lines[at / n..].iter_mut().zip(strip.chunks_exact(n)) {
            *largest = largest_in(cast_slice::<_, T>(line));
        }
    });
    lines
}

impl Envelope {
    /// `spectrum` is that of f, without its Nyquist modes.
    pub fn new<T: Real>(fft: &mut FieldFft<T>, modes: &Modes, f: &[T], spectrum: &[Complex<T>], least: f64) -> Self {
        let n = modes.n();
        let interpolated = interpolated(fft, modes, spectrum);
        let mut lines: Vec<f64> = f.chunks_exact(n).map(largest_in).collect();
        let peak = max_norm(lines.iter().copied());
        for line in &mut lines {
            *line /= peak;
        }
        let line = |x: usize, y: usize| interpolated[x % n * n + y % n] / peak;
        let mut cells = Vec::with_capacity(2 * n * n);
        for x in 0..n {
            cells.extend((0..n).map(|y| line(x, y).max(line(x, y + 1)).max(line(x + 1, y)).max(line(x + 1, y + 1))));
            cells.extend_from_within(cells.len() - n..);
        }
        let strips = lines.chunks(strip_rows(n)).map(|strip| max_norm(strip.iter().copied())).collect();
        Self { n, lines, strips, cells, least }
    }

    /// The strips whose bound, times a factor, counts.
    fn region(&self, bounds: &[f64], factor: f64) -> Region {
        Region::new(self.n, bounds.iter().map(|bound| factor * bound >= self.least).collect())
    }

    /// The support of a pair job. Its gain counts everywhere, and its cubic terms where f does.
    pub fn pair_support(&self) -> Support {
        let product = self.region(&self.strips, 1.0);
        Support { averaged: product.clone(), product, ..Support::whole(self.n, false) }
    }

    /// The support of a cubic job with these two shifts, on the box [−π, π)³.
    pub fn cubic_support(&self, shifts: [Vector; 2], reflects: bool) -> Support {
        let n = self.n;
        let rows = strip_rows(n);
        let mut shifted = vec![0.0_f64; n * n / rows];
        let mut products = shifted.clone();
        for shift in shifts {
            let [along_x, along_y, _] = shift.map(|z| (z * n as f64 / TAU).floor().rem_euclid(n as f64) as usize);
            for (strip, lines) in self.lines.chunks_exact(rows).enumerate() {
                let x = (strip * rows / n + along_x) % n;
                let moved = &self.cells[2 * n * x + strip * rows % n + along_y..][..rows];
                shifted[strip] = shifted[strip].max(max_norm(moved.iter().copied()));
                products[strip] = products[strip].max(max_norm(lines.iter().zip(moved).map(|(f, moved)| f * moved)));
            }
        }
        // G is no larger than its product is anywhere.
        let largest = max_norm(products.iter().copied());
        let product = self.region(&products, 1.0);
        let shifted = self.region(&shifted, largest).union(&product);
        let own = if reflects { self.region(&self.strips, largest) } else { Region::uniform(n, false) };
        Support { averaged: shifted.union(&own), shifted, product, own, mirrors: Mirrors::default() }
    }
}
