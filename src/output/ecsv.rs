//! Astropy's ECSV tables, which list the units of their columns in comments above the header.

/// The parts of an entry between its commas and its line ends. A value in quotes may have either.
fn parts(entry: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut open_quote = None;
    for (at, letter) in entry.char_indices() {
        match open_quote {
            Some(quote) if letter == quote => open_quote = None,
            Some(_) => {}
            // YAML doubles a quote within quotes, which then closes and opens again.
            None if ['\'', '"'].contains(&letter) && (entry[..at].ends_with(": ") || entry[..at].ends_with(letter)) => {
                open_quote = Some(letter)
            }
            None if [',', '\n'].contains(&letter) => {
                parts.push(&entry[start..at]);
                start = at + 1;
            }
            None => {}
        }
    }
    parts.push(&entry[start..]);
    parts
}

/// The value of a key in one entry of that list, in either of YAML's styles: `{name: t, unit: ms}`, or a line for each key.
fn value_of<'a>(entry: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = parts(entry).into_iter().filter_map(|pair| pair.split_once(':'));
    let (_, value) = pairs.find(|(own, _)| own.trim_matches(['#', ' ', '{']) == key)?;
    Some(value.trim_matches([' ', '\r', '}', '\'', '"']))
}

/// The text of an ECSV table with each unit in brackets in its heading, and the comments above it emptied, so that its lines
/// keep their numbers. `None` if the text is no ECSV.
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
