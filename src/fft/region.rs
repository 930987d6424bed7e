//! A part of a 3D field, outside which it is negligible or not needed.

use std::ops::Range;

use super::rows::strip_rows;

/// The stretches of a list in which its flag is `wanted`, each multiplied by `width`.
pub(crate) fn runs(flags: &[bool], wanted: bool, width: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    flags.chunk_by(|a, b| a == b).filter_map(move |run| {
        let range = start * width..(start + run.len()) * width;
        start += run.len();
        (run[0] == wanted).then_some(range)
    })
}

/// The mirrors that leave a 3D field as it is. Each spares a transform a part of its work.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Mirrors {
    /// x → −x. The slabs above the middle then stand for their images too.
    pub x: bool,
    /// y ↔ z. The lines along x on one side of that diagonal then stand for their images too.
    pub diagonal: bool,
}

impl Mirrors {
    /// Whether the line along x with these indices is transformed. With the diagonal mirror, a slab is cut into square
    /// blocks as wide as a strip, and those on one side of the diagonal are passed over.
    pub fn has_line(self, n: usize, y: usize, z: usize) -> bool {
        !self.diagonal || y / strip_rows(n) >= z / strip_rows(n)
    }

    /// The share of the lines along x that are transformed.
    pub fn line_share(self, n: usize) -> f64 {
        let blocks = (n / strip_rows(n)) as f64;
        if self.diagonal { 0.5 * (blocks + 1.0) / blocks } else { 1.0 }
    }

    /// The slab that holds the values of slab `x`.
    pub fn holder_of(self, n: usize, x: usize) -> usize {
        if self.x && x > 0 && x < n / 2 { n - x } else { x }
    }
}

/// Some of the strips of each slab. A strip is a few neighbouring lines along z.
#[derive(Clone)]
pub(crate) struct Region {
    /// A flag for each strip, slab by slab.
    strips: Vec<bool>,
    /// Whether each slab has any.
    slabs: Vec<bool>,
}

impl Region {
    /// From a flag for each strip of an n³ field.
    pub fn new(n: usize, strips: Vec<bool>) -> Self {
        let slabs = strips.chunks(n / strip_rows(n)).map(|slab| slab.contains(&true)).collect();
        Self { strips, slabs }
    }

    /// Every strip, or none.
    pub fn uniform(n: usize, flag: bool) -> Self {
        Self::new(n, vec![flag; n * (n / strip_rows(n))])
    }

    pub fn union(&self, other: &Self) -> Self {
        Self::new(self.slabs.len(), self.strips.iter().zip(&other.strips).map(|(a, b)| a | b).collect())
    }

    /// Without the slabs that a mirror in x takes to the upper half. The first slab is its own image.
    pub fn upper_half(mut self) -> Self {
        let n = self.slabs.len();
        let count = self.strips.len() / n;
        self.strips[count..n / 2 * count].fill(false);
        Self::new(n, self.strips)
    }

    pub fn slabs(&self) -> &[bool] {
        &self.slabs
    }

    pub fn strips_of(&self, slab: usize) -> &[bool] {
        let count = self.strips.len() / self.slabs.len();
        &self.strips[slab * count..][..count]
    }

    /// The share of the slabs that have any strip.
    pub fn slab_share(&self) -> f64 {
        share(&self.slabs)
    }

    /// The share of all strips.
    pub fn strip_share(&self) -> f64 {
        share(&self.strips)
    }
}

/// The share of some flags that are set.
pub(crate) fn share(flags: &[bool]) -> f64 {
    flags.iter().filter(|&&flag| flag).count() as f64 / flags.len() as f64
}
