//! `optimise`: the best ramp of a trap.

use super::console::Console;
use super::source::Source;
use crate::error::Result;
use crate::interrupt;
use crate::run::optimise::Optimiser;
use crate::run::optimise::goal::{GoalKind, Wish};
use crate::settings::values;

#[derive(clap::Args)]
pub(super) struct Args {
    /// What to aim at [default: condensate for bosons, and otherwise degeneracy]
    #[arg(long, ignore_case = true)]
    goal: Option<GoalKind>,
    /// The least condensed share [default: 0.8]
    #[arg(long, value_name = "SHARE", value_parser = values::non_negative)]
    purity: Option<f64>,
    /// The fewest atoms to end with [default: a twentieth of the first]
    #[arg(long, value_name = "ATOMS", value_parser = values::positive)]
    keep: Option<f64>,
    /// Of the search's random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    source: Source,
}

pub(super) fn main(&Args { goal, purity, keep, seed, ref source }: &Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    interrupt::catch_signals();
    let optimiser = Optimiser::new(&settings, Wish { goal, purity, keep, seed })?;
    super::run::conclude(optimiser.run(&source.name())?, console)
}
