//! The settings of a run. Each is declared once, for the command line, its help, the config reader and `config.json`.
//!
//! [`declare`] says how. The tables lie beside their models, and hold no code that runs, so nothing here calls a model.

pub(crate) mod cases;
pub(crate) mod common;
pub(crate) mod config;
pub(crate) mod declare;
mod derived;
mod fields;
pub(crate) mod flags;
pub(crate) mod lab;
mod layers;
pub(crate) mod slab;
pub(crate) mod species;
pub(crate) mod table;
pub(crate) mod topic;
pub(crate) mod trap;
pub(crate) mod units;
pub(crate) mod values;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Serialize, Serializer};

pub(crate) use self::declare::add_table;
use self::declare::optional;
use self::fields::Field;
use self::units::Dimension;
use self::values::{Components, Switch};
use crate::text;

/// The version of configs, run folders and checkpoints that this build writes.
pub(crate) const FORMAT_VERSION: usize = 3;

// A config has its keys in this order.
add_table!([
    crate::model::velocity::settings::gas_settings,
    crate::settings::common::time_settings,
    crate::model::uniform::settings::operator_settings,
    crate::model::graded::settings::graded_settings,
    crate::model::slab::settings::slab_settings,
    crate::model::trap::settings::trap_settings,
    crate::model::velocity::settings::drive_settings,
    crate::settings::common::machine_settings,
]);

/// Reads a text into one field of the settings.
type Parser = fn(&mut Settings, &str) -> values::Parsed<()>;

/// Reads a JSON value into one field of the settings.
type Reader = fn(&mut Settings, &jsonc_parser::ast::Value<'_>) -> config::Reading<()>;

/// All that is declared of one setting. [`declare`] explains the parts.
struct Declaration {
    key: Key,
    name: &'static str,
    group: Group,
    value_name: &'static str,
    meaning: &'static str,
    parser: Option<Parser>,
    reader: Option<Reader>,
    unit: Option<Dimension>,
    si_unit: Option<Dimension>,
    default: Option<fn() -> serde_json::Value>,
    rule: Option<&'static str>,
    bare: Option<&'static str>,
}

impl Key {
    fn declaration(self) -> &'static Declaration {
        &DECLARATIONS[self as usize]
    }

    /// Every key, in the order of a config.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        DECLARATIONS.iter().map(|declaration| declaration.key)
    }

    /// The key that has exactly this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|key| key.name() == name)
    }

    /// The keys that only the schemes on a uniform grid use.
    pub fn of_uniform_schemes() -> Vec<Self> {
        Group::Operator.keys().into_iter().filter(|&key| key != Self::scheme).collect()
    }

    /// The key as a config spells it.
    pub fn name(self) -> &'static str {
        self.declaration().name
    }

    pub fn flag(self) -> String {
        text::flag(self.name())
    }

    /// Whether it can be typed after a flag. Otherwise only a config can hold it.
    pub fn is_flag(self) -> bool {
        self.declaration().parser.is_some()
    }

    pub fn group(self) -> Group {
        self.declaration().group
    }

    /// The kind of unit that its value may have.
    pub fn dimension(self) -> Option<Dimension> {
        self.declaration().unit.or(self.declaration().si_unit)
    }

    /// Whether it describes a laboratory's gas, and has no value in the code's units.
    pub fn is_only_in_si(self) -> bool {
        self.declaration().si_unit.is_some()
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl Group {
    pub fn keys(self) -> Vec<Key> {
        Key::all().filter(|key| key.group() == self).collect()
    }
}

/// A setting that was given and has no effect.
#[derive(Clone, Debug)]
pub(crate) struct Note {
    pub key: Key,
    pub reason: &'static str,
}

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} has no effect: {}", self.key.flag(), self.reason)
    }
}
