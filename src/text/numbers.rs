//! Numbers, times and sizes as people read them.

/// The nearest number with so many significant digits, as a person would type it.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    let decimals = digits.saturating_sub(1);
    format!("{value:.decimals$e}").parse().unwrap_or(value)
}

/// Six significant digits, with an exponent only where it helps.
pub(crate) fn number(value: f64) -> String {
    let rounded = rounded(value, 6);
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

/// An energy or a temperature in nanokelvin, in the unit that suits its size.
pub(crate) fn energy(nanokelvin: f64) -> String {
    if nanokelvin < 1e3 { format!("{nanokelvin:.1} nK") } else { format!("{:.2} µK", 1e-3 * nanokelvin) }
}

/// A size in binary units.
pub(crate) fn bytes(count: u64) -> String {
    indicatif::HumanBytes(count).to_string()
}
