//! The first look at a 3D state: its spectrum, and the bounds that tell which of its terms are negligible.

use std::f64::consts::PI;

use bytemuck::cast_slice;
use num_complex::Complex;

use super::support::Envelope;
use crate::fft::half::Half;
use crate::fft::modes::Modes;
use crate::fft::real::Real;
use crate::fft::rows::strip_rows;
use crate::fft::team::{AlongX, FftTeam};
use crate::simd::{highest, zip2};

/// A state, and how to read it.
pub(super) struct Analysis<'a, T> {
    pub team: &'a FftTeam<T>,
    pub modes: &'a Modes,
    pub state: &'a [f64],
    /// f is the state over this.
    pub unit: f64,
    /// A product of three values of f, each over the peak, is left out below this. With 0, none is.
    pub least: f64,
}

/// Writes the largest modulus on each line of some values.
fn measure_lines<T: Copy>(values: &[T], largest: &mut [f64], wide: impl Fn(T) -> f64) {
    let length = values.len() / largest.len();
    for (largest, line) in largest.iter_mut().zip(values.chunks_exact(length)) {
        *largest = highest(line, line, |value, _| wide(value));
    }
}

impl<T: Real> Analysis<'_, T> {
    /// Writes f̂ without its Nyquist modes to `spectrum`, unless that is empty. Returns the envelope, if anything may be left
    /// out. `scratch` is overwritten.
    pub fn run(&self, scratch: &mut Half<T>, spectrum: &mut [Complex<T>]) -> Option<Envelope> {
        let n = self.modes.n();
        let has_envelope = self.least > 0.0;
        let mut lines = vec![0.0; n * n];
        self.transform_slabs(scratch, &mut lines);

        // The field that is shifted has ripples which the samples of f lack. So it is also read at the middles of its
        // cells, as the imaginary part.
        let half_cell = self.modes.phases::<T>(PI / n as f64, 1.0);
        let all = vec![true; n];
        let pass = AlongX { read: Some(&all), write: has_envelope.then_some(&all), ..AlongX::default() };
        self.team.along_x_into(scratch, pass, spectrum, |at, strip, spectrum| {
            for (row, modes) in (at / n..).zip(strip.chunks_exact_mut(n)) {
                self.modes.each_in_row(row, modes, |_, _| {});
            }
            spectrum.copy_from_slice(&strip[..spectrum.len()]);
            if has_envelope {
                for (row, modes) in (at / n..).zip(strip.chunks_exact_mut(n)) {
                    let rest = half_cell[row % n] * half_cell[row / n] * Complex::i();
                    zip2(modes, &half_cell, move |mode, along_x| *mode = *mode + *mode * (along_x * rest));
                }
            }
        });
        has_envelope.then(|| Envelope::new(n, lines, &self.largest_on_lines(scratch), self.least))
    }

    /// Transforms f along y and z, and writes its largest modulus on each line along z.
    fn transform_slabs(&self, field: &mut Half<T>, lines: &mut [f64]) {
        let n = self.modes.n();
        let inverse = 1.0 / self.unit;
        let mean = T::of(1.0 / self.state.len() as f64);
        let slabs = field.slabs().zip(self.state.chunks(n * n)).zip(lines.chunks_mut(n));
        self.team.each(slabs.collect(), |fft, ((modes, state), lines)| {
            measure_lines(state, lines, |value| inverse * value);
            fft.visit(false, true, |at, values| {
                zip2(values, &state[at..], move |value, state| *value = (mean * T::flushed(inverse * state)).into());
            });
            fft.close(modes);
        });
    }

    /// The largest modulus of either part of a field on each line along z.
    fn largest_on_lines(&self, field: &mut Half<T>) -> Vec<f64> {
        let n = self.modes.n();
        let mut lines = vec![0.0; n * n];
        self.team.each(field.slabs().zip(lines.chunks_mut(n)).collect(), |fft, (modes, lines)| {
            fft.open(modes);
            fft.visit(true, false, |at, values| {
                measure_lines(cast_slice::<_, T>(values), &mut lines[at / n..][..strip_rows(n)], T::wide);
            });
        });
        lines
    }
}
