//! Reads configs as people save them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use jsonc_parser::ast::{Object, Value};
use jsonc_parser::{CollectOptions, ParseOptions, parse_to_ast};

use super::fields::name_meant;
use super::table::{Column, Table};
use super::trap::Beam;
use super::values::{self, Component, Initial, Switch};
use super::{FORMAT_VERSION, Key, Settings, default};
use crate::apparatus::terms::beam::POWERS;
use crate::collision::scheme::Scheme;
use crate::error::{Error, Result, bad_input, require, unreadable};
use crate::text;

const LARGEST_CONFIG: u64 = 64 << 20;
const MAX_BEAMS: usize = POWERS.len();
const MAX_COMPONENTS: usize = 64;

/// Fails for a file from a later release.
pub(crate) fn check_format_version(version: usize) -> Result<()> {
    require!(
        (1..=FORMAT_VERSION).contains(&version),
        "its format version is {version}, and this bne-gpu reads up to {FORMAT_VERSION}; install a newer bne-gpu"
    );
    Ok(())
}

/// A value as it would be typed after its flag.
fn typed(value: &Value<'_>) -> Result<String> {
    let text = match value {
        Value::StringLit(string) => string.value.to_string(),
        Value::NumberLit(number) => number.value.to_owned(),
        Value::BooleanLit(boolean) => if boolean.value { "on" } else { "off" }.to_owned(),
        Value::Array(array) => format!("[{}]", array.elements.iter().map(typed).collect::<Result<Vec<_>>>()?.join(",")),
        Value::Object(_) | Value::NullKeyword(_) => {
            return Err(bad_input!("expected a number, a word or a list of numbers"));
        }
    };
    require!(!text.contains('\u{fffd}'), "the text {text:?} is not Unicode; save the file as UTF-8");
    Ok(text)
}

/// What is wrong with a config, and the offset of the key at fault if there is one.
pub(super) struct Fault {
    error: Error,
    offset: Option<usize>,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, offset: None }
    }
}

impl Fault {
    /// The error, with its line and column in the text that was read.
    fn located(self, source: &str) -> Error {
        let Some(offset) = self.offset else { return self.error };
        let before = source.get(..offset).unwrap_or(source);
        let line = before.matches('\n').count() + 1;
        let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count()) + 1;
        self.error.within(format_args!("line {line}, column {column}"))
    }
}

pub(super) type Reading<T> = std::result::Result<T, Fault>;

/// Calls `read` for each key that is not null, and notes the key's place in its errors.
fn each_key(object: &Object<'_>, mut read: impl FnMut(&'static str, &Value<'_>) -> Reading<()>) -> Reading<()> {
    let mut seen = Vec::new();
    for property in &object.properties {
        // An inner object may have given a more exact place.
        let placed = |fault: Fault| Fault { offset: fault.offset.or(Some(property.range.start)), ..fault };
        let key = name_meant(property.name.as_str()).map_err(|error| placed(error.into()))?;
        if seen.contains(&key) {
            return Err(placed(bad_input!("{key} is set twice; remove one").into()));
        }
        seen.push(key);
        if !matches!(property.value, Value::NullKeyword(_)) {
            read(key, &property.value).map_err(placed)?;
        }
    }
    Ok(())
}

pub(super) fn mixture(value: &Value<'_>) -> Reading<Vec<Component>> {
    let shape = || bad_input!(r#"mixture is a list such as [{{"rho": 0.5, "temperature": 1, "velocity": [1, 0]}}]"#);
    let Value::Array(list) = value else { return Err(shape().into()) };
    let count = list.elements.len();
    if !(1..=MAX_COMPONENTS).contains(&count) {
        return Err(bad_input!("a mixture has 1 to {MAX_COMPONENTS} components, not {count}").into());
    }
    let mut components = Vec::new();
    for element in &list.elements {
        let Value::Object(object) = element else { return Err(shape().into()) };
        let mut part = Settings::default();
        each_key(object, |key, value| match key {
            "rho" | "temperature" | "velocity" => Ok(part.set_exactly(Key::meant(key)?, &typed(value)?)?),
            _ => Err(bad_input!("a component has rho, temperature and velocity, but no {key}").into()),
        })?;
        components.push(Component {
            rho: part.rho.unwrap_or(default::rho),
            temperature: part.temperature.unwrap_or(default::temperature),
            velocity: part.velocity,
            measures: part.measures,
        });
    }
    Ok(components)
}

fn beam(object: &Object<'_>) -> Result<Beam> {
    let mut keys = BTreeMap::new();
    for property in object.properties.iter().filter(|property| !matches!(property.value, Value::NullKeyword(_))) {
        let key = text::fold(property.name.as_str());
        require!(!keys.contains_key(&key), "{key} is set twice; remove one");
        keys.insert(key, typed(&property.value)?);
    }
    Beam::new(keys)
}

pub(super) fn beams(value: &Value<'_>) -> Reading<Vec<Beam>> {
    let example = r#"[{"power": "3W", "waist": "50um", "wavelength": "1064nm", "direction": [1, 0, 0]}]"#;
    let shape = || bad_input!("beams is a list such as {example}");
    let Value::Array(list) = value else { return Err(shape().into()) };
    let count = list.elements.len();
    if !(1..=MAX_BEAMS).contains(&count) {
        return Err(bad_input!("a trap has 1 to {MAX_BEAMS} beams, not {count}").into());
    }
    let mut beams = Vec::new();
    for (element, number) in list.elements.iter().zip(1..) {
        let Value::Object(object) = element else { return Err(shape().into()) };
        beams.push(beam(object).map_err(|error| error.within(format_args!("beam {number}")))?);
    }
    Ok(beams)
}

fn columns(key: Key, object: &Object<'_>) -> Result<Table> {
    let mut columns = Vec::new();
    for property in &object.properties {
        let heading = property.name.as_str();
        let list = typed(&property.value)?;
        let parse = |number: &str| number.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let Some(numbers) = list.trim_matches(['[', ']']).split(',').map(parse).collect() else {
            return Err(bad_input!("the column {heading:?} of {key} must be a list of finite numbers"));
        };
        columns.push(Column { heading: heading.to_owned(), values: numbers });
    }
    Ok(Table::Columns(columns))
}

/// The values under `derived`, read as their keys' own would be.
fn derived(value: &Value<'_>) -> Reading<serde_json::Map<String, serde_json::Value>> {
    let Value::Object(object) = value else {
        return Err(bad_input!("derived is an object of settings; remove it").into());
    };
    let mut chosen = Settings::default();
    each_key(object, |key, value| Ok(chosen.set_exactly(Key::meant(key)?, &typed(value)?)?))?;
    Ok(serde_json::json!(chosen).as_object().cloned().unwrap_or_default())
}

impl Settings {
    /// Reads a config file. Paths in it are relative to its folder. In a run's `config.json`, the
    /// values that the program chose are left to be chosen again.
    ///
    /// # Errors
    /// The file cannot be read, is not JSON, or has an unknown key or an unfit value.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::default().over(Self::as_stored(path.as_ref())?.into_given())
    }

    /// Reads a config file with all its values.
    pub(crate) fn as_stored(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(LARGEST_CONFIG + 1).read_to_end(&mut bytes))
            .map_err(unreadable(path))?;
        let mut settings = Self::from_bytes(&bytes).map_err(|error| error.within(path.display()))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        if let Some(Initial::File(file)) = &mut settings.initial {
            *file = folder.join(&*file);
        }
        for key in Key::all() {
            if let Some(Some(Table::File(file))) = settings.table_mut(key) {
                *file = folder.join(&*file);
            }
        }
        settings.out = settings.out.map(|out| folder.join(out));
        Ok(settings)
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        require!(
            bytes.len() as u64 <= LARGEST_CONFIG,
            "a config may be {} at most; is this the right file?",
            text::bytes(LARGEST_CONFIG)
        );
        let source = text::decode(bytes);
        Self::parse(&source).map_err(|fault| fault.located(&source))
    }

    /// Reads a config that a program has made of keywords. A place in a text that the user never saw would only mislead.
    #[cfg(feature = "python")]
    pub(crate) fn from_keywords(config: &str) -> Result<Self> {
        Self::parse(config).map_err(|fault| fault.error)
    }

    /// Sets one key from its value in a config.
    fn read(&mut self, key: Key, value: &Value<'_>) -> Reading<()> {
        if let Some(reader) = key.declaration().reader {
            return reader(self, value);
        }
        if let Value::Object(object) = value
            && let Some(table) = self.table_mut(key)
        {
            *table = Some(columns(key, object)?);
            return Ok(());
        }
        Ok(self.set_exactly(key, &typed(value).map_err(|error| error.within(key))?)?)
    }

    fn parse(source: &str) -> Reading<Self> {
        // With commas optional, [1 -2] and 0 5 would pass for something that was not meant.
        let options = ParseOptions { allow_missing_commas: false, ..Default::default() };
        let parsed = parse_to_ast(source, &CollectOptions::default(), &options).map_err(|error| {
            bad_input!(
                "line {}, column {}: not valid JSON: {}",
                error.line_display(),
                error.column_display(),
                error.kind()
            )
        })?;
        let Some(Value::Object(object)) = parsed.value else {
            return Err(bad_input!(
                r#"a config is one JSON object, such as {{"n": 64}}; `bne-gpu cases bose3d` prints one"#
            )
            .into());
        };
        // The version comes first: a later format may have keys that this one lacks.
        for property in
            object.properties.iter().filter(|property| text::fold(property.name.as_str()) == "format_version")
        {
            let version = values::count(&typed(&property.value)?);
            check_format_version(version.map_err(|expected| bad_input!("format_version: {expected}"))?)?;
        }
        let mut settings = Self::default();
        each_key(&object, |name, value| {
            match name {
                "format_version" => {}
                "description" => settings.description = Some(typed(value)?),
                "model" => settings.model = Some(typed(value)?),
                "derived" => settings.derived = derived(value)?,
                _ => settings.read(Key::meant(name)?, value)?,
            }
            Ok(())
        })?;
        if settings.model.is_none() && !object.properties.iter().any(|property| property.name.as_str() == "derived") {
            settings.infer_derived();
        }
        // The run of an earlier release kept one rule of directions, and its config must give the same result.
        if settings.is_resolved() && settings.directions.is_some() && settings.scheme != Some(Scheme::Direct) {
            settings.adapt_directions.get_or_insert(Switch::Off);
        }
        // A ratio that was typed into a run's config takes the place of the ħ that was chosen.
        if settings.hbar_ratio.is_some() && settings.hbar == settings.derived.get("hbar").and_then(|hbar| hbar.as_f64())
        {
            settings.hbar = None;
        }
        Ok(Self::default().over(settings)?)
    }
}
