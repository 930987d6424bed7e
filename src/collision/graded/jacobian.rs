//! The Jacobian of the operator about an isotropic state.
//!
//! Degrees do not mix in it, and it does not depend on m. By the addition theorem, the mean over
//! directions then couples two corners of a rectangle through P_l of the angle between them, so one
//! frame with one azimuth gives the block of any degree. q is cubic in F, and its variation has
//! three parts: F at the same ρ, the sums P and Γ, and the rectangles on the ground mode.

use std::f64::consts::PI;
use std::ops::Range;

use faer::{Accum, Mat, MatRef};
use rayon::prelude::*;

use super::Coupling;
use super::basis::Basis;
use super::frame::product;
use super::lattice::Lattice;
use super::splines::{Local, ORDER};
use crate::error::Result;
use crate::interrupt;
use crate::simd::vectorised;

/// The rows and columns of the lattice that one task takes.
const TASK: usize = 16;

/// Columns that are summed at once. The two extra rows of F let the last ones read past its end.
const LANES: usize = 8;

/// An isotropic state on the lattice.
struct Background<'a> {
    lattice: &'a Lattice,
    coupling: Coupling,
    ground: f64,
    /// F by rows, which are also its columns; then the two extra rows.
    f: Vec<f64>,
    /// The row sums P of F: the integral of f over each plane of constant s.
    sums: Vec<f64>,
    /// The overlaps Γ = F Fᵀ of each two rows of F.
    overlaps: Mat<f64>,
    /// W to x_a, and to −x_a.
    transfers: [Vec<f64>; 2],
}

/// The basis functions of one degree on the lattice.
struct Variation {
    degree: usize,
    count: usize,
    radial: Vec<Local>,
    /// The Legendre polynomial P_l(s/r) at each node.
    polar: Vec<f64>,
}

/// Replaces each x with P_l(x).
#[inline(always)]
fn legendre(degree: usize, values: &mut [f64]) {
    // As a polynomial in x², with its coefficients from the highest down.
    let mut terms = vec![(1..=degree).map(|k| (2 * k - 1) as f64 / k as f64).product::<f64>()];
    for k in 0..degree / 2 {
        let power = degree - 2 * k;
        terms.push(-terms[k] * (power * (power - 1)) as f64 / (2 * (k + 1) * (2 * degree - 2 * k - 1)) as f64);
    }
    for chunk in values.chunks_mut(16) {
        let mut sums = [0.0; 16];
        for term in terms.iter() {
            for (sum, x) in sums.iter_mut().zip(&*chunk) {
                *sum = *sum * x * x + term;
            }
        }
        chunk.copy_from_slice(&sums[..chunk.len()]);
    }
}

/// Adds `source`, times `weight` and each spline, to that spline's row of `target`. Rows are `pitch` apart.
#[inline(always)]
fn scatter(local: &Local, weight: f64, source: &[f64], target: &mut [f64], pitch: usize) {
    for (index, value) in local.values.iter().enumerate() {
        let factor = weight * value;
        let row = &mut target[(local.first + index) * pitch..][..source.len()];
        for (sum, term) in row.iter_mut().zip(source) {
            *sum += factor * term;
        }
    }
}

/// Adds Σ_J weight[J]·B_k[J]·F[J, a] to `target[k][a]`, for the nodes J of one row and some columns a.
#[inline(always)]
fn contract(nodes: &[Local], weights: &[f64], f: &[f64], columns: Range<usize>, target: &mut [f64], pitch: usize) {
    let side = nodes.len();
    let mut start = 0;
    // Neighbours share their splines, and are summed in registers.
    for run in nodes.chunk_by(|a, b| a.first == b.first) {
        for column in columns.clone().step_by(LANES) {
            let mut sums = [[0.0; LANES]; ORDER];
            for (local, j) in run.iter().zip(start..) {
                let terms: [f64; LANES] =
                    f[j * side + column..].first_chunk().map_or([0.0; LANES], |f| f.map(|f| weights[j] * f));
                for (sums, value) in sums.iter_mut().zip(local.values) {
                    for (sum, term) in sums.iter_mut().zip(terms) {
                        *sum += value * term;
                    }
                }
            }
            for (sums, k) in sums.iter().zip(run[0].first..) {
                let out = &mut target[k * pitch + column - columns.start..];
                match out.first_chunk_mut::<LANES>().filter(|_| column + LANES <= columns.end) {
                    Some(out) => {
                        for (out, sum) in out.iter_mut().zip(sums) {
                            *out += sum;
                        }
                    }
                    None => {
                        for (out, sum) in out.iter_mut().zip(&sums[..columns.end - column]) {
                            *out += sum;
                        }
                    }
                }
            }
        }
        start += run.len();
    }
}

impl<'a> Background<'a> {
    fn new(lattice: &'a Lattice, coupling: Coupling, values: &[f64]) -> Self {
        let side = lattice.side();
        let weights = &lattice.plane_weights;
        let f: Vec<f64> = lattice.splines.iter().map(|local| local.combine(&values[1..])).collect();
        let weighted = Mat::from_fn(side, side, |i, j| f[i * side + j] * weights[j]);
        let overlaps = &weighted * MatRef::from_column_major_slice(&f[..side * side], side, side);
        let sums = weighted.row_iter().map(|row| row.iter().sum()).collect();
        let transfers =
            [0, 1].map(|sign| (0..side * side).map(|at| lattice.transfer(at / side, at % side)[sign]).collect());
        Self { lattice, coupling, ground: values[0], f, sums, overlaps, transfers }
    }

    fn row<'b>(&self, matrix: &'b [f64], i: usize) -> &'b [f64] {
        &matrix[i * self.lattice.side()..][..self.lattice.side()]
    }
}

/// The part from δF in one column of the lattice, with P and Γ held still.
#[inline(always)]
fn within_column(at: &Background<'_>, basis: &Variation, j: usize, block: &mut Mat<f64>) {
    let lattice = at.lattice;
    let alpha = at.coupling.blocking;
    let side = at.lattice.side();
    let f = at.row(&at.f, j);
    let radial = &basis.radial[j * side..][..side];
    let rho = lattice.nodes[j];
    let (cosines, sines): (Vec<f64>, Vec<f64>) =
        lattice.nodes.iter().map(|s| (s / s.hypot(rho), rho / s.hypot(rho))).unzip();
    let mut coupled = vec![0.0; side];
    let mut losses = vec![0.0; side];
    let mut angles = [vec![1.0; side], vec![1.0; side]];
    let mut tested = vec![0.0; basis.count * side];
    for i in 0..side {
        for (angles, sign) in angles.iter_mut().zip([1.0, -1.0]).filter(|_| basis.degree > 0) {
            for (angle, (cosine, sine)) in angles.iter_mut().zip(cosines.iter().zip(&sines)) {
                *angle = sign * cosines[i] * cosine + sines[i] * sine;
            }
            legendre(basis.degree, angles);
        }
        let [near, far] = at.transfers.each_ref().map(|matrix| at.row(matrix, i));
        let overlaps = at.overlaps.col_as_slice(i);
        let sums = &at.sums[..side];
        let own_sum = at.sums[i];
        let own = f[i];
        let overlaps = &overlaps[..side];
        let angles = [&angles[0][..side], &angles[1][..side]];
        let coupled = &mut coupled[..side];
        let losses = &mut losses[..side];
        for a in 0..side {
            let blocked = alpha * overlaps[a];
            let rise = alpha * (sums[a] - own_sum);
            coupled[a] = (near[a] * angles[0][a] + far[a] * angles[1][a]) * (own_sum - blocked + own * rise);
            losses[a] = (near[a] + far[a]) * (sums[a] - blocked - f[a] * rise);
        }
        coupled[i] -= lane_sum(losses);
        scatter(&radial[i], lattice.line_weights[i] * lattice.plane_weights[j], coupled, &mut tested, side);
    }
    let lowest = radial[0].first;
    let mut column = vec![0.0; basis.count];
    for (a, local) in radial.iter().enumerate() {
        for (to, from) in column[lowest..].iter_mut().zip(tested[lowest * side + a..].iter().step_by(side)) {
            *to = *from;
        }
        for (index, value) in local.values.iter().enumerate() {
            let sums = &mut block.col_as_slice_mut(1 + local.first + index)[1 + lowest..];
            for (sum, term) in sums.iter_mut().zip(&column[lowest..]) {
                *sum += value * term;
            }
        }
    }
}

/// The part from δP and δΓ, tested on some rows of the lattice. `sums` is δP_i of each basis function.
#[inline(always)]
fn through_sums(
    at: &Background<'_>,
    basis: &Variation,
    sums: MatRef<'_, f64>,
    rows: Range<usize>,
    block: &mut Mat<f64>,
) {
    let lattice = at.lattice;
    let alpha = at.coupling.blocking;
    let side = at.lattice.side();
    let count = basis.count;
    let nodes = |i: usize| &basis.radial[i * side..][..side];
    let weights =
        |i: usize| lattice.plane_weights.iter().zip(at.row(&basis.polar, i)).map(|(w, p)| w * p).collect::<Vec<f64>>();
    // No spline below this one reaches these rows.
    let lowest = basis.radial[rows.start * side].first;
    let pitch = rows.len() * side;
    // With G[k, i, a] = Σ_J ψ_k[i, J] F[a, J], δΓ[i, a] is G[k, i, a] + G[k, a, i].
    let mut tests = vec![0.0; count * pitch];
    let mut overlaps = vec![0.0; count * pitch];
    let mut squared = vec![0.0; count * side];
    let mut by_sum = vec![0.0; count * side];
    let mut terms = vec![0.0; side];
    for (row, i) in rows.clone().enumerate() {
        squared.fill(0.0);
        let mut weights = weights(i);
        contract(nodes(i), &weights, &at.f, 0..side, &mut overlaps[row * side..], pitch);
        if alpha != 0.0 {
            for (weight, f) in weights.iter_mut().zip(at.row(&at.f, i)) {
                *weight *= alpha * f;
            }
            contract(nodes(i), &weights, &at.f, 0..side, &mut squared, side);
        }
        let [near, far] = at.transfers.each_ref().map(|matrix| at.row(matrix, i));
        for k in lowest..count {
            let plain = &overlaps[k * pitch + row * side..][..side];
            let squared = &squared[k * side..][..side];
            let tests = &mut tests[k * pitch + row * side..][..side];
            let by_sum = &mut by_sum[k * side..][..side];
            for (a, term) in terms[..side].iter_mut().enumerate() {
                let transfer = lattice.line_weights[i] * (near[a] + far[a]);
                tests[a] = -alpha * transfer * (plain[a] - plain[i]);
                by_sum[a] += transfer * (squared[a] - plain[i]);
                *term = transfer * (plain[a] - squared[a]);
            }
            by_sum[i] += lane_sum(&terms);
        }
    }
    let mut out = block.submatrix_mut(1 + lowest, 1, count - lowest, count);
    product(
        out.as_mut(),
        Accum::Add,
        MatRef::from_row_major_slice(&by_sum[lowest * side..], count - lowest, side),
        sums,
    );
    if alpha == 0.0 {
        return;
    }
    let mut mirrored = vec![0.0; count * rows.len()];
    for a in 0..side {
        mirrored.fill(0.0);
        contract(nodes(a), &weights(a), &at.f, rows.clone(), &mut mirrored, rows.len());
        let first = basis.radial[a * side].first * rows.len();
        for (sum, term) in overlaps[first * side + a..].iter_mut().step_by(side).zip(&mirrored[first..]) {
            *sum += term;
        }
    }
    let tests = MatRef::from_row_major_slice(&tests[lowest * pitch..], count - lowest, pitch);
    product(out, Accum::Add, tests, MatRef::from_column_major_slice(&overlaps, pitch, count));
}

/// A sum that vectorises.
#[inline(always)]
fn lane_sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let lanes = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane]));
    lanes.iter().chain(rest).sum()
}

/// The part from the rectangles on the ground mode whose far corner is in row `i`.
#[inline(always)]
fn through_ground(at: &Background<'_>, basis: &Variation, i: usize, block: &mut Mat<f64>) {
    let lattice = at.lattice;
    let side = at.lattice.side();
    let ground = at.ground;
    let Coupling { blocking: alpha, ground_volume: volume } = at.coupling;
    let mut right_angle = [0.0];
    legendre(basis.degree, &mut right_angle);
    for j in 0..side {
        let nodes = [lattice.line() * side + i, lattice.plane() * side + j, i * side + j];
        let corners @ [line, plane, sum] = nodes.map(|node| at.f[node]);
        let weight = lattice.plane_weights[i] * lattice.plane_weights[j] / PI;
        let slopes = [
            ground * alpha * (sum - plane) + volume * plane * (1.0 - alpha * sum),
            ground * alpha * (sum - line) + volume * line * (1.0 - alpha * sum),
            -ground * (1.0 - alpha * (line + plane)) - alpha * volume * line * plane,
        ];
        let by_ground = weight * Coupling { ground_volume: 0.0, ..at.coupling }.exchange(1.0, corners);
        let to_line = basis.polar[i * side + j];
        let to_plane = basis.polar[j * side + i];
        let angles = [[1.0, right_angle[0], to_line], [right_angle[0], 1.0, to_plane], [to_line, to_plane, 1.0]];
        for (corner, sign) in [-1.0, -1.0, 1.0].into_iter().enumerate() {
            let test = &basis.radial[nodes[corner]];
            for (other, varied) in nodes.map(|node| &basis.radial[node]).into_iter().enumerate() {
                let factor = sign * weight * slopes[other] * angles[corner][other];
                for (index, value) in varied.values.iter().enumerate() {
                    test.spread(factor * value, &mut block.col_as_slice_mut(1 + varied.first + index)[1..]);
                }
            }
            test.spread(sign * by_ground, &mut block.col_as_slice_mut(0)[1..]);
            for index in 0..ORDER {
                block[(0, 1 + test.first + index)] += weight * slopes[corner] * test.values[index];
            }
        }
        block[(0, 0)] += by_ground;
    }
}

/// ∂(rate)/∂(state) for one channel of each of `degrees`, about the isotropic part of a state. The
/// block of degree 0 starts with the ground mode.
pub(crate) fn blocks(basis: &Basis, coupling: Coupling, values: &[f64], degrees: &[usize]) -> Result<Vec<Mat<f64>>> {
    let lattice = &basis.lattice;
    let count = basis.splines.count();
    let side = basis.lattice.side();
    let at = Background::new(lattice, coupling, values);
    let block = |&degree: &usize| {
        let raise = |(&plain, [s, rho]): (&Local, [f64; 2])| {
            (basis.splines.raise(plain, s.hypot(rho), degree), s / s.hypot(rho))
        };
        let (radial, mut polar): (Vec<Local>, Vec<f64>) =
            lattice.splines.iter().zip(lattice.positions()).map(raise).unzip();
        legendre(degree, &mut polar);
        let mut sums = vec![0.0; side * count];
        for (node, (local, polar)) in radial.iter().zip(&polar).take(side * side).enumerate() {
            local.spread(lattice.plane_weights[node % side] * polar, &mut sums[node / side * count..]);
        }
        let variation = Variation { degree, count, radial, polar };
        let sums = MatRef::from_row_major_slice(&sums, side, count);
        let task = |index: usize| {
            interrupt::check()?;
            let rows = index * TASK..side.min((index + 1) * TASK);
            let mut part = Mat::zeros(count + 1, count + 1);
            for j in rows.clone() {
                vectorised(
                    #[inline(always)]
                    || within_column(&at, &variation, j, &mut part),
                );
            }
            for i in rows.clone().filter(|_| coupling.ground_volume > 0.0) {
                vectorised(
                    #[inline(always)]
                    || through_ground(&at, &variation, i, &mut part),
                );
            }
            vectorised(
                #[inline(always)]
                || through_sums(&at, &variation, sums, rows, &mut part),
            );
            Ok(part)
        };
        let parts =
            (0..side.div_ceil(TASK)).into_par_iter().with_max_len(1).map(task).collect::<Result<Vec<Mat<f64>>>>()?;
        let mut total =
            parts.iter().fold(Mat::zeros(count + 1, count + 1), |sum, part| sum + part * faer::Scale(2.0 * PI));
        basis.grams[degree / 2].solve(total.subrows_mut(1, count));
        Ok(if degree == 0 { total } else { total.submatrix(1, 1, count, count).to_owned() })
    };
    degrees.iter().map(block).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collision::graded::harmonics::Symmetry;
    use crate::collision::graded::operator::Operator;
    use crate::collision::graded::splines::Grading;
    use crate::physics::relative_error;

    #[test]
    fn each_block_is_the_derivative_of_the_operator_in_every_channel() {
        let grading = Grading { core: 0.2, knee: 2.0, reach: 5.0, step: 0.4, cut: None };
        for (symmetry, blocking, ground_volume) in
            [(Symmetry::General, -30.0, 0.02), (Symmetry::Axial, 8.0, 0.0), (Symmetry::Mirrored, 0.0, 0.0)]
        {
            let basis = Basis::new(grading, symmetry, 4).unwrap();
            let coupling = Coupling { blocking, ground_volume };
            let operator = Operator::new(&basis, 4);
            let count = basis.splines.count();
            let bell = |k: usize| 0.06 / (1.0 + basis.splines.abscissa(k)).powi(4);
            let mut state = vec![0.0; basis.length(4)];
            state[0] = 5.0 * ground_volume;
            for k in 0..count {
                state[1 + k] = bell(k);
            }
            let nudge: Vec<f64> = (0..state.len())
                .map(|at| (at as f64).sin() * bell((at + count - 1) % count) + 1e-3 * f64::from(at == 0))
                .collect();
            let rate = |size: f64| {
                let moved: Vec<f64> = state.iter().zip(&nudge).map(|(c, nudge)| c + size * nudge).collect();
                operator.evaluate(&basis, coupling, &moved).unwrap()
            };
            let expected: Vec<f64> = rate(1e-5).iter().zip(rate(-1e-5)).map(|(up, down)| (up - down) / 2e-5).collect();
            for (block, degree) in blocks(&basis, coupling, &state, &[0, 2, 4]).unwrap().iter().zip([0, 2, 4]) {
                let range = if degree == 0 { 0..1 + count } else { basis.range(degree) };
                for (nudge, expected) in
                    nudge[range.clone()].chunks(block.nrows()).zip(expected[range].chunks(block.nrows()))
                {
                    let actual: Vec<f64> = (block * faer::ColRef::from_slice(nudge)).iter().copied().collect();
                    let error = relative_error(&actual, expected);
                    assert!(error < 1e-6, "{symmetry:?}, l = {degree}: {error:e}");
                }
            }
        }
    }
}
