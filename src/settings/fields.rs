//! Reads and writes the settings by their keys.

use std::any::Any;
use std::path::PathBuf;

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use super::table::Table;
use super::units::Dimension;
use super::values::{Initial, Parsed, Switch};
use super::{FORMAT_VERSION, Group, Key, Note, Settings, units};
use crate::error::{Error, Result, bad_input};
use crate::text;

/// The keys of a config that are no settings.
pub(super) const BOOKKEEPING: [&str; 4] = ["description", "model", "derived", "format_version"];

/// The field of one setting, whatever its type.
pub(super) trait Field: Any {
    fn is_filled(&self) -> bool;
    fn clear(&mut self);
    fn to_json(&self) -> Option<Value>;
}

impl<T: Serialize + 'static> Field for Option<T> {
    fn is_filled(&self) -> bool {
        self.is_some()
    }

    fn clear(&mut self) {
        *self = None;
    }

    fn to_json(&self) -> Option<Value> {
        serde_json::to_value(self.as_ref()?).ok()
    }
}

/// The exact name of the setting or the bookkeeping key that a user means, whatever its letter case or hyphens.
pub(super) fn name_meant(typed: &str) -> Result<&'static str> {
    let folded = text::fold(typed.trim_start_matches('-'));
    let names = Key::all().map(Key::name).chain(BOOKKEEPING);
    let found = names.clone().find(|name| *name == folded);
    found.ok_or_else(|| match text::nearest(typed, names) {
        Some(nearest) => bad_input!("unknown key {typed:?}; did you mean {nearest:?}?"),
        None => bad_input!("unknown key {typed:?}; the keys are the flags that `bne-gpu help TOPIC` lists"),
    })
}

fn only_in_config(name: &str) -> Error {
    bad_input!("{name} can only be set in a config")
}

impl Key {
    /// The key that a user means, whatever its letter case or hyphens.
    pub fn meant(typed: &str) -> Result<Self> {
        let name = name_meant(typed)?;
        Self::named(name).ok_or_else(|| only_in_config(name))
    }
}

impl Serialize for Settings {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut values = self.values();
        if !self.derived.is_empty() {
            values.insert("derived".to_owned(), self.derived.clone().into());
        }
        values.serialize(serializer)
    }
}

impl Settings {
    /// What a config holds of these settings, but for the marks under `derived`. A value that was typed with a unit is
    /// given as typed.
    pub(super) fn values(&self) -> Map<String, Value> {
        let mut values = Map::new();
        let (flags, lists): (Vec<Key>, Vec<Key>) = Key::all().partition(|key| key.is_flag());
        for key in flags.into_iter().chain(lists) {
            values.extend(self.field(key).to_json().map(|value| (key.to_string(), value)));
        }
        for (name, words) in [("description", &self.description), ("model", &self.model)] {
            values.extend(words.clone().map(|words| (name.to_owned(), words.into())));
        }
        let mut measures: Vec<(&Key, &String)> = self.measures.iter().collect();
        measures.sort_by_key(|(key, _)| key.name());
        values.extend(measures.into_iter().map(|(key, typed)| (key.to_string(), typed.clone().into())));
        values
    }

    /// Whether a key is set, with a unit or without.
    pub(crate) fn has(&self, key: Key) -> bool {
        self.field(key).is_filled() || self.measures.contains_key(&key)
    }

    /// The keys that are set.
    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        Key::all().filter(|&key| self.has(key))
    }

    pub(crate) fn unset(&mut self, key: Key) {
        self.measures.remove(&key);
        self.field_mut(key).clear();
    }

    pub(crate) fn unset_all(&mut self, keys: &[Key]) {
        for &key in keys {
            self.unset(key);
        }
    }

    /// These settings, with those of `base` for every key that they lack.
    pub(super) fn or(mut self, mut base: Self) -> Self {
        for key in self.keys() {
            base.unset(key);
        }
        self.fill_fields_from(&mut base);
        self.measures.extend(base.measures);
        Self {
            description: self.description.or(base.description),
            model: self.model.or(base.model),
            derived: base.derived,
            inherited: self.inherited.or(base.inherited),
            lab: None,
            ..self
        }
    }

    /// These settings, with only one key left.
    pub(crate) fn only(&self, kept: Key) -> Self {
        let mut only = Self::default();
        only.fill_fields_from(&mut self.clone());
        only.measures.clone_from(&self.measures);
        for key in Key::all().filter(|&key| key != kept) {
            only.unset(key);
        }
        only
    }

    /// Fills the field of a key from a text with no unit.
    pub(super) fn parse_into(&mut self, key: Key, typed: &str) -> Parsed<()> {
        let parser = key.declaration().parser.ok_or("expected a list in a config")?;
        parser(self, typed)
    }

    /// Takes a value that may have a unit.
    pub(super) fn take(&mut self, key: Key, typed: &str) -> Parsed<()> {
        let quantities = key.dimension().map_or(Ok(None), |dimension| units::quantities(dimension, typed))?;
        self.unset(key);
        let Some(quantities) = quantities else { return self.parse_into(key, typed) };
        // The numbers must suit the key whatever their unit is.
        let is_tiny_in_si = matches!(key.dimension(), Some(Dimension::Polarizability | Dimension::ThreeBody));
        let mut numbers = Vec::new();
        for quantity in &quantities {
            // In SI these lie near 1e-40, below the least magnitude that a plain number may have.
            let lift = if is_tiny_in_si && quantity.number.abs() < 1.0 { 1e20 } else { 1.0 };
            numbers.push((lift * quantity.number).to_string());
        }
        Self::default().parse_into(key, &numbers.join(","))?;
        self.measures.insert(key, typed.trim().to_owned());
        Ok(())
    }

    /// Sets one key from text, as its flag would: `set("velocity", "-1,2")`.
    ///
    /// # Errors
    /// There is no such key, or the value does not suit it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let mut flag = Self::default();
        flag.set_exactly(Key::meant(key)?, value)?;
        *self = flag.over(std::mem::take(self))?;
        Ok(())
    }

    /// Sets one key, and leaves the others as they are.
    pub(crate) fn set_exactly(&mut self, key: Key, value: &str) -> Result<()> {
        if !key.is_flag() {
            return Err(only_in_config(key.name()));
        }
        self.take(key, value).map_err(|expected| bad_input!("{key} cannot be {value:?}: {expected}"))
    }

    /// Drops these keys, with a note for each that was set.
    pub(crate) fn drop_unused(&mut self, keys: &[Key], reason: &'static str, notes: &mut Vec<Note>) {
        for &key in keys {
            if self.field(key).is_filled() {
                self.unset(key);
                notes.push(Note { key, reason });
            }
        }
    }

    /// The field of a key, if that key is a table.
    pub(crate) fn table_mut(&mut self, key: Key) -> Option<&mut Option<Table>> {
        let field: &mut dyn Any = self.field_mut(key);
        field.downcast_mut()
    }

    /// The keys that are set, of those that feed or drain a homogeneous gas.
    pub(crate) fn drive_keys(&self) -> Vec<Key> {
        let shared_with_traps = [Key::lifetime, Key::depth];
        Group::Drive.keys().into_iter().chain(shared_with_traps).filter(|&key| self.has(key)).collect()
    }

    /// Whether anything feeds or drains a homogeneous gas.
    pub(crate) fn is_driven(&self) -> bool {
        !self.drive_keys().is_empty()
    }

    pub(crate) fn initial_file(&self) -> Option<&PathBuf> {
        if let Some(Initial::File(path)) = &self.initial { Some(path) } else { None }
    }

    pub(crate) fn forced(&self) -> bool {
        self.force == Some(Switch::On)
    }

    /// A config that holds these settings, with every value in the code's units.
    #[cfg(feature = "python")]
    pub(crate) fn to_plain_config(&self) -> Value {
        Self { measures: Default::default(), ..self.clone() }.to_config()
    }

    /// A config that holds these settings.
    pub(crate) fn to_config(&self) -> Value {
        let mut config = Map::from_iter([("format_version".to_owned(), FORMAT_VERSION.into())]);
        if let Ok(Value::Object(settings)) = serde_json::to_value(self) {
            config.extend(settings);
        }
        config.into()
    }
}
