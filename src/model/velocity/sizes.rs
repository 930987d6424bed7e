//! The norms, extremes and entropy of a field, in one pass.

use rayon::prelude::*;

use crate::physics::gas::{entropy_density, is_admissible};
use crate::physics::parallel::PIECE;
use crate::simd::{highest, sum, sums, update, vectorised};

/// Sums are over the nodes, with no weight.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// Σ|f|, Σf² and max |f|; and the same of f less a limit.
    norms: [[f64; 3]; 2],
    pub entropy: f64,
    pub inadmissible: f64,
    pub least: f64,
    pub most: f64,
}

impl Sizes {
    const NONE: Self =
        Self { norms: [[0.0; 3]; 2], entropy: 0.0, inadmissible: 0.0, least: f64::INFINITY, most: f64::NEG_INFINITY };

    pub fn join(self, other: Self) -> Self {
        let join = |[a, b, c]: [f64; 3], [d, e, f]: [f64; 3]| [a + d, b + e, crate::physics::max_norm([c, f])];
        Self {
            norms: [0, 1].map(|which| join(self.norms[which], other.norms[which])),
            entropy: self.entropy + other.entropy,
            inadmissible: self.inadmissible + other.inadmissible,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }

    pub fn of(f: &[f64], limit: &[f64], blocking: f64) -> Self {
        let piece = |f: &[f64], limit: &[f64]| {
            let [a, b, c, d, inadmissible] = vectorised(
                #[inline(always)]
                || {
                    [
                        sum(f, f, |f, _| f.abs()),
                        sum(f, f, |f, _| f * f),
                        sum(f, limit, |f, limit| (f - limit).abs()),
                        sum(f, limit, |f, limit| (f - limit) * (f - limit)),
                        sum(f, f, |f, _| if is_admissible(f, blocking) { 0.0 } else { f.abs() }),
                    ]
                },
            );
            let norms = [[a, b, highest(f, f, |f, _| f)], [c, d, highest(f, limit, |f, limit| f - limit)]];
            let mut terms = [0.0; 1024];
            update(
                &mut terms[..f.len()],
                [f],
                #[inline(always)]
                move |_, [f]| entropy_density(f, blocking),
            );
            let [least, most] = vectorised(
                #[inline(always)]
                || {
                    // With the bits below the sign turned over where it is set, integers order as the numbers do.
                    let order = |bits: i64| bits ^ (bits >> 63 & i64::MAX);
                    let (mut least, mut most) = (i64::MAX, i64::MIN);
                    for f in f {
                        (least, most) = (least.min(order(f.to_bits() as i64)), most.max(order(f.to_bits() as i64)));
                    }
                    [least, most].map(|bits| f64::from_bits(order(bits) as u64))
                },
            );
            Self { norms, inadmissible, entropy: sums(f, &terms, |_, term| [term])[0], least, most }
        };
        let pieces =
            f.par_chunks(1024).zip(limit.par_chunks(1024)).with_min_len(PIECE / 1024).map(|(f, limit)| piece(f, limit));
        pieces.collect::<Vec<_>>().into_iter().fold(Self::NONE, Self::join)
    }

    /// The ℓ1, ℓ2 and ℓ∞ norms of f, and of its distance from the limit, for nodes of this weight.
    pub fn norms(&self, weight: f64) -> [[f64; 3]; 2] {
        self.norms.map(|[moduli, squares, peak]| [weight * moduli, (weight * squares).sqrt(), peak])
    }
}
