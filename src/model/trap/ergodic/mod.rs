//! The ergodic scheme, in which the occupancy f depends on energy alone. docs/traps.md has its equation.
//!
//! Energies are in nanokelvin, and m = ħ = k = 1 then fixes the unit of length. Times and rates are in seconds. An energy
//! ε counts from the bottom of the potential that thermal atoms see, and z = ε/top, where the top is the highest energy
//! that is followed.

mod basis;
mod collisions;
pub(super) mod equation;
mod gas;
mod levels;
mod losses;
pub(super) mod measurement;
mod points;
mod projection;
mod rate;
pub(super) mod setup;
mod shape;
mod splines;
mod start;
mod timeline;
mod unknowns;
mod warnings;
