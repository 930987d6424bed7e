//! Reads configs as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use jsonc_parser::ast::{Object, Value};
use jsonc_parser::{CollectOptions, ParseOptions, parse_to_ast};

use super::slab::Table;
use super::values::{self, Component, Initial, Temperature};
use super::{FORMAT_VERSION, Settings};
use crate::error::{Result, bad_input, require, unreadable};
use crate::text;

const LARGEST_CONFIG: u64 = 64 << 20;
const MOST_COMPONENTS: usize = 64;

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

/// Calls `read` for each key that is not null, and puts the key's place in its errors.
fn each_key(
    source: &str,
    object: &Object<'_>,
    mut read: impl FnMut(&'static str, &Value<'_>) -> Result<()>,
) -> Result<()> {
    let mut seen = Vec::new();
    for property in &object.properties {
        let outcome = Settings::key(property.name.as_str()).and_then(|key| {
            require!(!seen.contains(&key), "{key} is set twice; remove one");
            seen.push(key);
            if matches!(property.value, Value::NullKeyword(_)) { Ok(()) } else { read(key, &property.value) }
        });
        outcome.map_err(|error| {
            // An inner object has given the more exact place.
            if error.to_string().starts_with("line ") {
                return error;
            }
            let before = source.get(..property.range.start).unwrap_or(source);
            let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count());
            error.within(format_args!("line {}, column {}", before.matches('\n').count() + 1, column + 1))
        })?;
    }
    Ok(())
}

fn mixture(source: &str, value: &Value<'_>) -> Result<Vec<Component>> {
    let shape = || bad_input!(r#"mixture is a list such as [{{"rho": 0.5, "temperature": 1, "velocity": [1, 0]}}]"#);
    let Value::Array(list) = value else { return Err(shape()) };
    let count = list.elements.len();
    require!((1..=MOST_COMPONENTS).contains(&count), "a mixture has 1 to {MOST_COMPONENTS} components, not {count}");
    let component = |value: &Value<'_>| {
        let Value::Object(object) = value else { return Err(shape()) };
        let mut part = Settings::default();
        each_key(source, object, |key, value| {
            require!(
                matches!(key, "rho" | "temperature" | "velocity"),
                "a component has rho, temperature and velocity, but no {key}"
            );
            part.set_exactly(key, &typed(value)?)
        })?;
        Ok(Component {
            rho: part.rho.unwrap_or(1.0),
            temperature: part.temperature.unwrap_or(Temperature::Round(1.0)),
            velocity: part.velocity,
            measures: part.measures,
        })
    };
    list.elements.iter().map(component).collect()
}

fn columns(key: &str, object: &Object<'_>) -> Result<Table> {
    let column = |property: &jsonc_parser::ast::ObjectProp<'_>| {
        let heading = property.name.as_str();
        let numbers = typed(&property.value)?
            .trim_matches(['[', ']'])
            .split(',')
            .map(|number| number.trim().parse().ok().filter(|number: &f64| number.is_finite()))
            .collect::<Option<_>>();
        Ok((
            heading.to_owned(),
            numbers.ok_or_else(|| bad_input!("the column {heading:?} of {key} must be a list of finite numbers"))?,
        ))
    };
    object.properties.iter().map(column).collect::<Result<_>>().map(Table::Columns)
}

/// The values under `derived`, read as their keys' own would be.
fn derived(source: &str, value: &Value<'_>) -> Result<serde_json::Map<String, serde_json::Value>> {
    let Value::Object(object) = value else { return Err(bad_input!("derived is an object of settings; remove it")) };
    let mut chosen = Settings::default();
    each_key(source, object, |key, value| chosen.set_exactly(key, &typed(value)?))?;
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
        for table in [&mut settings.profile, &mut settings.potential] {
            if let Some(Table::File(file)) = table {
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
        // With commas optional, [1 -2] and 0 5 would pass for something that was not meant.
        let options = ParseOptions { allow_missing_commas: false, ..Default::default() };
        let parsed = parse_to_ast(&source, &CollectOptions::default(), &options).map_err(|error| {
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
            ));
        };
        // The version comes first: a later format may have keys that this one lacks.
        for property in
            object.properties.iter().filter(|property| text::fold(property.name.as_str()) == "format_version")
        {
            let version = values::count(&typed(&property.value)?);
            check_format_version(version.map_err(|expected| bad_input!("format_version: {expected}"))?)?;
        }
        let mut settings = Self::default();
        each_key(&source, &object, |key, value| {
            match (key, value) {
                ("profile", Value::Object(object)) => settings.profile = Some(columns(key, object)?),
                ("potential", Value::Object(object)) => settings.potential = Some(columns(key, object)?),
                ("format_version", _) => {}
                ("description", _) => settings.description = Some(typed(value)?),
                ("derived", _) => settings.derived = derived(&source, value)?,
                ("mixture", _) => settings.mixture = Some(mixture(&source, value)?),
                _ => settings.set_exactly(key, &typed(value).map_err(|error| error.within(key))?)?,
            }
            Ok(())
        })?;
        if !object.properties.iter().any(|property| property.name.as_str() == "derived") {
            settings.infer_derived();
        }
        // A ratio that was typed into a run's config takes the place of the ħ that was chosen.
        if settings.hbar_ratio.is_some() && settings.hbar == settings.derived.get("hbar").and_then(|hbar| hbar.as_f64())
        {
            settings.hbar = None;
        }
        Self::default().over(settings)
    }
}
