//! How much work a 3D state needs of `spectral`.
//!
//! The radial rule integrates the *bracket*, gain less loss, along the direction of z. On the rectangles that have one
//! corner at the peak of f and a side along an axis or a diagonal, all four corners are nodes. The bracket is sampled there
//! and transformed along z, and a rule's error is known for each wave. The bracket vanishes at equilibrium, so a faint
//! disturbance is judged by its own sharpness. The constants are empirical: docs/method.md says how they are calibrated,
//! and docs/accuracy.md what the shortcuts then cost.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::plan::radial_rule;
use crate::collision::spec::OperatorSpec;
use crate::error::Result;
use crate::fft::modes::wave_number;
use crate::fft::rows::{RowFft, zeros};
use crate::physics::parallel::place_of_peak;

/// The error that the sampled brackets may have with 43 directions. That of Q is usually four to a hundred
/// times less, but this is no bound on it.
const TOLERANCE: f64 = 1.5e-3;

/// The error of a rule of P directions falls about as exp(−this·√P).
const CONVERGENCE: f64 = 1.55;

/// Between the nodes, what f has near the Nyquist mode is a ripple that no sampled bracket shows. It counts so many times.
const RIPPLE_WEIGHT: f64 = 15.0;

/// A bracket with more than this share of its amplitude near the Nyquist mode has waves beyond it, which no sample shows.
const MAX_ROUGHNESS: f64 = 1e-2;

/// Cubic terms are left out below this share of the tolerated error.
const NEGLIGIBLE_SHARE: f64 = 2e-2;

/// The fewest radial nodes that are chosen. With fewer, the sampled brackets show only a few times the error of Q.
const FEWEST_NODES: usize = 10;

/// One line in so many is sampled along each of the two other sides.
const STRIDE: usize = 2;

type Step = [isize; 3];

/// The direction of z, and two across it, in steps of the grid. The first three are the axes.
const FRAMES: [[Step; 3]; 6] = [
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    [[0, 1, 0], [1, 0, 0], [0, 0, 1]],
    [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    [[1, 1, 0], [1, -1, 0], [0, 0, 1]],
    [[1, 0, 1], [1, 0, -1], [0, 1, 0]],
    [[0, 1, 1], [0, 1, -1], [1, 0, 0]],
];

/// The choices that fix an operator's tables, and that may differ from one state to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quadrature {
    pub radial_nodes: usize,
    /// Whether the state is so well resolved that a job may transform f·G.
    pub reflects: bool,
}

impl Quadrature {
    /// The operator that is `spec` with these choices, and that leaves nothing out.
    pub fn in_spec(self, spec: &OperatorSpec) -> OperatorSpec {
        OperatorSpec { shortcuts: false, radial_nodes: self.radial_nodes, reflects: self.reflects, ..spec.clone() }
    }
}

/// The least work that serves a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub quadrature: Quadrature,
    /// Cubic terms below this share of the square of the peak may be left out.
    pub negligible: f64,
}

impl Demand {
    /// All the work that `spec` names.
    pub fn whole(spec: &OperatorSpec) -> Self {
        Self { quadrature: Quadrature { radial_nodes: spec.radial_nodes, reflects: spec.reflects }, negligible: 0.0 }
    }

    /// The least product of three values of f, each over this peak, that counts. It is 0 if all of them do.
    pub fn least_product(self, spec: &OperatorSpec, peak: f64) -> f64 {
        if self.negligible > 0.0 { self.negligible / (spec.gas.blocking(3) * peak).abs() } else { 0.0 }
    }
}

/// An operator that keeps its fields, its buffers and its kernels while the demand on it changes.
pub(crate) trait Adaptable {
    /// Writes Q of a field on the operator's grid, with the work that is demanded.
    fn evaluate(&mut self, demand: Demand, f: &[f64], q: &mut [f64]) -> Result<()>;
}

/// A state over its peak.
struct Sampler<'a> {
    n: usize,
    f: &'a [f64],
    inverse: f64,
    /// α times the peak.
    blocking: f64,
    summit: Step,
    /// R, in steps of the grid.
    reach: f64,
}

/// The power of each wave from 0 to the Nyquist mode, summed over the lines of one frame.
struct Spectra {
    bracket: Vec<f64>,
    /// The power of each wave of f, scaled as the loss is.
    state: Vec<f64>,
}

fn moved(from: Step, count: isize, step: Step) -> Step {
    [from[0] + count * step[0], from[1] + count * step[1], from[2] + count * step[2]]
}

fn length(step: Step) -> f64 {
    ((step[0] * step[0] + step[1] * step[1] + step[2] * step[2]) as f64).sqrt()
}

/// The power in the two highest waves.
fn near_nyquist(powers: &[f64]) -> f64 {
    powers[powers.len() - 2..].iter().sum()
}

impl Sampler<'_> {
    /// f at an offset from the peak. It is zero outside the box.
    fn at(&self, offset: Step) -> f64 {
        let n = self.n;
        let [x, y, z] = moved(self.summit, 1, offset).map(|index| index as usize);
        if x < n && y < n && z < n { self.inverse * self.f[(x * n + y) * n + z] } else { 0.0 }
    }

    /// Writes f on a line that starts at an offset from the peak. It is zero outside the box.
    fn read_line(&self, start: Step, along: Step, values: &mut [f64]) {
        let n = self.n as isize;
        let first = moved(self.summit, 1, start);
        let mut inside = 0..n;
        for (index, step) in first.into_iter().zip(along) {
            match step {
                0 if (0..n).contains(&index) => {}
                0 => inside.end = 0,
                // No component of a direction is negative.
                _ => inside = inside.start.max(-index)..inside.end.min(n - index),
            }
        }
        let position = |[x, y, z]: Step| (x * n + y) * n + z;
        values.fill(0.0);
        for count in inside {
            values[count as usize] = self.inverse * self.f[(position(first) + count * position(along)) as usize];
        }
    }

    /// The offsets of a line through the peak, from one side of the box to the other.
    fn line(&self, along: Step) -> Vec<Step> {
        let first = -self.summit[along.iter().position(|&component| component != 0).unwrap_or(0)];
        (0..self.n as isize).map(|index| moved([0; 3], first + index, along)).collect()
    }

    /// Adds the powers of the real and the imaginary parts of a line.
    fn add_powers(&self, fft: &mut RowFft<f64>, [values, modes]: [&mut [Complex64]; 2], spectra: &mut Spectra) {
        fft.forward(values, modes);
        for wave in 0..=self.n / 2 {
            let opposite = modes[if wave == 0 { 0 } else { self.n - wave }].conj();
            spectra.bracket[wave] += (modes[wave] + opposite).norm_sqr();
            spectra.state[wave] += (modes[wave] - opposite).norm_sqr();
        }
    }

    fn spectra(&self, [along, first, second]: [Step; 3], mut fft: RowFft<f64>) -> Spectra {
        let n = self.n;
        let alpha = self.blocking;
        let f = self.at([0; 3]);
        let start = self.line(along)[0];
        let mut line = vec![0.0; n];
        self.read_line(start, along, &mut line);
        let mut far_line = vec![0.0; n];
        let mut spectra = Spectra { bracket: vec![0.0; n / 2 + 1], state: vec![0.0; n / 2 + 1] };
        let mut values = zeros(n);
        let mut modes = zeros(n);
        let counts = || (0..n).step_by(STRIDE).map(|index| index as isize - (n / 2 / STRIDE * STRIDE) as isize);
        for a in counts() {
            for y in counts().map(|b| moved(moved([0; 3], a, first), b, second)).filter(|&y| length(y) <= self.reach) {
                let f_y = self.at(y);
                self.read_line(moved(y, 1, start), along, &mut far_line);
                for (value, (&f_z, &far)) in values.iter_mut().zip(line.iter().zip(&far_line)) {
                    let bracket = f_z * f_y * (1.0 - alpha * (f + far)) - f * far * (1.0 - alpha * (f_z + f_y));
                    *value = Complex64::new(bracket, far * (1.0 + alpha.abs()));
                }
                self.add_powers(&mut fft, [&mut values, &mut modes], &mut spectra);
            }
        }
        spectra
    }

    /// The share of the amplitude of f² that lies near the Nyquist mode, on the axes through the peak.
    fn aliasing(&self, fft: &mut RowFft<f64>) -> f64 {
        let mut spectra = Spectra { bracket: vec![0.0; self.n / 2 + 1], state: vec![0.0; self.n / 2 + 1] };
        for [along, ..] in &FRAMES[..3] {
            let square = |z: Step| Complex64::new(0.0, self.at(z).powi(2));
            let mut values: Vec<Complex64> = self.line(*along).into_iter().map(square).collect();
            self.add_powers(fft, [&mut values, &mut zeros(self.n)], &mut spectra);
        }
        (near_nyquist(&spectra.state) / spectra.state[0]).sqrt()
    }
}

/// Judges the states of one operator.
pub(crate) struct Judge {
    spec: OperatorSpec,
    fft: RowFft<f64>,
    tolerance: f64,
    /// For each frame and wave: ∫ |ρ| e^(ikρ) dρ.
    exact: Vec<Vec<f64>>,
    /// Each count of radial nodes, with the error of its rule in ∫ |ρ| e^(ikρ) dρ for each frame and wave.
    rules: Vec<(usize, Vec<Vec<f64>>)>,
}

/// Σ power·factor², over the frames and their waves.
fn weighted<'a>(powers: impl Iterator<Item = &'a Vec<f64>>, factors: &[Vec<f64>]) -> f64 {
    powers.flatten().zip(factors.iter().flatten()).map(|(power, factor)| power * factor * factor).sum()
}

impl Judge {
    pub fn new(spec: &OperatorSpec) -> Self {
        let n = spec.grid.n();
        let radius = PI * spec.radius / spec.grid.half_width();
        let on_waves = |function: &dyn Fn(f64) -> f64| -> Vec<Vec<f64>> {
            let waves = |along: Step| (0..=n / 2).map(move |wave| wave_number(wave, n).abs() / length(along));
            FRAMES.iter().map(|&[along, ..]| waves(along).map(function).collect()).collect()
        };
        let integral = |k: f64| {
            let (sin, cos) = (k * radius).sin_cos();
            if k == 0.0 { radius * radius } else { 2.0 * (k * radius * sin + cos - 1.0) / (k * k) }
        };
        let errors = |count: usize| {
            let (distances, weights) = radial_rule(3, count, radius);
            let sum = |k: f64| distances.iter().zip(&weights).map(|(rho, u)| 2.0 * u * (k * rho).cos()).sum::<f64>();
            (count, on_waves(&|k| sum(k) - integral(k)))
        };
        let finer = ((spec.direction_count() as f64).sqrt() - 43_f64.sqrt()).max(0.0);
        Self {
            spec: spec.clone(),
            fft: RowFft::new(n),
            tolerance: TOLERANCE * (-CONVERGENCE * finer).exp(),
            exact: on_waves(&integral),
            // Jobs take their nodes in pairs.
            rules: (FEWEST_NODES..spec.radial_nodes).step_by(2).map(errors).collect(),
        }
    }

    /// A function of the state alone, so that a resumed run chooses as it did before.
    pub fn demand(&self, f: &[f64]) -> Demand {
        let grid = self.spec.grid;
        let n = grid.n();
        let Some((at, peak)) = place_of_peak(f) else {
            return Demand::whole(&self.spec);
        };
        let sampler = Sampler {
            n,
            f,
            inverse: 1.0 / peak,
            blocking: self.spec.gas.blocking(3) * peak,
            summit: [at / (n * n), at / n % n, at % n].map(|index| index as isize),
            reach: self.spec.radius / grid.spacing(),
        };
        let mut spectra: Vec<Spectra> =
            FRAMES.par_iter().map(|&frame| sampler.spectra(frame, self.fft.clone())).collect();

        // 1. How far the gas is from equilibrium, as its bracket over its loss.
        let size = weighted(spectra.iter().map(|frame| &frame.bracket), &self.exact).sqrt();
        let imbalance = size / weighted(spectra.iter().map(|frame| &frame.state), &self.exact).sqrt();

        // 2. The fewest nodes that integrate the bracket and the ripple.
        let on_axes = |power: fn(&[f64]) -> f64| spectra[..3].iter().map(|frame| power(&frame.bracket)).sum::<f64>();
        let is_seen = on_axes(near_nyquist) <= MAX_ROUGHNESS.powi(2) * on_axes(|powers| powers.iter().sum());
        for Spectra { bracket, state } in &mut spectra[..3] {
            for wave in n / 2 - 1..=n / 2 {
                bracket[wave] += RIPPLE_WEIGHT * RIPPLE_WEIGHT * state[wave];
            }
        }
        let error = |errors: &[Vec<f64>]| weighted(spectra.iter().map(|frame| &frame.bracket), errors).sqrt();
        // A rule can be right by chance, so every finer one must serve too.
        let accurate_rules =
            self.rules.iter().rev().take_while(|(_, errors)| is_seen && error(errors) <= self.tolerance * size);
        let radial_nodes = accurate_rules.last().map_or(self.spec.radial_nodes, |&(count, _)| count);

        // 3. Whether the products that a job transforms are resolved.
        let highest: f64 = spectra[..3].iter().map(|frame| near_nyquist(&frame.bracket)).sum();
        let is_smooth = highest.sqrt() * self.exact[0][0] <= self.tolerance * size;
        let aliasing =
            sampler.blocking.abs() / (1.0 + sampler.blocking.abs()) * sampler.aliasing(&mut self.fft.clone());
        // An even state has a cheaper form still.
        let reflects = !self.spec.symmetry.has_inversion(3) && is_smooth && aliasing <= self.tolerance * imbalance;

        let negligible = NEGLIGIBLE_SHARE * self.tolerance * imbalance * (1.0 + sampler.blocking.abs());
        let negligible = if negligible.is_finite() { negligible } else { 0.0 };
        Demand { quadrature: Quadrature { radial_nodes, reflects }, negligible }
    }
}
