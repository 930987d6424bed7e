//! The `direct` scheme: the algorithm of Mouton & Rey's appendix, as an oracle and a baseline.
//!
//! It takes its multipliers from their closed forms, and shares no table or radial rule with
//! `spectral`. With a and a' their inverse transforms, the cubic term is
//!
//! ```text
//! Q̂1q(k) = Σ_p w_p Σ_j f_j e^(ik·x_j) · FFT(a(· − x_j) f)(k) · FFT(a'(· − x_j) f)(k).
//! ```
//!
//! One complex transform H = FFT((a + ia')f) serves both factors: the inverse transform of H² has
//! twice that of their product as its imaginary part.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use super::CollisionOperator;
use super::directions::Direction;
use super::spec::OperatorSpec;
use super::spectral::plan::disc_transform;
use super::workers::Workers;
use crate::error::{Result, require};
use crate::fft::field::FieldFft;
use crate::fft::modes::Modes;
use crate::fft::rows::zeros;
use crate::physics::dot;
use crate::physics::grid::Grid;
use crate::{interrupt, text};

/// The longest evaluation that is attempted, in seconds of one core.
const LONGEST_SECONDS: f64 = 7200.0;

/// The time of one core for each point and level of a transform, measured at 32³.
const SECONDS_PER_BUTTERFLY: f64 = 5e-10;

fn core_seconds(directions: usize, points: usize) -> f64 {
    let points = points as f64;
    SECONDS_PER_BUTTERFLY * directions as f64 * points * points * points.log2()
}

pub(super) fn refuse_hopeless(spec: &OperatorSpec) -> Result<()> {
    let dim = spec.grid.dim();
    let directions = spec.direction_count();
    let seconds = |n: usize| core_seconds(directions, n.pow(dim as u32));
    require!(
        !spec.gas.is_quantum() || seconds(spec.grid.n()) <= LONGEST_SECONDS,
        "--scheme direct on a {} grid with {directions} directions would take one core about {} for each \
         evaluation, and the limit is {}; the nearest size that works is --n {}, or use --scheme spectral",
        spec.grid.label(),
        text::duration(seconds(spec.grid.n())),
        text::duration(LONGEST_SECONDS),
        Grid::sizes(dim).rfind(|&n| seconds(n) <= LONGEST_SECONDS).unwrap_or(8)
    );
    Ok(())
}

/// The paper's φ_R(s) = ∫ |ρ|^(d−2) e^(iρs) dρ over [−R, R].
fn line_transform(dim: usize, radius: f64, s: f64) -> f64 {
    let sinc = |x: f64| if x.abs() < 1e-8 { 1.0 } else { x.sin() / x };
    let x = radius * s;
    if dim == 2 { 2.0 * radius * sinc(x) } else { radius * radius * (2.0 * sinc(x) - sinc(0.5 * x).powi(2)) }
}

pub(super) struct Operator {
    terms: Terms,
    directions: Vec<Direction>,
    workers: Workers<FieldFft>,
}

struct Terms {
    grid: Grid,
    modes: Modes,
    radius: f64,
    kernel: f64,
    blocking: f64,
}

impl Operator {
    pub fn new(spec: &OperatorSpec) -> Self {
        let grid = spec.grid;
        let directions = spec.own_directions();
        let terms = Terms {
            grid,
            modes: Modes::new(&grid),
            radius: spec.radius,
            kernel: spec.kernel.at(grid.dim(), 1.0, 1.0),
            blocking: spec.gas.blocking(grid.dim()),
        };
        let workers = Workers::new(spec, directions.len(), grid.points(), || FieldFft::new(&grid));
        Self { terms, directions, workers }
    }
}

impl Terms {
    /// Q1q of one direction, whose multipliers are the two parts of `multiplier`.
    fn cubic(&self, f: &[f64], multiplier: &[Complex], fft: &mut FieldFft) -> Result<Vec<f64>> {
        let n = self.grid.n();
        let points = f.len();
        // Each row twice over, so that a shifted row is one slice.
        let mut stencil = Vec::with_capacity(2 * points);
        fft.set_spectrum(|at, modes| modes.copy_from_slice(&multiplier[at..at + modes.len()]));
        fft.take_values(|_, values| {
            for row in values.chunks(n) {
                stencil.extend(row.iter().chain(row));
            }
        });
        let roots: Vec<Complex> = (0..2 * n).map(|j| Complex::cis(2.0 * PI * j as f64 / n as f64)).collect();
        let mut sum = zeros::<f64>(points);
        for (j, (node, &weight)) in self.grid.indices().zip(f).enumerate() {
            interrupt::check()?;
            let node_row = j / n;
            let node_column = j % n;
            fft.set_values(|at, values| {
                for (row, values) in (at / n..).zip(values.chunks_exact_mut(n)) {
                    let shifted = (row / n + n - node_row / n) % n * n + (row + n - node_row % n) % n;
                    let stencil: &[Complex] = &stencil[2 * n * shifted + n - node_column..];
                    for ((value, a), f) in values.iter_mut().zip(stencil).zip(&f[row * n..]) {
                        *value = a * f;
                    }
                }
            });
            let along_x: Vec<Complex> = (0..n).map(|k| roots[k * node[0] % n] * weight).collect();
            fft.take_spectrum(|at, modes| {
                for (row, modes) in (at / n..).zip(modes.chunks_exact(n)) {
                    let rest = roots[(row % n * node[1] + row / n * node[2]) % n];
                    for ((sum, h), phase) in sum[row * n..].iter_mut().zip(modes).zip(&along_x) {
                        *sum += h * h * phase * rest;
                    }
                }
            });
        }
        // Half the imaginary part; n^d for the inverse transform, and for each of a and a'.
        let factor = Complex::new(0.0, -0.5) / (points as f64).powi(3);
        for mode in sum.iter_mut() {
            *mode *= factor;
        }
        Ok(fft.synthesise(&sum))
    }

    fn add_direction(&self, direction: Direction, f: &[f64], fft: &mut FieldFft, q: &mut [f64]) -> Result<()> {
        let dim = self.grid.dim();
        let unit = PI / self.grid.half_width();
        let mut multiplier = zeros::<f64>(f.len());
        self.modes.each(&mut multiplier, |k, value| {
            let along = dot(k, direction.axis);
            let across = (dot(k, k) - along * along).abs().sqrt();
            *value = Complex::new(
                line_transform(dim, self.radius, unit * along),
                disc_transform(dim, self.radius, unit * across),
            );
        });
        let mut apply = |part: fn(&Complex) -> f64, field: &[f64]| {
            let mut spectrum = fft.coefficients(field);
            for (mode, mu) in spectrum.iter_mut().zip(&multiplier) {
                *mode *= part(mu);
            }
            fft.synthesise(&spectrum)
        };
        let times_f = |field: &[f64]| -> Vec<f64> { field.iter().zip(f).map(|(g, f)| g * f).collect() };
        let line = apply(|mu| mu.re, f);
        let plane = apply(|mu| mu.im, f);
        let weight = self.kernel * direction.weight;
        let alpha = self.blocking;
        let loss = apply(|mu| mu.re, &plane);
        for (j, q) in q.iter_mut().enumerate() {
            *q += weight * ((1.0 - alpha * f[j]) * line[j] * plane[j] - f[j] * loss[j]);
        }
        if alpha != 0.0 {
            let third = apply(|mu| mu.re, &times_f(&plane));
            let fourth = apply(|mu| mu.im, &times_f(&line));
            let first = self.cubic(f, &multiplier, fft)?;
            for (j, q) in q.iter_mut().enumerate() {
                *q += weight * alpha * (f[j] * (third[j] + fourth[j]) - first[j]);
            }
        }
        Ok(())
    }
}

impl CollisionOperator for Operator {
    fn evaluate(&mut self, f: &[f64], q: &mut [f64]) -> Result<()> {
        let Self { terms, directions, workers } = self;
        terms.grid.check_field(f)?;
        terms.grid.check_field(q)?;
        workers.sum(directions.len(), q, |task, fft, q| terms.add_direction(directions[task], f, fft, q))
    }
}
