//! `collide`: Q of an array.

use std::path::PathBuf;
use std::time::Instant;

use super::console::{self, Console};
use super::help::UNIFORM_SCHEME;
use super::source::Source;
use crate::error::{Error, Result, bad_input, refuse_dangling_link, require};
use crate::model::uniform::setup::Setup;
use crate::output::{array, files};
use crate::run::collide::{Collision, announce};
use crate::run::engine::Engine;
use crate::run::workload::Workload;
use crate::settings::topic::{Fallback, Selection, Usage};
use crate::settings::values::{self, Initial};
use crate::settings::{Group, Key};
use crate::text;

const MAX_REPEATS: usize = 1_000_000;

/// The settings that this command takes.
pub(super) const SETTINGS: Selection = Selection {
    groups: &[Group::Gas, Group::Laboratory, Group::Operator, Group::Device],
    without: &[Key::conserve],
    own: &[
        Usage::of(Key::half_width)
            .means("L", "Half the side of the array's box")
            .or(Fallback::Rule("that of its run, for an array in a run's folder")),
        Usage::of(Key::centre).or(Fallback::Rule("that of its run, or else 0")),
        Usage::of(Key::array).under(Group::Grid),
        Usage::of(Key::nodes).under(Group::Grid),
        Usage::of(Key::temperature)
            .under(Group::Laboratory)
            .means("T", "The temperature that sets the units, such as 300nK")
            .or(Fallback::None),
        UNIFORM_SCHEME,
        Usage::of(Key::out).means("Q.npy", "The file for Q, which must be given").or(Fallback::None),
        Usage::of(Key::force).means("on|off", "Replace a file that bne-gpu did not write"),
    ],
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The state f, as a .npy, .npz or text file; --half-width gives its box, and --out the file for Q
    #[arg(value_name = "F.npy")]
    file: PathBuf,
    /// Evaluate Q this many times, for timing
    #[arg(long, value_name = "K", default_value = "1", value_parser = values::count)]
    repeat: usize,
    #[command(flatten)]
    source: Source,
}

pub(super) fn main(Args { file, repeat, mut source }: Args, console: Console) -> Result<()> {
    require!(
        repeat <= MAX_REPEATS,
        "--repeat {repeat} is over the limit; the nearest that works is --repeat {MAX_REPEATS}"
    );
    let out =
        source.flags.out.clone().ok_or_else(|| bad_input!("collide needs a file for its result; give --out Q.npy"))?;
    source.flags.initial = Some(Initial::File(file.clone()));
    let mut settings = source.settings()?;
    let input = crate::run::input(&mut settings)?;
    let setup = Setup::new(&settings, input.as_ref())?;
    refuse_dangling_link(&out)?;
    require!(!out.is_dir(), "--out {} is a folder, and collide writes a file; give --out Q.npy", out.display());
    require!(
        settings.forced() || out.canonicalize().ok().is_none_or(|out| file.canonicalize().ok() != Some(out)),
        "--out {} would replace the state itself; choose another name, or give --force",
        out.display()
    );
    require!(
        settings.forced() || array::is_ours(&out) || files::start_of(&out).is_empty(),
        "--out {} is a file that bne-gpu did not write; choose another name, or give --force",
        out.display()
    );
    if let Some(folder) = out.parent() {
        std::fs::create_dir_all(folder).map_err(Error::disk(folder))?;
    }
    let engine = Engine::new(&settings, &Workload::of_operator(&setup.spec, repeat as f64))?;
    let warnings = announce(&settings, &setup, &engine, input);

    let spec = &setup.spec;
    let mut q = vec![0.0; setup.f.len()];
    let mut collision = Collision::new(&settings, spec, &engine)?;
    let clock = Instant::now();
    let largest = (0..repeat).try_fold(0.0, |_, _| collision.evaluate(&setup.f, &mut q))?;
    let total = clock.elapsed().as_secs_f64();
    array::write(&out, &vec![spec.grid.n(); spec.grid.dim()], &q)?;

    let taken = spec.fixed_for(&setup.f);
    let mut value = serde_json::json!({
        "seconds": total / repeat as f64,
        "total_seconds": total,
        "repeat": repeat,
        "scheme": spec.scheme,
        "directions": taken.direction_count(),
        "evaluated_directions": taken.own_directions().len(),
        "symmetry_order": taken.symmetry.order(),
        "radial_nodes": taken.radial_count().unwrap_or(0),
        "max_abs_q": largest,
        "half_width": spec.grid.half_width(),
        "warnings": warnings,
    });
    console::merge(&mut value, &engine.hardware());
    console.result(&value, || {
        let time = format!("{} for each evaluation", text::duration(total / repeat as f64));
        console::labelled([("max |Q|", text::number(largest)), ("time", time), ("result", out.display().to_string())])
    })
}
