//! A job in progress, and its work in one slab.

use num_complex::{Complex, Complex64};

use super::apart::{content_of, join, part};
use super::tables::Tables;
use crate::collision::spectral::job_list::{Job, Kind};
use crate::collision::spectral::plan::{Cubic, Form};
use crate::collision::spectral::support::Support;
use crate::fft::modes::Modes;
use crate::fft::pointwise::{Factor, add_product, set_product};
use crate::fft::real::Real;
use crate::fft::region::runs;
use crate::fft::rows::{strip_rows, zeros};
use crate::fft::slab::SlabFft;
use crate::fft::team::FftTeam;
use crate::simd::{zip2, zip3};

/// What every job reads.
pub(super) struct Input<'a, T> {
    pub team: &'a FftTeam<T>,
    pub tables: &'a Tables<T>,
    pub f: &'a [T],
    /// f̂, without its Nyquist modes.
    pub spectrum: &'a [Complex<T>],
    /// α, in the unit of f.
    pub blocking: f64,
}

/// The values at one x of each field that a job works on.
pub(super) struct Slab<'a, T> {
    pub x: usize,
    pub f: &'a [T],
    pub q: &'a mut [T],
    /// μ₁·f̂, after its transform along x.
    pub source: &'a mut [Complex<T>],
    /// g of the cubic job in progress.
    pub saved: &'a mut [Complex<T>],
    /// f·g on its way to the spectrum, and then h on its way back.
    pub held: &'a mut [Complex<T>],
    /// The sum of f·G over a family, apart, and shifted back along y and z. It is empty unless jobs reflect.
    pub reflected: &'a mut [Complex<T>],
    /// Whether the sum in `reflected` has any term yet.
    pub has_reflected: &'a mut bool,
}

pub(super) struct Step<'a, T> {
    n: usize,
    pub job: &'a Job,
    pub support: &'a Support,
    blocking: f64,
    /// The weight of its direction, over the n³ by which a transform there and back multiplies h.
    weight_of_h: f64,
    /// The weights of the two radial nodes of a cubic job.
    node_weights: [f64; 2],
    /// The factors that y and z give to its two shifts, over one slab. It is empty where they are not needed.
    phases: Vec<Complex<T>>,
}

fn phases_across_x<T: Real>(modes: &Modes, cubic: Cubic, [_, y, z]: [f64; 3]) -> Vec<Complex<T>> {
    let n = modes.n();
    let along_y = cubic.distances.map(|distance| modes.phases::<T>(distance * y, 1.0));
    let mut phases = zeros(n * n);
    for (row, phases) in phases.chunks_exact_mut(n).enumerate() {
        let (field, along_z) = content_of(row, n);
        let angle = along_z as f64 * cubic.distances[field] * z;
        let rest = T::complex([Complex64::ONE, Complex64::I][field] * Complex64::cis(angle));
        zip2(phases, &along_y[field], move |phase, along_y| *phase = along_y * rest);
    }
    phases
}

/// The numbers of the strips that are flagged.
fn flagged(strips: &[bool]) -> impl Iterator<Item = usize> {
    (0..strips.len()).filter(|&strip| strips[strip])
}

impl<'a, T: Real> Step<'a, T> {
    pub fn new(input: &Input<'_, T>, job: &'a Job, support: &'a Support) -> Self {
        let plan = &input.tables.plan;
        let mut step = Self {
            n: plan.modes.n(),
            job,
            support,
            blocking: input.blocking,
            weight_of_h: job.direction.weight / input.f.len() as f64,
            node_weights: [0.0; 2],
            phases: Vec::new(),
        };
        if job.kind == Kind::Cubic {
            let cubic = plan.cubics[job.index];
            step.node_weights = cubic.weights;
            if step.has_source_apart() || plan.form == Form::Reflected {
                step.phases = phases_across_x(&plan.modes, cubic, job.direction.axis);
            }
        }
        step
    }

    /// Whether its source holds two real fields apart, which are yet to be shifted along y and z.
    pub fn has_source_apart(&self) -> bool {
        self.job.kind == Kind::Cubic && !self.support.mirrors.diagonal
    }

    pub fn begins_in(&self, x: usize) -> bool {
        self.support.shifted.slabs()[x]
    }

    pub fn ends_in(&self, x: usize) -> bool {
        self.support.averaged.slabs()[x]
    }

    fn strip_length(&self) -> usize {
        strip_rows(self.n) * self.n
    }

    /// Makes g in one slab, adds the terms that need no more than that, and starts the transform of f·g.
    pub fn begin(&self, fft: &mut SlabFft<T>, slab: &mut Slab<'_, T>) {
        let shifted = self.support.shifted.strips_of(slab.x);
        let product = self.support.product.strips_of(slab.x);
        if self.has_source_apart() {
            fft.open_with(|at, strip| set_product(strip, &slab.source[at..], Factor::Complex(&self.phases[at..])));
            join(self.n, fft.plane(), shifted);
        } else {
            fft.open_mirrored(slab.source, self.support.mirrors);
        }
        let weight = T::of(self.support.multiplicity(slab.x) * self.job.direction.weight);
        let blocking = T::of(self.blocking);
        for strip in flagged(shifted) {
            let nodes = strip * self.strip_length()..(strip + 1) * self.strip_length();
            let f = &slab.f[nodes.clone()];
            let q = &mut slab.q[nodes.clone()];
            match self.job.kind {
                Kind::Loss => zip3(q, fft.take_strip(strip), f, |q, g, f| *q -= f * g.re),
                Kind::Pair => {
                    let g = fft.take_strip(strip);
                    zip3(q, g, f, move |q, g, f| *q += (weight - weight * blocking * f) * g.re * g.im);
                    zip2(g, f, |g, f| *g *= f);
                }
                Kind::Cubic => {
                    let g = &mut slab.saved[nodes];
                    let values = fft.take_strip_into(strip, g);
                    if product[strip] {
                        zip3(values, g, f, |value, g, f| *value = g * f);
                    }
                }
            }
            if product[strip] {
                fft.put_strip(strip);
            }
        }
        if self.support.product.slabs()[slab.x] {
            fft.keep_strips(product);
            fft.close_mirrored(slab.held, self.support.mirrors);
        }
    }

    /// Makes h in one slab, adds its terms, and transforms f·G there if the job reflects.
    pub fn end(&self, fft: &mut SlabFft<T>, slab: &mut Slab<'_, T>) {
        let shifted = self.support.shifted.strips_of(slab.x);
        let own = self.support.own.strips_of(slab.x);
        let weight = self.support.multiplicity(slab.x) * self.weight_of_h;
        let [first, second] = self.node_weights.map(|node_weight| T::of(-self.blocking * weight * node_weight));
        let pair_weight = T::of(self.blocking * weight);
        let own_weight = T::of(weight);
        fft.open_mirrored(slab.held, self.support.mirrors);
        for strip in flagged(self.support.averaged.strips_of(slab.x)) {
            let at = strip * self.strip_length();
            let f = &slab.f[at..];
            let q = &mut slab.q[at..];
            let h = fft.take_strip(strip);
            if self.job.kind == Kind::Pair {
                zip3(q, h, f, move |q, h, f| *q += pair_weight * f * h.re);
            } else if shifted[strip] {
                zip3(q, h, &slab.saved[at..], move |q, h, g| *q += first * g.re * h.re + second * g.im * h.im);
            }
            if own[strip] {
                zip2(h, f, move |h, f| *h *= own_weight * f);
                fft.put_strip(strip);
            }
        }
        if self.support.own.slabs()[slab.x] {
            fft.keep_strips(own);
            part(self.n, fft.plane(), own);
            let has_terms = std::mem::replace(slab.has_reflected, true);
            let take = if has_terms { add_product } else { set_product };
            fft.close_with(|at, modes| {
                take(&mut slab.reflected[at..at + modes.len()], modes, Factor::Conjugate(&self.phases[at..]));
            });
        }
    }

    /// Asks for what [`Step::end`] will need after its first transform.
    pub fn look_ahead_to_end(&self, fft: &mut SlabFft<T>, slab: &Slab<'_, T>) {
        let ahead = &mut fft.fft.ahead;
        for nodes in runs(self.support.averaged.strips_of(slab.x), true, self.strip_length()) {
            ahead.want(&slab.saved[nodes.start..], nodes.len());
            ahead.want(&slab.q[nodes.start..], nodes.len());
        }
    }

    /// Asks for what [`Step::begin`] will need.
    pub fn look_ahead_to_begin(&self, fft: &mut SlabFft<T>, slab: &Slab<'_, T>) {
        fft.look_ahead_to_open(slab.source, self.support.mirrors);
        let ahead = &mut fft.fft.ahead;
        for nodes in runs(self.support.product.strips_of(slab.x), true, self.strip_length()) {
            ahead.want(&slab.f[nodes.start..], nodes.len());
        }
    }
}
