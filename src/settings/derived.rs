//! Tells the settings that the program chose from those that it was given.
//!
//! A run's `config.json` has every value, and repeats the chosen ones under `derived`. A new run from
//! it chooses those again, so that they follow whatever else has changed. A value that no longer
//! matches its copy was edited, and counts as given. A key that is only under `derived`, such as
//! `hbar_ratio`, is one that was given and then resolved into another.

use serde_json::{Map, Value};

use super::values::{Radius, Rescale, Symmetry};
use super::{Key, Settings};
use crate::collision::kernel::Kernel;
use crate::collision::spec::OperatorSpec;
use crate::physics::gas::{Gas, Statistics};
use crate::physics::grid::Grid;

/// 8 and 8.0 are the same setting.
fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b)),
        _ => a == b || a.as_f64().is_some_and(|a| Some(a) == b.as_f64()),
    }
}

impl Settings {
    /// The values that the program did not choose.
    pub(super) fn given_values(&self) -> Map<String, Value> {
        let mut values = self.values();
        values.retain(|key, value| !self.derived.get(key).is_some_and(|chosen| same(chosen, value)));
        values
    }

    /// Whether a key is set, and not by the program's choice.
    pub(super) fn is_given(&self, key: Key) -> bool {
        self.given_values().contains_key(key.name())
    }

    /// Whether these are all the settings of a run, as only the program writes them.
    pub(crate) fn is_resolved(&self) -> bool {
        // Formats 1 and 2 do not name the model. Their runs have all of these, which a user would hardly type.
        let has_every_default =
            [Key::collision_scale, Key::c_phi, Key::centre, Key::stepper, Key::backend, Key::precision]
                .into_iter()
                .all(|key| self.has(key));
        self.model.is_some() || has_every_default
    }

    /// Notes which of these resolved settings are not in `given`.
    pub(crate) fn mark_derived(&mut self, given: &Self) {
        let before = given.values();
        let after = self.values();
        // A resumed run is given all its values, with their marks.
        self.derived.retain(|key, value| before.get(key).is_some_and(|given| same(given, value)));
        self.derived.extend(after.into_iter().filter(|(key, _)| !before.contains_key(key)));
        let ratio = before.get("hbar_ratio").or(given.derived.get("hbar_ratio"));
        if let Some(ratio) = ratio.filter(|_| self.derived.contains_key("hbar")) {
            self.derived.insert("hbar_ratio".into(), ratio.clone());
        }
    }

    /// Drops a value if the program chose it, so that it is chosen again.
    pub(crate) fn choose_again(&mut self, key: Key) {
        if !self.is_given(key) {
            self.unset(key);
        }
    }

    /// These settings without the values that the program chose.
    pub(crate) fn into_given(mut self) -> Self {
        for (key, value) in self.values() {
            let was_chosen = self.derived.get(&key).is_some_and(|chosen| same(chosen, &value));
            if let Some(key) = Key::named(&key).filter(|_| was_chosen) {
                self.unset(key);
            }
        }
        let ratio = self.derived.shift_remove("hbar_ratio").and_then(|ratio| ratio.as_f64());
        if self.hbar.is_none() {
            self.hbar_ratio = self.hbar_ratio.or(ratio.filter(|&ratio| ratio > 0.0));
        }
        self
    }

    /// Format 1 has no marks. There, a setting of the operator that has its default counts as chosen.
    /// Its runs used no symmetry, and go on so.
    pub(super) fn infer_derived(&mut self) -> Option<()> {
        let grid = Grid::new(self.dim?, self.n?, self.half_width?).ok().filter(|_| self.is_resolved())?;
        let spec = OperatorSpec::new(grid, Gas::new(Statistics::Classical, 0.0), self.scheme?);
        let Kernel::PowerLaw { gamma, c_phi } = spec.kernel else { return None };
        let fixed_box = self.rescale == Some(Rescale::Off) || self.initial_file().is_some();
        let defaults = Self {
            gamma: Some(gamma),
            c_phi: Some(c_phi),
            directions: Some(spec.direction_count()),
            sphere_rule: Some(spec.sphere_rule),
            radial_nodes: Some(spec.radial_nodes),
            radius: fixed_box.then_some(Radius::Length(spec.radius)),
            kernel_tolerance: Some(spec.kernel_tolerance),
            ..Self::default()
        };
        self.symmetry.get_or_insert(Symmetry::Off);
        let own = self.values();
        self.derived = defaults.values().into_iter().filter(|(key, value)| own.get(key) == Some(value)).collect();
        Some(())
    }
}
