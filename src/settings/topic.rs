//! A kind of run, by the settings that it takes and what each means there. `bne-gpu help TOPIC` prints one.

use super::{Group, Key, values};
use crate::text;

/// What a setting is when it is not given.
#[derive(Clone, Copy)]
pub(crate) enum Fallback {
    /// The default of its declaration.
    Declared,
    Number(f64),
    /// A default that is worked out, in words.
    Rule(&'static str),
    /// It has no default.
    None,
}

/// A setting as one kind of run, or one command, takes it.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub key: Key,
    /// What stands for the value and what the setting means, where they differ from the declaration.
    value_name: Option<&'static str>,
    meaning: Option<&'static str>,
    fallback: Fallback,
    /// The group under whose heading it is listed, if that is not its own.
    listed_with: Option<Group>,
}

impl Usage {
    /// The setting as it is declared.
    pub const fn of(key: Key) -> Self {
        Self { key, value_name: None, meaning: None, fallback: Fallback::Declared, listed_with: None }
    }

    pub const fn means(self, value_name: &'static str, meaning: &'static str) -> Self {
        Self { value_name: Some(value_name), meaning: Some(meaning), ..self }
    }

    pub const fn or(self, fallback: Fallback) -> Self {
        Self { fallback, ..self }
    }

    pub const fn under(self, group: Group) -> Self {
        Self { listed_with: Some(group), ..self }
    }

    pub fn heading(self) -> &'static str {
        self.listed_with.unwrap_or(self.key.group()).heading()
    }

    pub fn value_name(self) -> &'static str {
        self.value_name.unwrap_or(self.key.declaration().value_name)
    }

    /// The default in words, if there is one.
    pub fn default(self) -> Option<String> {
        let declaration = self.key.declaration();
        match self.fallback {
            Fallback::Declared => {
                let constant = declaration.default.map(|value| values::as_typed(&value()));
                let parts: Vec<String> = constant.into_iter().chain(declaration.rule.map(str::to_owned)).collect();
                (!parts.is_empty()).then(|| parts.join(", "))
            }
            Fallback::Number(number) => Some(text::number(number)),
            Fallback::Rule(words) => Some(words.to_owned()),
            Fallback::None => None,
        }
    }

    /// The meaning, and then any default.
    pub fn help(self) -> String {
        let meaning = self.meaning.unwrap_or(self.key.declaration().meaning);
        self.default().map_or_else(|| meaning.to_owned(), |default| format!("{meaning} [default: {default}]"))
    }
}

/// A choice among the settings.
#[derive(Clone, Copy)]
pub(crate) struct Selection {
    /// The groups that are taken whole, but for the keys in `without`.
    pub groups: &'static [Group],
    pub without: &'static [Key],
    /// The settings that come from other groups, and those that have a meaning or a default of their own here.
    pub own: &'static [Usage],
}

impl Selection {
    /// The settings that are chosen, in the order of their declarations.
    pub fn usages(&self) -> Vec<Usage> {
        let usage_of = |key: Key| {
            let is_in_group = self.groups.contains(&key.group()) && !self.without.contains(&key);
            let own = self.own.iter().find(|usage| usage.key == key).copied();
            own.or(is_in_group.then_some(Usage::of(key)))
        };
        Key::all().filter_map(usage_of).collect()
    }

    /// Whether a key is among the groups or the own settings. A key in `without` counts too: the help hides it, and the model
    /// refuses or notes it with a reason of its own.
    pub fn names(&self, key: Key) -> bool {
        self.groups.contains(&key.group()) || self.own.iter().any(|usage| usage.key == key)
    }
}

/// A kind of run, as its help presents it.
pub(crate) struct Topic {
    /// The word after `bne-gpu help`.
    pub name: &'static str,
    /// One line for the list of topics.
    pub summary: &'static str,
    /// What a reader must know before the flags.
    pub introduction: &'static str,
    /// The words after `bne-gpu` in each example.
    pub examples: &'static [&'static str],
    /// The page of the manual.
    pub page: &'static str,
    pub settings: Selection,
}
