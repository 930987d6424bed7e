//! The linear systems of an implicit step.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{Mat, MatMut};

use super::drive::part_of;
use crate::collision::graded::basis::Basis;
use crate::collision::graded::{Coupling, jacobian};
use crate::error::Result;

/// The size below which a coefficient's error counts as absolute, against a bulk of about 0.06.
const FLOOR: f64 = 1e-5;

/// What the error of each value is measured against: the l = 0 coefficient of the same spline.
pub(super) fn magnitudes(basis: &Basis, coupling: Coupling, values: &[f64]) -> Vec<f64> {
    let ground = values[0].abs() + if coupling.ground_volume > 0.0 { FLOOR * coupling.ground_volume } else { 1.0 };
    let splines = values[1..=basis.splines.count()].iter().map(|c| c.abs() + FLOOR);
    [ground].into_iter().chain(splines.cycle()).take(values.len()).collect()
}

/// The latest Jacobian and its factors. They only save time: a solution depends on nothing but
/// the arguments of [`Newton::solve`].
#[derive(Default)]
pub(super) struct Newton {
    /// The isotropic part of the state that `blocks` belong to.
    about: Vec<f64>,
    blocks: Vec<Mat<f64>>,
    factor: f64,
    factors: Vec<PartialPivLu<f64>>,
}

impl Newton {
    /// Applies (1 − factor·J)⁻¹ to `residual`, with J taken at the isotropic part of `about`. `beside` gives what J has
    /// for each degree beside the collisions.
    pub fn solve(
        &mut self,
        basis: &Basis,
        coupling: Coupling,
        about: &[f64],
        beside: impl Fn(usize) -> Option<Mat<f64>>,
        factor: f64,
        residual: &mut [f64],
    ) -> Result<()> {
        let about = &about[..basis.length(0)];
        let degrees = (0..=basis.degree_of(residual)).step_by(2).collect::<Vec<_>>();
        if self.about != about || self.blocks.len() < degrees.len() {
            *self = Self {
                about: about.to_vec(),
                blocks: jacobian::blocks(basis, coupling, about, &degrees)?,
                ..Self::default()
            };
            for (block, &degree) in self.blocks.iter_mut().zip(&degrees) {
                if let Some(more) = beside(degree) {
                    *block += more;
                }
            }
        }
        // Coefficients span twenty decades, so pivots are chosen among relative changes.
        let sizes = magnitudes(basis, coupling, about);
        let sizes_for = |block: &Mat<f64>| &sizes[sizes.len() - block.nrows()..];
        if self.factor != factor || self.factors.is_empty() {
            let factorise = |block: &Mat<f64>| {
                let sizes = sizes_for(block);
                let entry = |i: usize, j: usize| f64::from(i == j) - factor * block[(i, j)] * sizes[j] / sizes[i];
                Mat::from_fn(sizes.len(), sizes.len(), entry).partial_piv_lu()
            };
            self.factor = factor;
            self.factors = self.blocks.iter().map(factorise).collect();
        }
        for ((degree, block), factors) in degrees.into_iter().zip(&self.blocks).zip(&self.factors) {
            let sizes = sizes_for(block);
            let part = &mut residual[part_of(basis, degree)];
            for (value, size) in part.iter_mut().zip(sizes.iter().cycle()) {
                *value /= size;
            }
            let columns = part.len() / sizes.len();
            factors.solve_in_place(MatMut::from_column_major_slice_mut(part, sizes.len(), columns));
            for (value, size) in part.iter_mut().zip(sizes.iter().cycle()) {
                *value *= size;
            }
        }
        Ok(())
    }
}
