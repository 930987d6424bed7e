//! Takes an array from the nodes of its axes to others.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

/// The nodes of the polynomial through which a value is taken on an axis that is not periodic.
const STENCIL: usize = 6;

/// The nodes along one axis of an array, which are evenly spaced.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub name: String,
    pub spacing: f64,
    pub nodes: Vec<f64>,
    /// The values on it are those of a trigonometric polynomial.
    pub is_periodic: bool,
}

/// The weights of some neighbouring nodes in the value at one place.
struct Stencil {
    first: usize,
    weights: Vec<f64>,
}

impl Axis {
    fn stencil(&self, x: f64) -> Stencil {
        let count = self.nodes.len();
        let position = (x - self.nodes[0]) / self.spacing;
        let nearest = position.round();
        if (position - nearest).abs() < 1e-9 && (0.0..count as f64).contains(&nearest) {
            return Stencil { first: nearest as usize, weights: vec![1.0] };
        }
        if self.is_periodic {
            // Beyond the box there is no gas, but only its image.
            if !(-0.5..count as f64).contains(&position) {
                return Stencil { first: 0, weights: Vec::new() };
            }
            let cardinal = |node: usize| {
                let angle = PI * (position - node as f64);
                angle.sin() / (count as f64 * (angle / count as f64).tan())
            };
            return Stencil { first: 0, weights: (0..count).map(cardinal).collect() };
        }
        let length = STENCIL.min(count);
        let first = (position.ceil() as usize).saturating_sub(length / 2).min(count - length);
        let lagrange = |node: usize| {
            let others = (first..first + length).filter(|&other| other != node);
            others.map(|other| (position - other as f64) / (node as f64 - other as f64)).product()
        };
        Stencil { first, weights: (first..first + length).map(lagrange).collect() }
    }
}

/// An array in C order on the axes `from`, on the nodes of the axes `to`.
pub(crate) fn resample(values: &[f64], from: &[Axis], to: &[Axis]) -> Vec<f64> {
    let mut values = values.to_vec();
    for (index, (from_axis, to_axis)) in from.iter().zip(to).enumerate() {
        if from_axis.nodes == to_axis.nodes {
            continue;
        }
        let stencils: Vec<Stencil> = to_axis.nodes.iter().map(|&x| from_axis.stencil(x)).collect();
        let row: usize = from[index + 1..].iter().map(|axis| axis.nodes.len()).product();
        let mut resampled = Vec::with_capacity(values.len() / from_axis.nodes.len() * stencils.len());
        for block in values.chunks(from_axis.nodes.len() * row) {
            for stencil in &stencils {
                let start = resampled.len();
                resampled.resize(start + row, 0.0);
                for (weight, source) in stencil.weights.iter().zip(block[stencil.first * row..].chunks(row)) {
                    for (sum, value) in resampled[start..].iter_mut().zip(source) {
                        *sum += weight * value;
                    }
                }
            }
        }
        values = resampled;
    }
    values
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn axis(count: usize, first: f64, length: f64, is_periodic: bool) -> Axis {
        let spacing = length / count as f64;
        let nodes = (0..count).map(|index| first + index as f64 * spacing).collect();
        Axis { name: String::new(), spacing, nodes, is_periodic }
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn a_quintic_times_a_wave_comes_out_exact(cells in 1_usize..20, nodes in 3_usize..20, phase in 0.0..6.0_f64) {
            let function = |x: f64, v: f64| (1.0 + x - x.powi(5)) * (1.0 + (3.0 * v + phase).cos());
            let sample = |[x, v]: &[Axis; 2]| -> Vec<f64> {
                x.nodes.iter().flat_map(|&x| v.nodes.iter().map(move |&v| function(x, v))).collect()
            };
            let from = [axis(9, 0.05, 1.0, false), axis(8, 0.0, 2.0 * PI, true)];
            let to = [axis(cells, 0.01, 1.0, false), axis(nodes, 0.1, 6.0, true)];
            prop_assert!(crate::physics::max_difference(&resample(&sample(&from), &from, &to), &sample(&to)) < 1e-12);
        }
    }
}
