//! Numbers, times and sizes as people read them.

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
