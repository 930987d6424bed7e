//! The collision sums inside one frame.
//!
//! F is held as azimuthal modes. Those of even m are even in s and the others odd, so each kind
//! has its own matrix, with a row for each s > 0 and the modes of each ρ side by side. In the terms
//! of `frames`, q = M F + F ∘ (N F): both products and Γ act on modes, and only the last product
//! needs the azimuths themselves.

use std::f64::consts::PI;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::Coupling;
use super::harmonics::{Channel, azimuthal_factor, polar_count, polar_factors};
use super::lattice::Lattice;
use super::splines::ORDER;
use crate::simd::vectorised;

/// The rows of a frame are shared among this many tasks, whatever the number of threads.
const BLOCKS: usize = 8;

/// The even modes, then the odd ones.
type Pair<T> = [T; 2];

/// The tables of a frame, for harmonics up to one degree.
pub(super) struct Frame {
    /// The harmonics of the frame. Coefficients and loads have one row of these for each spline.
    pub channels: Vec<Channel>,
    /// For each channel, its place among the polar factors, and its mode.
    routes: Vec<(usize, usize)>,
    /// r^l·Λ_lm at each node.
    polar: Vec<f64>,
    /// How many modes there are of each kind.
    modes: Pair<usize>,
    /// a_m at each azimuth.
    waves: Pair<Mat<f64>>,
}

/// What every block of rows reads.
struct Input<'a> {
    frame: &'a Frame,
    lattice: &'a Lattice,
    coupling: Coupling,
    ground: f64,
    modes: &'a Pair<Vec<f64>>,
    /// The row sums P of F: the integral of f over each plane of constant s.
    sums: Vec<f64>,
    /// f on the plane s = 0, at each ρ and azimuth.
    plane: Vec<f64>,
}

/// The load on each basis function, without its factor 1/r_k^l, and the rate of the ground mode.
pub(super) struct Load {
    pub splines: Vec<f64>,
    pub ground: f64,
}

impl Load {
    pub fn add(&mut self, other: &Self) {
        for (sum, term) in self.splines.iter_mut().zip(&other.splines) {
            *sum += term;
        }
        self.ground += other.ground;
    }
}

fn rows(values: &[f64], width: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, values.len() / width, width)
}

fn rows_mut(values: &mut [f64], width: usize) -> MatMut<'_, f64> {
    MatMut::from_row_major_slice_mut(values, values.len() / width, width)
}

/// out = left·right, or out += left·right. faer is fastest when the result is column-major.
pub(super) fn product(out: MatMut<'_, f64>, accum: Accum, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul(out.transpose_mut(), accum, right.transpose(), left.transpose(), 1.0, Par::Seq);
}

impl Frame {
    /// With `sines` off, F is also even in φ.
    pub fn new(lattice: &Lattice, degree: usize, sines: bool) -> Self {
        let lowest = |degree: usize| if sines { -(degree as isize) } else { 0 };
        let of_degree = |degree: usize| (lowest(degree)..=degree as isize).map(move |order| Channel { degree, order });
        let channels: Vec<Channel> = (0..=degree).step_by(2).flat_map(of_degree).collect();
        let mut orders: Vec<isize> = (lowest(degree)..=degree as isize).collect();
        orders.sort_by_key(|order| (order.rem_euclid(2), order.abs()));
        let mode = |order: isize| orders.iter().position(|&other| other == order).unwrap_or(0);
        let (even, odd) = orders.split_at(orders.partition_point(|order| order % 2 == 0));
        // A load is the mean of a product of three factors, so 3L + 1 azimuths make it exact.
        let (azimuths, arc) = if sines { (3 * degree + 1, 2.0 * PI) } else { (3 * degree / 2 + 1, PI) };
        let wave = |orders: &[isize]| {
            Mat::from_fn(orders.len(), azimuths, |m, a| {
                azimuthal_factor(orders[m], arc * (a as f64 + 0.5) / azimuths as f64)
            })
        };
        let solid = |[s, rho]: [f64; 2]| {
            let speed = s.hypot(rho);
            let factors = polar_factors(degree, s / speed, rho / speed);
            factors.into_iter().enumerate().map(move |(index, factor)| factor * speed.powi(2 * index.isqrt() as i32))
        };
        Self {
            routes: channels.iter().map(|channel| (channel.polar_index(), mode(channel.order))).collect(),
            channels,
            polar: lattice.positions().flat_map(solid).collect(),
            modes: [even.len(), odd.len()],
            waves: [wave(even), wave(odd)],
        }
    }

    fn degree(&self) -> usize {
        self.channels.last().map_or(0, |last| last.degree)
    }

    /// The kinds of mode that there are.
    fn kinds(&self) -> Range<usize> {
        0..1 + usize::from(self.modes[1] > 0)
    }

    fn row_buffers(&self, side: usize) -> Pair<Vec<f64>> {
        self.modes.map(|count| vec![0.0; side * count])
    }

    /// From the modes of a row to its values at each ρ and azimuth.
    fn onto_azimuths(&self, modes: Pair<&[f64]>, values: &mut [f64]) {
        if self.degree() == 0 {
            return values.copy_from_slice(modes[0]);
        }
        for (kind, accum) in [Accum::Replace, Accum::Add].into_iter().enumerate() {
            let waves = self.waves[kind].as_ref();
            product(rows_mut(values, waves.ncols()), accum, rows(modes[kind], self.modes[kind]), waves);
        }
    }

    /// From the values of a row at each ρ and azimuth to its modes, times the number of azimuths.
    fn onto_modes(&self, values: &[f64], modes: &mut Pair<Vec<f64>>) {
        if self.degree() == 0 {
            return modes[0].copy_from_slice(values);
        }
        for (modes, waves) in modes.iter_mut().zip(&self.waves) {
            product(rows_mut(modes, waves.nrows()), Accum::Replace, rows(values, waves.ncols()), waves.transpose());
        }
    }

    /// The load of one direction. `coefficients` are in the frame, and carry the factor 1/r_k^l.
    pub fn collide(&self, lattice: &Lattice, coupling: Coupling, ground: f64, coefficients: &[f64]) -> Load {
        let side = lattice.side();
        let mut modes = self.modes.map(|count| vec![0.0; (side + 2) * side * count.max(1)]);
        let [even, odd] = &mut modes;
        (even.par_chunks_mut(side * self.modes[0]).zip(odd.par_chunks_mut(side * self.modes[1].max(1))).enumerate())
            .with_min_len(side / BLOCKS)
            .for_each(|(row, (even, odd))| {
                vectorised(
                    #[inline(always)]
                    || synthesise(self, lattice, coefficients, row, [even, odd]),
                );
            });
        let sum = |row: &[f64]| row.iter().step_by(self.modes[0]).zip(&lattice.plane_weights).map(|(f, w)| f * w).sum();
        let sums = modes[0].chunks(side * self.modes[0]).map(sum).collect();
        let mut input = Input { frame: self, lattice, coupling, ground, modes: &modes, sums, plane: Vec::new() };
        let mut plane = vec![0.0; side * self.waves[0].ncols()];
        self.onto_azimuths(input.row(lattice.plane()), &mut plane);
        input.plane = plane;

        let block = |index: usize| {
            let rows = index * side / BLOCKS..(index + 1) * side / BLOCKS;
            vectorised(
                #[inline(always)]
                || collide_rows(&input, rows, coefficients.len()),
            )
        };
        let mut total = Load { splines: vec![0.0; coefficients.len()], ground: 0.0 };
        (0..BLOCKS).into_par_iter().map(block).collect::<Vec<Load>>().iter().for_each(|load| total.add(load));
        total
    }
}

impl Input<'_> {
    fn row(&self, row: usize) -> Pair<&[f64]> {
        [0, 1].map(|kind| {
            let length = self.lattice.side() * self.frame.modes[kind];
            &self.modes[kind][row * length..][..length]
        })
    }

    /// The modes of one kind, without the two extra rows.
    fn matrix(&self, kind: usize) -> MatRef<'_, f64> {
        let side = self.lattice.side();
        rows(&self.modes[kind], side * self.frame.modes[kind]).subrows(0, side)
    }

    /// Some rows of Γ: the parts that the even and the odd modes give.
    #[inline(always)]
    fn overlaps(&self, block: &Range<usize>) -> Pair<Vec<f64>> {
        let side = self.lattice.side();
        let mut overlaps = [(); 2].map(|()| vec![0.0; block.len() * side]);
        for kind in self.frame.kinds().filter(|_| self.coupling.blocking != 0.0) {
            let count = self.frame.modes[kind];
            let weights: Vec<f64> =
                self.lattice.plane_weights.iter().flat_map(|&w| std::iter::repeat_n(w, count)).collect();
            let mut weighted = Vec::with_capacity(block.len() * weights.len());
            for i in block.clone() {
                weighted.extend(self.row(i)[kind].iter().zip(&weights).map(|(f, w)| f * w));
            }
            let out = rows_mut(&mut overlaps[kind], side);
            product(out, Accum::Replace, rows(&weighted, side * count), self.matrix(kind).transpose());
        }
        overlaps
    }

    /// For each kind of mode, some rows of M F and below them, for a quantum gas, those of N F.
    #[inline(always)]
    fn products(&self, block: &Range<usize>) -> Pair<Vec<f64>> {
        let side = self.lattice.side();
        let alpha = self.coupling.blocking;
        let sums = &self.sums;
        let overlaps = self.overlaps(block);
        let count = block.len();
        let mut matrices = [(); 2].map(|()| vec![0.0; 2 * count * side]);
        for (row, i) in block.clone().enumerate() {
            let mut loss = 0.0;
            for a in 0..side {
                let [near, far] = self.lattice.transfer(i, a);
                let at = row * side + a;
                let blocked =
                    [overlaps[0][at] + overlaps[1][at], overlaps[0][at] - overlaps[1][at]].map(|sum| alpha * sum);
                let gains = [near * (sums[i] - blocked[0]), far * (sums[i] - blocked[1])];
                loss += near * (sums[a] - blocked[0]) + far * (sums[a] - blocked[1]);
                for (matrix, sign) in matrices.iter_mut().zip([1.0, -1.0]) {
                    matrix[at] = gains[0] + sign * gains[1];
                    matrix[at + count * side] = alpha * (near + sign * far) * (sums[a] - sums[i]);
                }
            }
            for matrix in matrices.iter_mut() {
                matrix[row * side + i] -= loss;
            }
        }
        let mut products = self.frame.modes.map(|modes| vec![0.0; 2 * count * side * modes]);
        let needed = if alpha == 0.0 { count } else { 2 * count };
        for kind in self.frame.kinds() {
            let out = rows_mut(&mut products[kind], side * self.frame.modes[kind]).subrows_mut(0, needed);
            product(out, Accum::Replace, rows(&matrices[kind], side).subrows(0, needed), self.matrix(kind));
        }
        products
    }
}

/// The modes of F along one row.
#[inline(always)]
fn synthesise(frame: &Frame, lattice: &Lattice, coefficients: &[f64], row: usize, out: Pair<&mut [f64]>) {
    let side = lattice.side();
    let width = frame.routes.len();
    let polars = polar_count(frame.degree());
    let nodes = &lattice.splines[row * side..][..side];
    let [even, odd] = out;
    if width == 1 {
        for (f, local) in even.iter_mut().zip(nodes) {
            *f = local.combine(coefficients);
        }
        return;
    }
    let mut radial = vec![0.0; width];
    let mut modes = vec![0.0; frame.modes[0] + frame.modes[1]];
    for (j, (local, polar)) in nodes.iter().zip(frame.polar[row * side * polars..].chunks(polars)).enumerate() {
        let terms: [&[f64]; ORDER] = std::array::from_fn(|q| &coefficients[(local.first + q) * width..][..width]);
        for (h, radial) in radial.iter_mut().enumerate().take(width) {
            *radial = (0..ORDER).map(|q| local.values[q] * terms[q][h]).sum();
        }
        modes.fill(0.0);
        for (&(index, mode), radial) in frame.routes.iter().zip(&radial) {
            modes[mode] += radial * polar[index];
        }
        even[j * frame.modes[0]..][..frame.modes[0]].copy_from_slice(&modes[..frame.modes[0]]);
        odd[j * frame.modes[1]..][..frame.modes[1]].copy_from_slice(&modes[frame.modes[0]..]);
    }
}

/// The transpose of [`synthesise`]: adds a row of weighted modes to the load.
#[inline(always)]
fn deposit(frame: &Frame, lattice: &Lattice, row: usize, weighted: &Pair<Vec<f64>>, load: &mut [f64]) {
    let side = lattice.side();
    let width = frame.routes.len();
    let polars = polar_count(frame.degree());
    let nodes = &lattice.splines[row * side..][..side];
    let [even, odd] = weighted;
    if width == 1 {
        for (local, &weight) in nodes.iter().zip(even) {
            local.spread(weight, load);
        }
        return;
    }
    let mut radial = vec![0.0; width];
    let mut modes = vec![0.0; frame.modes[0] + frame.modes[1]];
    for (j, (local, polar)) in nodes.iter().zip(frame.polar[row * side * polars..].chunks(polars)).enumerate() {
        modes[..frame.modes[0]].copy_from_slice(&even[j * frame.modes[0]..][..frame.modes[0]]);
        modes[frame.modes[0]..].copy_from_slice(&odd[j * frame.modes[1]..][..frame.modes[1]]);
        for (&(index, mode), radial) in frame.routes.iter().zip(&mut radial) {
            *radial = modes[mode] * polar[index];
        }
        for (value, load) in local.values.iter().zip(load[local.first * width..].chunks_mut(width)) {
            for (load, radial) in load.iter_mut().zip(&radial) {
                *load += value * radial;
            }
        }
    }
}

/// The load from some rows, with that of their rectangles on the ground mode.
#[inline(always)]
fn collide_rows(input: &Input<'_>, block: Range<usize>, length: usize) -> Load {
    let Input { frame, lattice, coupling, ground, .. } = *input;
    let side = lattice.side();
    let azimuths = frame.waves[0].ncols();
    let products = input.products(&block);
    let product_row =
        |row: usize| [0, 1].map(|kind| &products[kind][row * side * frame.modes[kind]..][..side * frame.modes[kind]]);
    let weights: Vec<f64> =
        lattice.plane_weights.iter().flat_map(|w| std::iter::repeat_n(w / azimuths as f64, azimuths)).collect();
    let mut load = Load { splines: vec![0.0; length], ground: 0.0 };
    let [mut f, mut cubic, mut exchanged, mut from_plane] = [(); 4].map(|()| vec![0.0; side * azimuths]);
    let mut weighted = frame.row_buffers(side);
    let mut from_line = frame.row_buffers(side);
    for (row, i) in block.clone().enumerate() {
        let line_weight = lattice.line_weights[i];
        if coupling.blocking != 0.0 {
            frame.onto_azimuths(input.row(i), &mut f);
            frame.onto_azimuths(product_row(block.len() + row), &mut cubic);
            for ((cubic, f), weight) in cubic.iter_mut().zip(&f).zip(&weights) {
                *cubic *= f * weight * line_weight;
            }
        }
        if coupling.ground_volume > 0.0 {
            let on_line = input.row(lattice.line())[0][i * frame.modes[0]];
            let share = lattice.plane_weights[i] / PI;
            for (((rate, &plane), &sum), weight) in exchanged.iter_mut().zip(&input.plane).zip(&f).zip(&weights) {
                *rate = share * weight * coupling.exchange(ground, [on_line, plane, sum]);
            }
            for ((rate, cubic), lost) in exchanged.iter().zip(&mut cubic).zip(&mut from_plane) {
                *cubic += rate;
                *lost -= rate;
            }
            let total: f64 = exchanged.chunks(azimuths).map(|ring| ring.iter().sum::<f64>()).sum();
            from_line[0][i * frame.modes[0]] = -total;
            load.ground += total;
        }
        frame.onto_modes(&cubic, &mut weighted);
        for kind in frame.kinds() {
            let rings =
                weighted[kind].chunks_mut(frame.modes[kind]).zip(product_row(row)[kind].chunks(frame.modes[kind]));
            for ((sums, linear), weight) in rings.zip(&lattice.plane_weights) {
                for (sum, linear) in sums.iter_mut().zip(linear) {
                    *sum += line_weight * weight * linear;
                }
            }
        }
        deposit(frame, lattice, i, &weighted, &mut load.splines);
    }
    if coupling.ground_volume > 0.0 {
        frame.onto_modes(&from_plane, &mut weighted);
        deposit(frame, lattice, lattice.plane(), &weighted, &mut load.splines);
        deposit(frame, lattice, lattice.line(), &from_line, &mut load.splines);
    }
    load
}
