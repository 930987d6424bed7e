//! The modes of g = IFFT(f̂·cas k·z), where cas = cos + sin, which packs f(· + z) and f(· − z).
//!
//! Shifts with the same z_x share U = IFFT_x(f̂·cas k_x·z_x). Since f is real, the rest b of k·z then
//! enters as U(k)·cos b + Ū(−k)·sin b.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::{Complex, Complex64};

use crate::fft::aligned::Aligned;
use crate::fft::half::Half;
use crate::fft::modes::Modes;
use crate::fft::pointwise::{Factor, multiply};
use crate::fft::real::Real;
use crate::fft::slab::SlabFft;
use crate::physics::Vector;
use crate::physics::grid::Grid;
use crate::simd::{vectorised, zip3};

pub(super) struct Shifter<T> {
    n: usize,
    /// The field shifted along x alone, U = IFFT_x(f̂·cas k_x·z_x).
    pub source: Half<T>,
    /// cas k_x·z_x, twice over to match the two parts of a mode.
    wave: Vec<T>,
    /// e^(ib) over one slab.
    rest: Aligned<Complex<T>>,
    /// The source is the whole of g, with no rest to apply.
    whole: bool,
}

#[inline(always)]
fn mix<T: Real>(own: Complex<T>, opposite: Complex<T>, phase: Complex<T>) -> Complex<T> {
    Complex::new(own.re * phase.re + opposite.re * phase.im, own.im * phase.re - opposite.im * phase.im)
}

#[inline(always)]
fn mix_row<T: Real>(row: &mut [Complex<T>], own: &[Complex<T>], opposite: &[Complex<T>], phases: &[Complex<T>]) {
    // Whole vectors need all n modes. The first then meets a wrong partner, and is done again.
    for (((mode, &own), &opposite), &phase) in row.iter_mut().zip(own).zip(opposite.iter().rev()).zip(phases) {
        *mode = mix(own, opposite, phase);
    }
    row[0] = mix(own[0], opposite[0], phases[0]);
}

/// Writes a row along k_x of e^(ik·z) + i·e^(ik·z′), which packs two shifted fields into one. `along_x` has e^(ik_x·z_x)
/// of each shift, and `across` the factor of each from the other axes, with the i.
pub(super) fn pack_two_shifts<T: Real>(row: &mut [Complex<T>], along_x: [&[Complex<T>]; 2], across: [Complex<T>; 2]) {
    let [first, second] = across;
    zip3(row, along_x[0], along_x[1], move |phase, own, other| *phase = own * first + other * second);
}

impl<T: Real> Shifter<T> {
    pub fn new(grid: &Grid) -> Self {
        let n = grid.n();
        Self {
            n,
            source: Half::new(grid),
            wave: vec![T::default(); 2 * n],
            rest: Aligned::new(grid.points() / n),
            whole: false,
        }
    }

    /// Makes g = f(· + z) + i·f(· + z′) for two independent shifts, in 2D.
    pub fn set_two(&mut self, slabs: &mut SlabFft<T>, modes: &Modes, spectrum: &[Complex<T>], shifts: [Vector; 2]) {
        let n = self.n;
        let [[x, y], [other_x, other_y]] =
            shifts.map(|[x, y, _]| [x, y].map(|distance| modes.phases::<T>(distance, 1.0)));
        self.source.visit_spectrum(slabs, false, true, |at, strip| {
            for (row, modes) in (at / n..).zip(strip.chunks_exact_mut(n)) {
                pack_two_shifts(modes, [&x, &other_x], [y[row], other_y[row] * Complex::i()]);
            }
            multiply(strip, Factor::Complex(&spectrum[at..]));
        });
        self.whole = true;
    }

    /// Makes the field shifted along x alone, U = IFFT_x(f̂·cas k_x·z_x), where z_x is `distance`.
    pub fn along_x(&mut self, slabs: &mut SlabFft<T>, modes: &Modes, spectrum: &[Complex<T>], distance: f64) {
        for (parts, k) in self.wave.chunks_mut(2).zip(modes.waves()) {
            parts.fill(T::of((k * distance).cos() + (k * distance).sin()));
        }
        self.source.visit_spectrum(slabs, false, true, |at, strip| {
            for (row, given) in strip.chunks_exact_mut(self.n).zip(spectrum[at..].chunks(self.n)) {
                zip3(cast_slice_mut::<_, T>(row), cast_slice::<_, T>(given), &self.wave, |part, f, wave| {
                    *part = f * wave
                });
            }
        });
    }

    /// Sets the shift along the other axes.
    pub fn across_x(&mut self, modes: &Modes, [_, y, z]: Vector) {
        let along_y = modes.phases::<f64>(y, 1.0);
        for (row, k) in self.rest.chunks_mut(self.n).zip(modes.waves()) {
            let along_z = Complex64::cis(k * z);
            for (phase, along_y) in row.iter_mut().zip(&along_y) {
                *phase = T::complex(along_y * along_z);
            }
        }
    }

    /// Opens the block of g that starts at this offset.
    pub fn open(&self, slabs: &mut SlabFft<T>, start: usize) {
        let n = self.n;
        let slab = self.rest.len();
        let block = self.source.from(start);
        if self.whole {
            return slabs.open_with(|at, strip| strip.copy_from_slice(&block[at..at + strip.len()]));
        }
        slabs.open_with(|at, strip| {
            vectorised(
                #[inline(always)]
                || {
                    let mut first = at / slab * slab;
                    let mut within = at % slab;
                    for row in strip.chunks_exact_mut(n) {
                        let opposite = first + if within == 0 { 0 } else { slab - within };
                        mix_row(
                            row,
                            &block[first + within..][..n],
                            &block[opposite..=opposite + n],
                            &self.rest[within..][..n],
                        );
                        within += n;
                        if within == slab {
                            first += slab;
                            within = 0;
                        }
                    }
                },
            );
        });
    }
}
