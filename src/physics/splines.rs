//! B-splines of any order, at one point.

use faer::MatMut;

/// The splines that are not zero at one point. Their degree is one less than `ORDER`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Local<const ORDER: usize> {
    pub first: usize,
    pub values: [f64; ORDER],
}

impl<const ORDER: usize> Local<ORDER> {
    /// By the recurrence of Cox and de Boor. The first and the last of the knots come `ORDER` times.
    pub fn at(knots: &[f64], x: f64) -> Self {
        let last = knots.partition_point(|&knot| knot <= x).clamp(ORDER, knots.len() - ORDER) - 1;
        let mut values = [0.0; ORDER];
        values[0] = 1.0;
        for degree in 1..ORDER {
            let mut carried = 0.0;
            for (index, value) in values[..degree].iter_mut().enumerate() {
                let left = knots[last + index + 1 - degree];
                let right = knots[last + index + 1];
                let share = *value / (right - left);
                *value = carried + (right - x) * share;
                carried = (x - left) * share;
            }
            values[degree] = carried;
        }
        Self { first: last + 1 - ORDER, values }
    }

    #[inline(always)]
    pub fn combine(&self, coefficients: &[f64]) -> f64 {
        self.values.iter().zip(&coefficients[self.first..][..ORDER]).map(|(value, c)| value * c).sum()
    }

    /// Adds `weight` times each spline to its entry of `load`.
    #[inline(always)]
    pub fn spread(&self, weight: f64, load: &mut [f64]) {
        for (value, load) in self.values.iter().zip(&mut load[self.first..][..ORDER]) {
            *load += weight * value;
        }
    }

    /// Adds `weight` times the products of these splines, by row, with `other`'s, by column.
    pub fn pair(&self, other: &Self, weight: f64, mut matrix: MatMut<'_, f64>) {
        for (column, value) in other.values.iter().enumerate() {
            for (row, own) in self.values.iter().enumerate() {
                matrix[(self.first + row, other.first + column)] += weight * value * own;
            }
        }
    }
}
