//! The macros that turn tables of declarations into [`Settings`](super::Settings), its keys and its defaults.
//!
//! Each model has its table in its own `settings.rs`. A declaration is a doc comment, which is the flag's help, and then:
//!
//! ```text
//! name "VALUE": Type = parser, unit Temperature, default 1.0, rule "or from the gas";
//! ```
//!
//! | Part | Meaning |
//! |---|---|
//! | `name` | The config key, the Python keyword, the field of `Settings` and the variant of `Key`. The flag has hyphens. |
//! | `"VALUE"` | What stands for the value in the help |
//! | `= parser` | A function from the typed text to the value |
//! | `from_json reader` | In place of a parser, for a list that only a config can hold |
//! | `unit Dimension` | The value may have such a unit, and is converted to the code's units |
//! | `si_unit Dimension` | The value needs such a unit, and is read with `Settings::in_si` |
//! | `default value` | The constant `default::name`, which the help shows |
//! | `rule "words"` | How a default is worked out, for the help |
//! | `bare "value"` | The value of the flag when it is given alone |
//!
//! The parts after the type are optional, and come in this order. Paths are resolved in `settings/mod.rs`.

/// Hands the declarations so far to the next table in the list, and after the last defines the settings.
macro_rules! add_table {
    ([$next:path, $($later:path,)*] $($declarations:tt)*) => { $next! { [$($later,)*] $($declarations)* } };
    ([] $($declarations:tt)*) => { crate::settings::declare::define_settings! { $($declarations)* } };
}

/// `Some` of its argument, or `None` if it has none.
macro_rules! optional {
    () => {
        None
    };
    ($value:expr) => {
        Some($value)
    };
}

macro_rules! define_settings {
    ($($group:ident $heading:literal {
        $(
            #[doc = $meaning:literal]
            $name:ident $value_name:literal: $kind:ty $(= $parser:expr)? $(, from_json $reader:expr)?
            $(, unit $unit:ident)? $(, si_unit $si_unit:ident)?
            $(, default $default:expr)? $(, rule $rule:literal)? $(, bare $bare:literal)?;
        )*
    })*) => {
        /// The settings of a run, under the names of the config keys. What is not set takes its default.
        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct Settings {
            $($(pub(crate) $name: Option<$kind>,)*)*
            pub(crate) description: Option<String>,
            /// The name of the model that was run. It marks the config that a run has written of itself.
            pub(crate) model: Option<String>,
            /// The values that have a unit, as typed. Their size in the code's units depends on other settings, so the
            /// fields are filled from them for each problem. In a config they take the place of the fields.
            pub(crate) measures: BTreeMap<Key, String>,
            /// The values that the program chose, and which it chooses again for another problem.
            pub(crate) derived: serde_json::Map<String, serde_json::Value>,
            /// The grid and the drift of the settings beneath an initial file. What the file turns
            /// out to be decides which of them hold.
            pub(crate) inherited: Option<Box<Settings>>,
            /// The units, once any measures are converted.
            pub(crate) lab: Option<lab::Lab>,
        }

        /// One setting. Each variant is spelt as its config key is, so that one search finds every use.
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Key {
            $($($name,)*)*
        }

        /// The settings that one block of a table declares.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Group {
            $($group,)*
        }

        impl Group {
            /// The heading of the group in a help.
            pub fn heading(self) -> &'static str {
                match self {
                    $(Self::$group => $heading,)*
                }
            }
        }

        /// The default of each setting that has a constant one.
        #[allow(non_upper_case_globals)]
        pub(crate) mod default {
            use super::*;
            $($(crate::settings::declare::define_default!($name: $kind $(= $default)?);)*)*
        }

        /// The declarations, in the order of the variants of [`Key`].
        const DECLARATIONS: &[Declaration] = &[$($(Declaration {
            key: Key::$name,
            name: stringify!($name),
            group: Group::$group,
            value_name: $value_name,
            meaning: $meaning.trim_ascii(),
            parser: optional!($(|settings, typed| $parser(typed).map(|value| settings.$name = Some(value)))?),
            reader: optional!($(|settings, json| $reader(json).map(|value| settings.$name = Some(value)))?),
            unit: optional!($(Dimension::$unit)?),
            si_unit: optional!($(Dimension::$si_unit)?),
            default: optional!($(|| serde_json::json!($default))?),
            rule: optional!($($rule)?),
            bare: optional!($($bare)?),
        },)*)*];

        impl Settings {
            fn field(&self, key: Key) -> &dyn Field {
                match key {
                    $($(Key::$name => &self.$name,)*)*
                }
            }

            fn field_mut(&mut self, key: Key) -> &mut dyn Field {
                match key {
                    $($(Key::$name => &mut self.$name,)*)*
                }
            }

            /// Gives each empty field the value that `base` has.
            fn fill_fields_from(&mut self, base: &mut Self) {
                $($(self.$name = self.$name.take().or(base.$name.take());)*)*
            }
        }
    };
}

macro_rules! define_default {
    ($name:ident: $kind:ty) => {};
    ($name:ident: $kind:ty = $value:expr) => {
        pub(crate) const $name: $kind = $value;
    };
}

pub(crate) use {add_table, define_default, define_settings, optional};
