//! Q in the basis: turn the coefficients into each frame, collide there, and project back.

use std::convert::Infallible;

use faer::{Accum, Mat, MatMut, MatRef};
use rayon::prelude::*;

use super::Coupling;
use super::basis::Basis;
use super::frame::{Frame, product};
use super::harmonics::{self, Symmetry, polar_count};
use super::splines::Grading;
use crate::error::Result;
use crate::{interrupt, memory};

/// Frames in hand at once. Each has work for eight threads.
fn frames_at_once() -> usize {
    rayon::current_num_threads().div_ceil(2)
}

/// The most memory that the operator and its Jacobian take.
pub(crate) fn bytes(grading: &Grading, degree: usize) -> u64 {
    let side = 2 * grading.intervals();
    let splines = grading.intervals() + 8;
    let tables = (14 + polar_count(degree) + 4 * frames_at_once() * (2 * degree + 1)) * side * side;
    let jacobian = (40 * rayon::current_num_threads() + 40) * splines * side;
    8 * (tables + jacobian) as u64
}

/// The operator for states of one degree.
pub(crate) struct Operator {
    degree: usize,
    frame: Frame,
    /// Each direction's weight, and the matrix that takes coefficients into its frame.
    turns: Vec<(f64, Mat<f64>)>,
    /// 1/r_k^l, in the order of a state's coefficients.
    scales: Vec<f64>,
}

impl Operator {
    pub fn new(basis: &Basis, degree: usize) -> Self {
        memory::keep_freed_blocks();
        let channels = basis.symmetry.channels(degree);
        let frame =
            Frame::new(&basis.lattice, degree, matches!(basis.symmetry, Symmetry::Mirrored | Symmetry::General));
        let rule = basis.symmetry.directions(degree);
        let turns =
            rule.par_iter().map(|e| (e.weight, harmonics::rotation(&channels, &frame.channels, e.axis))).collect();
        let scale =
            |degree: usize| (0..basis.splines.count()).map(move |k| basis.splines.end(k).powi(-(degree as i32)));
        Self { degree, frame, turns, scales: channels.iter().flat_map(|channel| scale(channel.degree)).collect() }
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The time derivative of a state. The frames add up in a fixed order, so the bytes do not depend
    /// on the number of threads.
    pub fn evaluate(&self, basis: &Basis, coupling: Coupling, values: &[f64]) -> Result<Vec<f64>> {
        self.evaluate_unless(basis, coupling, values, interrupt::check)
    }

    /// The time derivative of a state, by an evaluation that no interrupt cuts short.
    pub fn evaluate_to_end(&self, basis: &Basis, coupling: Coupling, values: &[f64]) -> Vec<f64> {
        let Ok(rate) = self.evaluate_unless(basis, coupling, values, || Ok::<(), Infallible>(()));
        rate
    }

    fn evaluate_unless<E: Send>(
        &self,
        basis: &Basis,
        coupling: Coupling,
        values: &[f64],
        check: fn() -> std::result::Result<(), E>,
    ) -> std::result::Result<Vec<f64>, E> {
        let count = basis.splines.count();
        let width = self.frame.channels.len();
        let scaled: Vec<f64> = values[1..].iter().zip(&self.scales).map(|(c, scale)| c * scale).collect();
        let channels = scaled.len() / count;
        let collide = |(weight, turn): &(f64, Mat<f64>)| {
            check()?;
            let mut turned = vec![0.0; count * width];
            let outer = MatRef::from_column_major_slice(&scaled, count, channels);
            product(
                MatMut::from_row_major_slice_mut(&mut turned, count, width),
                Accum::Replace,
                outer,
                turn.transpose(),
            );
            let load = self.frame.collide(&basis.lattice, coupling, values[0], &turned);
            let mut back = vec![load.ground; values.len()];
            let inner = MatRef::from_row_major_slice(&load.splines, count, width);
            product(
                MatMut::from_column_major_slice_mut(&mut back[1..], count, channels),
                Accum::Replace,
                inner,
                turn.as_ref(),
            );
            Ok((*weight, back))
        };
        let mut rate = vec![0.0; values.len()];
        for turns in self.turns.chunks(frames_at_once()) {
            for (weight, load) in turns.par_iter().map(collide).collect::<std::result::Result<Vec<_>, E>>()? {
                for (sum, term) in rate.iter_mut().zip(load) {
                    *sum += weight * term;
                }
            }
        }
        for (load, scale) in rate[1..].iter_mut().zip(&self.scales) {
            *load *= scale;
        }
        for (degree, gram) in (0..=self.degree).step_by(2).zip(&basis.grams) {
            gram.solve_each(&mut rate[basis.range(degree)]);
        }
        Ok(rate)
    }
}
