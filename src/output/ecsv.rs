//! Astropy's ECSV tables, which list the units of their columns in comments above the header.

/// The value of a key in one entry of that list, in either of YAML's styles: `{name: t, unit: ms}`, or a line for each key.
fn value_of<'a>(entry: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = entry.split([',', '\n']).filter_map(|pair| pair.split_once(':'));
    let (_, value) = pairs.find(|(own, _)| own.trim_matches(['#', ' ', '{']) == key)?;
    Some(value.trim_matches([' ', '\r', '}', '\'', '"']))
}

/// The same table with each unit in brackets in its heading, and the comments above it emptied, so that its lines keep
/// their numbers. `None` if the text is no ECSV.
pub(super) fn with_units_in_headings(text: &str) -> Option<String> {
    let text = text.trim_start_matches('\u{feff}');
    text.strip_prefix("# %ECSV")?;
    let comments: Vec<&str> = text.lines().take_while(|line| line.starts_with('#')).collect();
    let mut table = text.lines().skip(comments.len());
    let separator = if table.next()?.contains(',') { "," } else { " " };

    // The list ends at the next key that is not indented.
    let list = comments.iter().skip_while(|line| !line.starts_with("# datatype:")).skip(1);
    let list: Vec<&str> = list.copied().take_while(|line| line.starts_with("# -") || line.starts_with("#  ")).collect();
    let mut headings = Vec::new();
    for entry in format!("\n{}", list.join("\n")).split("\n# - ").skip(1) {
        let name = value_of(entry, "name")?;
        headings.push(value_of(entry, "unit").map_or(format!("\"{name}\""), |unit| format!("\"{name} ({unit})\"")));
    }
    let rows: Vec<&str> = table.collect();
    Some(format!("{}{}\n{}", "\n".repeat(comments.len()), headings.join(separator), rows.join("\n")))
}
