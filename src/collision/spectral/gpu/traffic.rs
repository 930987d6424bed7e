//! The reals that each kernel reads and writes for one job, for each node of a field. Every load of a field counts, as if
//! there were no cache. The small tables of phases, polynomials and supports do not.

use super::kernels::Kernels;
use super::records::Record;
use crate::collision::spectral::job_list::Kind;
use crate::fft::region::{Region, share};

/// The reals in a complex value.
const COMPLEX: f64 = 2.0;

/// The shares of a field that a region has.
#[derive(Clone, Copy)]
struct Extent {
    slabs: f64,
    strips: f64,
}

impl Extent {
    fn of(region: &Region) -> Self {
        Self { slabs: region.slab_share(), strips: region.strip_share() }
    }
}

pub(super) struct Traffic {
    kind: Kind,
    is_shared: bool,
    has_y_pass: bool,
    is_staged: bool,
    shifted: Extent,
    product: Extent,
    own: Extent,
    averaged: Extent,
    /// The share of the slabs that `weigh` reads, with the images of a mirror.
    read_along_x: f64,
    /// The share of the lines along x that are transformed.
    lines: f64,
}

impl Traffic {
    pub fn of(kernels: &Kernels, record: &Record<'_>) -> Self {
        let all = Extent { slabs: 1.0, strips: 1.0 };
        let whole = Self {
            kind: record.entry.kind,
            is_shared: record.is_shared,
            has_y_pass: kernels.unfold.is_some(),
            is_staged: kernels.multiply.is_some(),
            shifted: all,
            product: all,
            own: all,
            averaged: all,
            read_along_x: 1.0,
            lines: 1.0,
        };
        let Some(support) = record.support else { return whole };
        let held = support.product.slabs();
        let n = held.len();
        let read: Vec<bool> = (0..n).map(|x| held[support.mirrors.holder_of(n, x)]).collect();
        Self {
            shifted: Extent::of(&support.shifted),
            product: Extent::of(&support.product),
            own: Extent::of(&support.own),
            averaged: Extent::of(&support.averaged),
            read_along_x: share(&read),
            lines: support.mirrors.line_share(n),
            ..whole
        }
    }

    pub fn spread(&self) -> f64 {
        let loss_multiplier = f64::from(self.kind == Kind::Loss);
        self.lines * COMPLEX * (1.0 + self.shifted.slabs) + loss_multiplier
    }

    /// The reals that are read of the job's source, for each node. A shared source is read at k and at −k.
    fn source(&self) -> f64 {
        COMPLEX * self.shifted.slabs * if self.is_shared { 2.0 } else { 1.0 }
    }

    pub fn unfold(&self) -> f64 {
        self.source() + COMPLEX * self.shifted.strips
    }

    pub fn multiply(&self) -> f64 {
        let read = if self.has_y_pass { COMPLEX * self.shifted.strips } else { self.source() };
        let written = if self.has_y_pass { self.product.strips } else { self.lines * self.product.slabs };
        read + self.product.strips + COMPLEX * (self.shifted.strips + written)
    }

    pub fn forward_pass(&self) -> f64 {
        COMPLEX * (self.product.strips + self.lines * self.product.slabs)
    }

    pub fn weigh(&self) -> f64 {
        let written = self.averaged.slabs * if self.has_y_pass { 1.0 } else { self.lines };
        COMPLEX * (self.lines * self.read_along_x + written)
    }

    pub fn inverse_pass(&self) -> f64 {
        COMPLEX * (self.averaged.slabs + self.averaged.strips)
    }

    /// The reals that the kernel `gather` moves for each node, without its partial sums.
    pub fn gather(&self) -> f64 {
        let h = match (self.has_y_pass, self.is_staged) {
            (true, _) => COMPLEX * self.averaged.strips,
            (false, true) => COMPLEX * self.averaged.slabs,
            (false, false) => self.source(),
        };
        let g = if self.is_staged { COMPLEX * self.shifted.strips } else { 0.0 };
        let f = if self.kind == Kind::Cubic { 0.0 } else { self.shifted.slabs };
        h + g + f
    }

    pub fn reflecting_gather(&self) -> f64 {
        self.gather() + self.own.strips + COMPLEX * if self.has_y_pass { self.own.strips } else { self.own.slabs }
    }

    pub fn reflected_forward_pass(&self) -> f64 {
        COMPLEX * (self.own.strips + self.own.slabs)
    }

    /// The reals that the kernel `collect` moves for each node, without its partial sums.
    pub fn collect(&self) -> f64 {
        COMPLEX * self.own.slabs
    }
}

/// The reals that `gather` reads from and writes to the partial sums of a batch, in so many lanes.
pub(super) fn of_partial_sums(records: &[Record<'_>], lanes: usize) -> f64 {
    let touched = |lane: usize| {
        let supports: Vec<_> = records[lane..].iter().step_by(lanes).filter_map(|record| record.support).collect();
        let Some(first) = supports.first() else { return 1.0 };
        let has_terms =
            |x: usize| supports.iter().any(|support| support.shifted.slabs()[x] || support.averaged.slabs()[x]);
        share(&(0..first.shifted.slabs().len()).map(has_terms).collect::<Vec<_>>())
    };
    2.0 * (0..lanes).map(touched).sum::<f64>()
}
