//! `bench`: speed beside error, on this machine.

mod evaluation;
mod whole_run;

use super::console::Console;
use super::source::Source;
use crate::error::Result;
use crate::gpu::precision::Precision;
use crate::gpu::{adapters, choice};
use crate::messages;
use crate::run::engine::cpu_only;
use crate::run::selection;
use crate::settings::topic::{Fallback, Selection, Usage};
use crate::settings::values::{self, Backend};
use crate::settings::{Group, Key, Note, Settings, default};

/// The settings of one evaluation. A whole run takes those of any run.
pub(super) const SETTINGS: Selection = Selection {
    groups: &[Group::Operator, Group::Device],
    without: &[Key::conserve, Key::symmetry, Key::kernel_tolerance, Key::adapt_directions],
    own: &[
        Usage::of(Key::statistics),
        Usage::of(Key::hbar).or(Fallback::Number(evaluation::HBAR)),
        Usage::of(Key::hbar_ratio),
        Usage::of(Key::dim),
        Usage::of(Key::n).or(Fallback::None),
        Usage::of(Key::half_width),
        Usage::of(Key::scheme).means("NAME", "spectral, direct or frames").or(Fallback::Rule("spectral and frames")),
        Usage::of(Key::backend).means("WHERE", "auto (the CPU and any hardware GPU), cpu or gpu"),
        Usage::of(Key::precision).or(Fallback::Rule("f64 on the CPU, and each that a GPU has")),
    ],
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The values of n at which to time one evaluation [default: --n, or 32,64]
    #[arg(long, visible_alias = "sizes", value_name = "N,N,…", value_delimiter = ',', value_parser = values::count)]
    grids: Vec<usize>,
    /// Time a whole run, with the settings of any topic, as --case does unless there are --grids
    #[arg(long, conflicts_with = "grids")]
    whole_run: bool,
    #[command(flatten)]
    source: Source,
}

/// The settings for each device: the CPU, and the best hardware GPU in each precision that it has, unless they say which.
fn devices(settings: &Settings) -> Result<Vec<Settings>> {
    let backend = settings.backend.unwrap_or(default::backend);
    let is_automatic = selection::is_automatic(settings);
    let mut devices = Vec::new();
    if backend == Backend::Cpu || is_automatic {
        devices.push(Settings { backend: Some(Backend::Cpu), ..settings.clone() });
    }
    let has_gpu = || cpu_only(settings).is_none() && adapters::all().first().is_some_and(|best| !best.software);
    if backend != Backend::Cpu && (!is_automatic || has_gpu()) {
        let has_f64 = choice::choose(settings.adapter.as_deref(), 0)?.f64;
        let offered = if has_f64 { vec![Precision::F32, Precision::F64] } else { vec![Precision::F32] };
        let precisions = match settings.precision {
            // The CPU's row is worth having even where the GPU lacks that precision.
            Some(asked) if is_automatic && !offered.contains(&asked) => Vec::new(),
            Some(asked) => vec![asked],
            None => offered,
        };
        for precision in precisions {
            devices.push(Settings { backend: Some(Backend::Gpu), precision: Some(precision), ..settings.clone() });
        }
    }
    Ok(devices)
}

pub(super) fn main(Args { grids, whole_run, source }: &Args, console: Console) -> Result<()> {
    if source.flags.out.is_some() {
        messages::note(Note { key: Key::out, reason: "bench keeps no folder" });
    }
    if *whole_run || (source.names_a_case() && grids.is_empty()) {
        whole_run::main(&source.settings()?, &source.name(), console)
    } else {
        evaluation::main(&source.plain_settings()?, grids, console)
    }
}
