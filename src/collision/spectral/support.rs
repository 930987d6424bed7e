//! Where the cubic terms of a 3D state are large enough to be worth their transforms.
//!
//! Each term is at most |α| times three values of f. Those are bounded by the largest |f| on each line along z, so whole
//! strips of lines can be left out.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::job_list::{Job, Kind};
use super::plan::{Form, Plan};
use crate::collision::symmetry::Group;
use crate::fft::region::{Mirrors, Region};
use crate::fft::rows::strip_rows;
use crate::physics::{Vector, max_norm};

/// What one job needs. For a pair job, read Lf + iAf in place of f_z.
#[derive(Clone)]
pub(super) struct Support {
    /// Where f_z·G counts, with G = A(f·f_z).
    pub shifted: Region,
    /// Where f·f_z counts. It lies within `shifted`.
    pub product: Region,
    /// Where f·G counts, if the job transforms it.
    pub own: Region,
    /// Where G is needed, for f_z·G or for f·G.
    pub averaged: Region,
    /// The mirrors of the job. With the mirror in x, the regions have only one of each two slabs that are alike.
    pub mirrors: Mirrors,
}

impl Support {
    /// The support of a job that leaves nothing out.
    pub fn whole(plan: &Plan, kind: Kind) -> Self {
        let n = plan.modes.n();
        let cubic_region = Region::uniform(n, kind != Kind::Loss);
        Self {
            shifted: Region::uniform(n, true),
            product: cubic_region.clone(),
            own: Region::uniform(n, kind == Kind::Cubic && plan.form == Form::Reflected),
            averaged: cubic_region,
            mirrors: Mirrors::default(),
        }
    }

    /// The support of a job that has these mirrors. The average over the state's group supplies the slabs left out.
    fn with_mirrors(self, mirrors: Mirrors) -> Self {
        let regions = [self.shifted, self.product, self.own, self.averaged];
        let [shifted, product, own, averaged] = if mirrors.x { regions.map(Region::upper_half) } else { regions };
        Self { shifted, product, own, averaged, mirrors }
    }

    /// The slabs that this one stands for.
    pub fn multiplicity(&self, x: usize) -> f64 {
        if self.mirrors.x && x > self.shifted.slabs().len() / 2 { 2.0 } else { 1.0 }
    }

    /// The passes over a field that the job takes: three along x, and one each along y and z for every region.
    pub fn passes(&self) -> f64 {
        let regions = [&self.shifted, &self.product, &self.own, &self.averaged];
        let across_x: f64 = regions.iter().map(|region| region.slab_share() + region.strip_share()).sum();
        3.0 * self.mirrors.line_share(self.shifted.slabs().len()) + across_x
    }
}

/// Bounds on a state, as shares of its peak.
pub(super) struct Envelope {
    n: usize,
    /// The largest |f| on each line along z.
    lines: Vec<f64>,
    /// The largest |f| in each strip.
    strips: Vec<f64>,
    /// The largest |f_z| on the lines within each cell, with each row twice over so that a shift need not wrap.
    cells: Vec<f64>,
    /// A product of three values of f that is smaller than this is left out.
    least: f64,
}

/// The larger of two bounds, neither of which is NaN. Unlike `f64::max`, this is one instruction.
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Envelope {
    /// `lines` has the largest |f| on each line along z, and `interpolated` the same of the field that is shifted.
    pub fn new(n: usize, mut lines: Vec<f64>, interpolated: &[f64], least: f64) -> Self {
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

    /// What each job needs, for a state with this symmetry.
    pub fn supports(&self, plan: &Plan, symmetry: Group, jobs: &[Job]) -> Vec<Support> {
        let support = |job: &Job| {
            let axis = job.direction.axis;
            let support = match job.kind {
                Kind::Loss => return Support::whole(plan, Kind::Loss),
                Kind::Pair => self.pair_support(plan),
                Kind::Cubic => self.cubic_support(plan.cubics[job.index].shifts(axis), plan.form == Form::Reflected),
            };
            support.with_mirrors(symmetry.mirrors_keeping(axis))
        };
        jobs.par_iter().map(support).collect()
    }

    /// The support of a pair job. Its gain counts everywhere, and its cubic terms where f does.
    fn pair_support(&self, plan: &Plan) -> Support {
        let product = self.region(&self.strips, 1.0);
        Support { averaged: product.clone(), product, ..Support::whole(plan, Kind::Pair) }
    }

    /// The support of a cubic job with these two shifts, on the box [−π, π)³.
    fn cubic_support(&self, shifts: [Vector; 2], reflects: bool) -> Support {
        let n = self.n;
        let rows = strip_rows(n);
        let [first, second] =
            shifts.map(|shift| shift.map(|z| (z * n as f64 / TAU).floor().rem_euclid(n as f64) as usize));
        let mut shifted = Vec::with_capacity(n * n / rows);
        let mut products = Vec::with_capacity(n * n / rows);
        for (x, lines) in self.lines.chunks_exact(n).enumerate() {
            let moved = |[along_x, along_y, _]: [usize; 3]| &self.cells[2 * n * ((x + along_x) % n) + along_y..][..n];
            let both = moved(first).chunks_exact(rows).zip(moved(second).chunks_exact(rows));
            for (lines, (first, second)) in lines.chunks_exact(rows).zip(both) {
                let mut most_moved = 0.0;
                let mut most_product = 0.0;
                for (f, (&first, &second)) in lines.iter().zip(first.iter().zip(second)) {
                    let moved = larger(first, second);
                    most_moved = larger(most_moved, moved);
                    most_product = larger(most_product, f * moved);
                }
                shifted.push(most_moved);
                products.push(most_product);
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
