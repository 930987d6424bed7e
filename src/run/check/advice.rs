//! The flags that should bring a run to an accuracy.

use super::trials::Source;
use crate::error::Result;
use crate::model::refinement::Variant;
use crate::model::velocity::start::Input;
use crate::settings::Key;
use crate::settings::values::{Switch, as_typed};
use crate::simulation::problem::Problem;
use crate::text;

/// No setting is advised to be more than this many times as fine, beyond which its law is guesswork.
const MAX_FINENESS: f64 = 4.0;

/// The error that each source may keep, so that those which exceed it share alike what the others leave.
fn allowance(sources: &[Source], accuracy: f64) -> f64 {
    let mut errors: Vec<f64> = sources.iter().map(|source| source.errors[0]).collect();
    errors.sort_by(f64::total_cmp);
    let mut left = accuracy;
    for (index, error) in errors.iter().enumerate() {
        let even_share = left / (errors.len() - index) as f64;
        if *error > even_share {
            return even_share;
        }
        left -= error;
    }
    f64::INFINITY
}

/// Makes one setting fine enough to leave this share of its error. Returns whether it goes that far.
fn refine(variant: &mut Variant, source: &Source, share: f64) -> Result<bool> {
    let wanted = source.law.fineness_for(share);
    let Some(resolution) = source.resolution else {
        let settings = &mut variant.settings;
        if let Some(dt) = settings.dt {
            settings.set_time(Key::dt, text::rounded(0.95 * dt / wanted, 2))?;
        }
        // The error of an adaptive run goes as its tolerance, once no step is cut short by something else.
        if let Some(tolerance) = &mut settings.tolerance {
            *tolerance = text::rounded((0.5 * *tolerance * share).max(1e-10), 1);
        }
        return Ok(true);
    };
    let mut reached = 1.0;
    while reached < 0.99 * wanted.min(MAX_FINENESS) {
        let step = (resolution.scale)(variant, wanted.min(MAX_FINENESS) / reached)?;
        if step <= 1.0 {
            break;
        }
        reached *= step;
    }
    Ok(reached >= 0.99 * wanted)
}

/// The flags to give beside the run's config. There are none if the run is accurate enough.
pub(super) fn flags(problem: &Problem, sources: &[Source], accuracy: f64, notes: &mut Vec<String>) -> Result<String> {
    let allowed = allowance(sources, accuracy);
    // A start that is an array is left as it is, since it has no more detail to give.
    let mut variant = Variant { input: None, ..Variant::of(problem) };
    let has_array = matches!(problem.model.outline().input, Some(Input::Array(_)));
    for source in sources.iter().filter(|source| source.errors[0] > allowed) {
        let flag = source.key.flag();
        if has_array && [Key::n, Key::half_width, Key::cells].contains(&source.key) {
            let fineness = source.law.fineness_for(allowed / source.errors[0]);
            notes.push(format!("the initial array fixes {flag}; make an array with about {fineness:.1} times as much"));
        } else if !refine(&mut variant, source, allowed / source.errors[0])? {
            notes
                .push(format!("{flag} as advised falls short of that accuracy; check the finer run for the next step"));
        }
    }
    let before = problem.settings.to_config();
    let after = variant.settings.to_config();
    let mut flags = Vec::new();
    for key in variant.settings.keys() {
        // With a finer grid, a run from the config would choose some defaults anew, so they are named too.
        let is_tied_to_grid =
            [Key::directions, Key::radial_nodes, Key::half_width].contains(&key) && after["n"] != before["n"];
        if is_tied_to_grid || as_typed(&after[key.name()]) != as_typed(&before[key.name()]) {
            flags.push(format!("{} {}", key.flag(), as_typed(&after[key.name()])));
        }
    }
    // A count that is given is otherwise kept, however many the state needs.
    let names_directions = flags.iter().any(|flag| flag.starts_with(&Key::directions.flag()));
    if names_directions && problem.settings.adapt_directions == Some(Switch::On) {
        flags.push(format!("{} on", Key::adapt_directions.flag()));
    }
    Ok(flags.join(" "))
}
