//! Multipliers as piecewise polynomials.
//!
//! A multiplier depends on one number, the length s of k along or across the direction, and is an
//! entire function of s². A table of a few kilobytes therefore stands for a whole field per
//! direction, to 1e-14, and reading it takes nothing transcendental.

use std::f64::consts::PI;

use rayon::prelude::*;

/// Coefficients in a piece.
const TERMS: usize = 8;

/// Pieces for each unit of R·s.
const PIECES_PER_RADIAN: f64 = 4.0;

/// Piece j covers j ≤ σ ≤ j + 1, where σ is s in piece widths. It is a polynomial in
/// σ² − (j² + j + ½), lowest power first.
pub(super) type Piece = [f64; TERMS];

/// Where the tables of one plan are sampled.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The factor σ²/s², where s is a length of k and σ is that length in piece widths.
    pub stretch: f64,
    pub pieces: usize,
}

fn chebyshev_node(index: usize) -> f64 {
    (PI * (index as f64 + 0.5) / TERMS as f64).cos()
}

/// The polynomial through values at the Chebyshev nodes of [−half, half].
fn interpolate(mut values: Piece, half: f64) -> Piece {
    let nodes: Piece = std::array::from_fn(|index| half * chebyshev_node(index));
    // Newton's divided differences, then the nested product multiplied out.
    for order in 1..TERMS {
        for i in (order..TERMS).rev() {
            values[i] = (values[i] - values[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    for order in (0..TERMS - 1).rev() {
        for i in order..TERMS - 1 {
            values[i] -= nodes[order] * values[i + 1];
        }
    }
    values
}

impl Layout {
    /// For multipliers of radius `radius` at wave numbers up to `highest`.
    pub fn new(radius: f64, highest: f64) -> Self {
        let density = PIECES_PER_RADIAN * radius;
        Self { stretch: density * density, pieces: (density * highest) as usize + 2 }
    }

    /// For each set of weights, the table of s ↦ Σ_j weights[j]·basis(s, j).
    pub fn tabulate(self, weights: &[Vec<f64>], basis: impl Fn(f64, usize) -> f64 + Sync) -> Vec<Vec<Piece>> {
        let terms = weights.first().map_or(0, Vec::len);
        let piece = |piece: usize| -> Vec<Piece> {
            let half = piece as f64 + 0.5;
            let mut values = vec![[0.0; TERMS]; weights.len()];
            for node in 0..TERMS {
                let s = ((half * half + 0.25 + half * chebyshev_node(node)) / self.stretch).sqrt();
                for j in 0..terms {
                    let term = basis(s, j);
                    for (values, weights) in values.iter_mut().zip(weights) {
                        values[node] += weights[j] * term;
                    }
                }
            }
            values.into_iter().map(|values| interpolate(values, half)).collect()
        };
        let pieces: Vec<Vec<Piece>> = (0..self.pieces).into_par_iter().map(piece).collect();
        (0..weights.len()).map(|table| pieces.iter().map(|piece| piece[table]).collect()).collect()
    }

    /// A table's value at s² = `square`.
    #[inline(always)]
    pub fn read(self, table: &[Piece], square: f64) -> f64 {
        let stretched = square.abs() * self.stretch;
        let piece = stretched.sqrt() as u32;
        let j = f64::from(piece);
        let x = stretched - (j * j + j + 0.5);
        let [c0, c1, c2, c3, c4, c5, c6, c7] = table[piece as usize];
        let x2 = x * x;
        (c0 + c1 * x + x2 * (c2 + c3 * x)) + x2 * x2 * (c4 + c5 * x + x2 * (c6 + c7 * x))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_follows_its_fastest_oscillation() {
        let radius = 2.5;
        let highest = 111.0;
        let layout = Layout::new(radius, highest);
        let tables = layout.tabulate(&[vec![1.0]], |s, _| (radius * s).cos());
        for step in 0..=20_000 {
            let s = highest * f64::from(step) / 20_000.0;
            assert!((layout.read(&tables[0], s * s) - (radius * s).cos()).abs() < 2e-13, "at {s}");
        }
    }
}
