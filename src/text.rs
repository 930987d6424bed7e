//! Names and numbers as people type and read them.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

/// What a host program hears, in the place of stderr.
#[cfg_attr(not(feature = "python"), expect(dead_code, reason = "only the Python module listens"))]
pub(crate) enum Heard {
    Line(String),
    /// The share of the job that is done, and where it stands.
    Progress(f64, String),
}

/// Takes in what the calls on one thread say.
pub(crate) type Listener = Box<dyn Fn(Heard)>;

thread_local! {
    pub(crate) static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
}

/// Whether there is a listener to hear it.
pub(crate) fn tell(heard: impl FnOnce() -> Heard) -> bool {
    LISTENER.with_borrow(|listener| listener.as_ref().map(|listener| listener(heard())).is_some())
}

/// A line on stderr. A terminal that has gone away is no reason to stop a run.
pub(crate) fn say(line: impl Display) {
    if !tell(|| Heard::Line(line.to_string())) {
        let _ = writeln!(io::stderr(), "{line}");
    }
}

/// The text, with one kind of line end. Bytes that are not UTF-8 are read as Windows-1252, which
/// holds Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> String {
    // A config or a table starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
    let text: String = match bytes {
        [0, 1..=127, ..] | [0xfe, 0xff, ..] => UTF_16BE.decode(bytes).0.into(),
        [1..=127, 0, ..] | [0xff, 0xfe, ..] => UTF_16LE.decode(bytes).0.into(),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0])
            .collect(),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// A name without regard to letter case, or to `-` against `_`.
pub(crate) fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace(['-', ' '], "_")
}

/// A column's name without its case, and what its heading has in brackets.
pub(crate) fn heading(typed: &str) -> (String, &str) {
    let (name, unit) = typed.split_once(['(', '[']).unwrap_or((typed, ""));
    (fold(name), unit.trim().trim_end_matches([')', ']']))
}

/// The flag of a config key.
pub(crate) fn flag(key: &str) -> String {
    format!("--{}", key.replace('_', "-"))
}

/// The valid name closest to a misspelt one, if any is close.
pub(crate) fn nearest<'a>(typed: &str, valid: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = fold(typed).chars().take(64).collect();
    let distance = |name: &str| strsim::damerau_levenshtein(&typed, &fold(name));
    let likeness = |name: &str| strsim::jaro_winkler(&typed, &fold(name));
    let score = |name: &str| likeness(name) + 1.0 / (1 + distance(name)) as f64;
    let is_close = |name: &&str| 3 * distance(name) <= typed.len().max(name.len()) || likeness(name) >= 0.84;
    valid.into_iter().filter(is_close).max_by(|a, b| score(a).total_cmp(&score(b)))
}

/// "; did you mean …?", or nothing.
pub(crate) fn suggestion<'a>(typed: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    nearest(typed, valid).map_or(String::new(), |name| format!("; did you mean {name}?"))
}

/// The name by which a choice is typed.
pub(crate) fn name_of(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The word that stands for a variant in JSON.
pub(crate) fn tag(variant: &impl serde::Serialize) -> String {
    serde_json::json!(variant).as_str().unwrap_or_default().to_owned()
}

/// Six significant digits, with an exponent only where it helps.
pub(crate) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// The components of a vector, in brackets.
pub(crate) fn vector(components: &[f64]) -> String {
    format!("({})", components.iter().map(|&component| number(component + 0.0)).collect::<Vec<_>>().join(", "))
}

/// A time span in the largest unit that suits it.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [(31_557_600.0, "years"), (86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    match units.iter().find(|(length, _)| seconds >= 2.0 * length) {
        Some((length, unit)) => format!("{:.1} {unit}", seconds / length),
        None if seconds >= 0.1 => format!("{seconds:.2} s"),
        None => format!("{:.2} ms", seconds * 1e3),
    }
}

/// A size in binary units.
pub(crate) fn bytes(count: u64) -> String {
    indicatif::HumanBytes(count).to_string()
}
