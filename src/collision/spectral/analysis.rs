//! The first look at a 3D state: its spectrum, and the bounds that tell which of its terms are negligible.

use std::f64::consts::PI;

use bytemuck::cast_slice;
use num_complex::Complex;
use num_traits::Float;

use super::support::Envelope;
use crate::fft::half::Half;
use crate::fft::modes::Modes;
use crate::fft::real::Real;
use crate::fft::region::Mirrors;
use crate::fft::team::{AlongX, FftTeam};
use crate::simd::{self, zip2};

/// A state, and how to read it.
pub(super) struct Analysis<'a, T> {
    pub team: &'a FftTeam<T>,
    pub modes: &'a Modes,
    pub state: &'a [f64],
    /// Whether x → −x leaves the state as it is. The upper half of the slabs then stands for the lower.
    pub is_mirrored: bool,
    /// f is the state over this.
    pub unit: f64,
    /// A product of three values of f, each over the peak, is left out below this. With 0, none is.
    pub least: f64,
}

/// The largest modulus of the real parts of some values, and that of their imaginary parts. There is an even number of them.
fn largest_parts<T: Real>(values: &[Complex<T>]) -> Complex<T> {
    let mut lanes = [T::zero(); 4];
    for parts in cast_slice::<_, T>(values).as_chunks::<4>().0 {
        for (largest, &part) in lanes.iter_mut().zip(parts) {
            let modulus = Float::abs(part);
            *largest = if modulus > *largest { modulus } else { *largest };
        }
    }
    Complex::new(lanes[0].max(lanes[2]), lanes[1].max(lanes[3]))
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
        let slabs: Vec<bool> = (0..n).map(|x| self.has_slab(x)).collect();
        let pass = AlongX { read: Some(&slabs), write: has_envelope.then_some(&slabs), mirrors: self.mirrors() };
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

    fn mirrors(&self) -> Mirrors {
        Mirrors { x: self.is_mirrored, diagonal: false }
    }

    /// Whether the slab of this x is transformed.
    fn has_slab(&self, x: usize) -> bool {
        self.mirrors().holder_of(self.modes.n(), x) == x
    }

    /// Transforms f along y and z, and writes its largest modulus on each line along z.
    fn transform_slabs(&self, field: &mut Half<T>, lines: &mut [f64]) {
        let n = self.modes.n();
        let inverse = 1.0 / self.unit;
        let mean = T::of(1.0 / self.state.len() as f64);
        let slabs = field.slabs().zip(self.state.chunks(n * n)).zip(lines.chunks_mut(n));
        self.team.each(slabs.enumerate().collect(), |fft, (x, ((modes, state), lines))| {
            for (largest, line) in lines.iter_mut().zip(state.chunks_exact(n)) {
                *largest = inverse * simd::largest(line);
            }
            if self.has_slab(x) {
                fft.visit(false, true, |at, values| {
                    zip2(values, &state[at..], move |value, state| {
                        *value = (mean * T::flushed(inverse * state)).into()
                    });
                });
                fft.close(modes);
            }
        });
    }

    /// The largest modulus on each line along z, of a field whose two parts are at the nodes and half a cell past them.
    fn largest_on_lines(&self, field: &mut Half<T>) -> Vec<f64> {
        let n = self.modes.n();
        let mut parts = vec![Complex::<T>::default(); n * n];
        let slabs = field.slabs().zip(parts.chunks_mut(n)).enumerate().filter(|&(x, _)| self.has_slab(x));
        self.team.each(slabs.collect(), |fft, (_, (modes, parts))| {
            fft.open(modes);
            fft.visit(true, false, |at, values| {
                for (largest, line) in parts[at / n..].iter_mut().zip(values.chunks_exact(n)) {
                    *largest = largest_parts(line);
                }
            });
        });
        let line = |at: usize| {
            let (x, y) = (at / n, at % n);
            let of_nodes = self.mirrors().holder_of(n, x);
            let of_cells = if self.has_slab(x) { x } else { n - 1 - x };
            parts[of_nodes * n + y].re.max(parts[of_cells * n + y].im).wide()
        };
        (0..n * n).map(line).collect()
    }
}
