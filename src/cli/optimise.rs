//! `optimise`: the best ramp of a trap.

use super::console::Console;
use super::source::Source;
use crate::error::Result;
use crate::interrupt;
use crate::model::trap;
use crate::run::optimise::Optimiser;
use crate::run::optimise::goal::{GoalKind, SearchRequest};
use crate::settings::Key;
use crate::settings::topic::Usage;
use crate::settings::values;

/// The settings that this command takes: those of a trap, and the threads.
pub(super) fn settings() -> Vec<Usage> {
    let mut usages = trap::settings::TOPIC.settings.usages();
    for usage in &mut usages {
        if usage.key == Key::t_end {
            *usage = usage.means("T", "The longest that the ramp may last, such as 3s");
        } else if usage.key == Key::tolerance {
            *usage = usage.means("TOL", "Error allowed in a step of the first run and of the best");
        }
    }
    usages.push(Usage::of(Key::threads));
    usages
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// condensate, for the most condensed atoms at a share of at least --purity; or degeneracy, for the highest
    /// phase-space density with at least --keep atoms [default: condensate for bosons, and otherwise degeneracy]
    #[arg(long, ignore_case = true, hide_possible_values = true)]
    goal: Option<GoalKind>,
    /// The least condensed share [default: 0.8]
    #[arg(long, value_name = "SHARE", value_parser = values::non_negative)]
    purity: Option<f64>,
    /// The fewest atoms to end with [default: a twentieth of the first]
    #[arg(long, value_name = "ATOMS", value_parser = values::positive)]
    keep: Option<f64>,
    /// The seed of the search's random numbers
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    source: Source,
}

pub(super) fn main(&Args { goal, purity, keep, seed, ref source }: &Args, console: Console) -> Result<()> {
    let settings = source.settings()?;
    interrupt::catch_signals();
    let optimiser = Optimiser::new(&settings, SearchRequest { goal, purity, keep, seed })?;
    super::run::conclude(optimiser.run(&source.name())?, console)
}
