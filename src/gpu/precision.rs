//! The arithmetic that an operator works in.

use serde::{Deserialize, Serialize};

/// The arithmetic of the collision operator. The state and the time stepper always use f64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Works on every adapter, and nearly halves the time on the CPU.
    F32,
    /// Needs the CPU, or a Vulkan adapter with 64-bit floats.
    F64,
}

impl Precision {
    pub(crate) fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    /// How far Q on a GPU may be from the CPU's, relative to its loss term.
    pub(crate) fn tolerance(self) -> f64 {
        if self == Self::F32 { 5e-5 } else { 1e-12 }
    }
}
