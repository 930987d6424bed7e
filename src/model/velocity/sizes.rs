//! The norms, extremes and entropy of a field, in one pass.

use rayon::prelude::*;

use crate::physics::gas::{entropy_density, is_admissible};
use crate::physics::max_norm;
use crate::physics::parallel::PIECE;
use crate::simd::{highest, sum, sums, update, vectorised};

/// The nodes that are summed at a time, which stay in the first cache.
const BLOCK: usize = 1024;

/// Σ|x|, Σx² and max |x|.
#[derive(Clone, Copy)]
pub(crate) struct NormSums {
    moduli: f64,
    squares: f64,
    peak: f64,
}

impl NormSums {
    const ZERO: Self = Self { moduli: 0.0, squares: 0.0, peak: 0.0 };

    fn join(self, other: Self) -> Self {
        Self {
            moduli: self.moduli + other.moduli,
            squares: self.squares + other.squares,
            peak: max_norm([self.peak, other.peak]),
        }
    }

    /// The ℓ1, ℓ2 and ℓ∞ norms, for nodes of this weight.
    pub fn norms(self, weight: f64) -> [f64; 3] {
        [weight * self.moduli, (weight * self.squares).sqrt(), self.peak]
    }
}

/// The norms, the entropy and the extremes of a field. Sums are over the nodes, with no weight.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub of_f: NormSums,
    /// The sums for the norms of f less a limit state.
    pub of_distance: NormSums,
    pub entropy: f64,
    pub inadmissible: f64,
    pub min: f64,
    pub max: f64,
}

/// The least and the greatest value, by a loop that is vectorised.
#[inline(always)]
fn extremes(f: &[f64]) -> [f64; 2] {
    // With the bits below the sign turned over where it is set, integers order as the numbers do.
    let order = |bits: i64| bits ^ (bits >> 63 & i64::MAX);
    let mut least = i64::MAX;
    let mut greatest = i64::MIN;
    for value in f {
        least = least.min(order(value.to_bits() as i64));
        greatest = greatest.max(order(value.to_bits() as i64));
    }
    [least, greatest].map(|bits| f64::from_bits(order(bits) as u64))
}

impl Sizes {
    const NONE: Self = Self {
        of_f: NormSums::ZERO,
        of_distance: NormSums::ZERO,
        entropy: 0.0,
        inadmissible: 0.0,
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
    };

    pub fn join(self, other: Self) -> Self {
        Self {
            of_f: self.of_f.join(other.of_f),
            of_distance: self.of_distance.join(other.of_distance),
            entropy: self.entropy + other.entropy,
            inadmissible: self.inadmissible + other.inadmissible,
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    fn of_block(f: &[f64], limit: &[f64], blocking: f64) -> Self {
        let mut entropies = [0.0; BLOCK];
        update(
            &mut entropies[..f.len()],
            [f],
            #[inline(always)]
            move |_, [f]| entropy_density(f, blocking),
        );
        let entropy = sums(f, &entropies, |_, term| [term])[0];
        let peak = highest(f, f, |f, _| f);
        let peak_distance = highest(f, limit, |f, limit| f - limit);
        vectorised(
            #[inline(always)]
            || {
                let [min, max] = extremes(f);
                Self {
                    of_f: NormSums { moduli: sum(f, f, |f, _| f.abs()), squares: sum(f, f, |f, _| f * f), peak },
                    of_distance: NormSums {
                        moduli: sum(f, limit, |f, limit| (f - limit).abs()),
                        squares: sum(f, limit, |f, limit| (f - limit) * (f - limit)),
                        peak: peak_distance,
                    },
                    entropy,
                    inadmissible: sum(f, f, |f, _| if is_admissible(f, blocking) { 0.0 } else { f.abs() }),
                    min,
                    max,
                }
            },
        )
    }

    pub fn of(f: &[f64], limit: &[f64], blocking: f64) -> Self {
        let blocks = f.par_chunks(BLOCK).zip(limit.par_chunks(BLOCK)).with_min_len(PIECE / BLOCK);
        let blocks: Vec<Self> = blocks.map(|(f, limit)| Self::of_block(f, limit, blocking)).collect();
        blocks.into_iter().fold(Self::NONE, Self::join)
    }
}
