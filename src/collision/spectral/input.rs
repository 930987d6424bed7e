//! The input of the jobs of a 2D or a classical gas, on the CPU.

use num_complex::Complex;

use super::family::Family;
use super::plan::Plan;

/// What every job reads.
pub(super) struct Input<'a, T> {
    pub plan: &'a Plan,
    pub families: &'a [Family],
    /// L + iA for each family and pair, or nothing.
    pub kept: &'a [Vec<Complex<T>>],
    pub loss: &'a [f64],
    pub f: &'a [T],
    /// f̂, without its Nyquist modes.
    pub spectrum: &'a [Complex<T>],
    pub blocking: f64,
}
