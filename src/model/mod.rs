//! What is evolved: the list of models, and the choice among them.
//!
//! A model has three parts, and the rest of the program knows it through these alone:
//!
//! - an [`Equation`](equation::Equation) in (t, y), which the steppers advance;
//! - an [`Observer`](observer::Observer), which turns states into named columns, scalars and charts;
//! - a [`Description`], which says when the model is meant, and what it takes and writes.
//!
//! docs/adding-a-model.md goes through them.

mod approach;
pub(crate) mod charts;
pub(crate) mod description;
pub(crate) mod equation;
pub(crate) mod findings;
pub(crate) mod graded;
pub(crate) mod observer;
pub(crate) mod refinement;
pub(crate) mod slab;
pub(crate) mod state;
#[cfg(test)]
mod toy;
pub(crate) mod trap;
pub(crate) mod uniform;
pub(crate) mod velocity;
pub(crate) mod warnings;

use self::description::{Description, Model, TableLayout};
use self::velocity::start::Input;
use crate::error::{Result, bad_input};
use crate::settings::{Key, Settings};

/// Every model. The first that the settings select is run, and the last takes whatever is left.
pub(crate) const MODELS: &[&Description] = &[
    #[cfg(test)]
    &toy::DESCRIPTION,
    &trap::DESCRIPTION,
    &slab::DESCRIPTION,
    &graded::DESCRIPTION,
    &uniform::DRIVEN,
    &uniform::DESCRIPTION,
];

/// The model that the settings ask for.
pub(crate) fn select(settings: &Settings) -> &'static Description {
    let selected = MODELS.iter().find(|model| (model.is_selected)(settings));
    selected.unwrap_or(&MODELS[MODELS.len() - 1])
}

/// The layout of each table that any model reads, each once.
pub(crate) fn input_tables() -> Vec<TableLayout> {
    let mut layouts: Vec<TableLayout> = MODELS.iter().flat_map(|model| model.input_tables).copied().collect();
    layouts.sort_by_key(|layout| layout.key);
    layouts.dedup_by_key(|layout| layout.key);
    layouts
}

/// Fails for a setting that belongs to another model.
pub(crate) fn check_keys(model: &Description, settings: &Settings) -> Result<()> {
    let Some(key) = settings.keys().find(|&key| !model.takes(key)) else {
        return Ok(());
    };
    let flag = key.flag();
    // Only a model that comes earlier in the list could be selected as well.
    let earlier = MODELS.iter().take_while(|other| other.name != model.name);
    let owners: Vec<_> = earlier.filter(|other| other.takes(key)).collect();
    let subjects: Vec<&str> = owners.iter().map(|owner| owner.subject).collect();
    let flags: Vec<&str> = owners.iter().map(|owner| owner.selected_by).collect();
    Err(match key {
        _ if owners.is_empty() => bad_input!("{flag} is not a setting of {}; drop it", model.subject),
        Key::steady => velocity::drive::nothing_to_settle(),
        _ => bad_input!("{flag} is for {}; give {} too", subjects.join(" or "), flags.join(" or ")),
    })
}

/// Sets up the model that the settings ask for, and writes every choice that it made into them.
pub(crate) fn build(settings: &mut Settings, input: Option<Input>) -> Result<Box<dyn Model>> {
    let description = select(settings);
    check_keys(description, settings)?;
    (description.build)(settings, input)
}
