//! Names as people type them: keys, flags, choices and the headings of columns.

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
