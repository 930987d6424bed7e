//! A solver for the quantum Boltzmann–Nordheim equation, in a homogeneous gas or a slab, on GPUs and
//! CPUs.
//!
//! [`Simulation`] integrates in time from the same [`Settings`] as the `bne-gpu` command:
//!
//! ```
//! use bne_gpu::{Device, Settings, Simulation};
//!
//! let mut settings = Settings::case("fermi2d")?;
//! settings.set("t_end", "1")?;
//! let mut simulation = Simulation::new(&settings, &Device::cpu())?;
//! let before = simulation.diagnostics();
//! simulation.run()?;
//! assert!(simulation.diagnostics().entropy < before.entropy);
//! # Ok::<(), bne_gpu::Error>(())
//! ```
//!
//! [`run()`], [`sweep`], [`resume`] and [`check`] choose the device and write folders, as the commands do.
//! [`OperatorSpec`] builds Q alone, for any [`Kernel`], and [`Equilibrium`] finds limit states.

mod apparatus;
mod cli;
mod collision;
mod elementary;
mod error;
mod fft;
mod gpu;
mod interrupt;
mod memory;
mod messages;
mod model;
mod output;
mod physics;
#[cfg(feature = "python")]
mod python;
mod run;
mod settings;
mod simd;
mod simulation;
mod text;
mod timings;

pub use cli::command_line;
pub use collision::CollisionOperator;
pub use collision::directions::SphereRule;
pub use collision::kernel::Kernel;
pub use collision::scheme::Scheme;
pub use collision::spec::OperatorSpec;
pub use error::{Error, Result};
pub use gpu::device::Device;
pub use gpu::precision::Precision;
pub use model::velocity::diagnostics::Diagnostics;
pub use physics::equilibrium::{Equilibrium, Regime};
pub use physics::gas::{Gas, Statistics};
pub use physics::grid::Grid;
pub use physics::moments::Moments;
pub use run::library::{check, resume, run, sweep};
pub use settings::Settings;
pub use simulation::library::Simulation;

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1924), failure_persistence: None, ..Config::default() }
}
