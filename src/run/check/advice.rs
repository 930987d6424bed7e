//! The flags that should bring a run to an accuracy.

use serde_json::Value;

use super::trials::Source;
use crate::error::Result;
use crate::model::refinement::Variant;
use crate::model::velocity::start::Input;
use crate::simulation::problem::Problem;
use crate::text;

/// No setting is advised to be more than this many times as fine, beyond which its law is guesswork.
const MAX_FINENESS: f64 = 4.0;

/// A setting as it is typed after its flag.
fn typed(value: &Value) -> String {
    match value {
        Value::Array(parts) => parts.iter().map(typed).collect::<Vec<_>>().join(","),
        Value::String(words) => words.clone(),
        number => text::number(number.as_f64().unwrap_or(f64::NAN)),
    }
}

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
            settings.set_time("dt", format!("{:.1e}", 0.95 * dt / wanted).parse().unwrap_or(dt))?;
        }
        // The error of an adaptive run goes as its tolerance, once no step is cut short by something else.
        if let Some(tolerance) = &mut settings.tolerance {
            *tolerance = format!("{:.0e}", (0.5 * *tolerance * share).max(1e-10)).parse().unwrap_or(*tolerance);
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
        let flag = text::flag(source.key);
        if has_array && ["n", "half_width", "cells"].contains(&source.key) {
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
        let is_tied_to_grid = ["directions", "radial_nodes", "half_width"].contains(&key) && after["n"] != before["n"];
        if is_tied_to_grid || typed(&after[key]) != typed(&before[key]) {
            flags.push(format!("{} {}", text::flag(key), typed(&after[key])));
        }
    }
    Ok(flags.join(" "))
}
