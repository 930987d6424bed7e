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

/// The longest decimal number that a text starts with, and what follows it. U+2212 is the minus sign of a typeset paper.
fn leading_decimal(typed: &str) -> Option<(f64, &str)> {
    let ends = typed.char_indices().map(|(at, c)| at + c.len_utf8()).take(400).collect::<Vec<_>>();
    ends.into_iter().rev().find_map(|end| Some((typed[..end].replace('−', "-").parse().ok()?, &typed[end..])))
}

/// The whole exponent that a text starts with, as in `**14`, `^{-3}` or `¹⁴`, and what follows it.
fn leading_exponent(typed: &str) -> Option<(i32, &str)> {
    const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    let after_raised = typed.trim_start_matches(|c| RAISED.contains(c));
    if after_raised.len() < typed.len() {
        let lower = |c: char| RAISED.chars().zip("0123456789-".chars()).find(|pair| pair.0 == c).map(|pair| pair.1);
        let digits: String = typed.chars().map_while(lower).collect();
        return Some((digits.parse().ok()?, after_raised));
    }
    let typed = typed.trim_start();
    let inner = typed.strip_prefix("**").or_else(|| typed.strip_prefix('^'))?.trim_start_matches([' ', '(', '{']);
    let (exponent, rest) = leading_decimal(inner)?;
    (exponent.fract() == 0.0 && exponent.abs() < 1e3).then_some((exponent as i32, rest.trim_start_matches([')', '}'])))
}

/// The number that a text starts with, and what follows it. It may have a power of ten, as in `10^14` or `2.5*10**14`.
pub(crate) fn leading_number(typed: &str) -> Option<(f64, &str)> {
    let (number, rest) = leading_decimal(typed.trim())?;
    let times_ten = || rest.trim_start().strip_prefix(['*', 'x', '×', '·'])?.trim_start().strip_prefix("10");
    let (factor, after_ten) = match times_ten() {
        Some(after_ten) => (number, after_ten),
        None if number.abs() == 10.0 => (number.signum(), rest),
        None => return Some((number, rest.trim())),
    };
    match leading_exponent(after_ten) {
        // Going through the text gives the very number that the same digits give with an e.
        Some((exponent, rest)) => Some((format!("{factor}e{exponent}").parse().ok()?, rest.trim())),
        None => Some((number, rest.trim())),
    }
}
