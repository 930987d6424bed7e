//! A command's result on stdout.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Console {
    pub json: bool,
}

impl Console {
    /// Prints the one result of a command, as JSON or as text.
    pub fn result(self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text = if self.json { format!("{:#}", serde_json::json!(value)) } else { text() };
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::disk(Path::new("standard output"))(cause))
            }
            _ => Ok(()),
        }
    }
}

/// A Markdown table whose columns line up.
pub(super) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<Vec<String>> =
        [header.iter().map(|&name| name.to_owned()).collect()].into_iter().chain(rows).collect();
    let widths: Vec<usize> = (0..header.len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).fold(1, usize::max))
        .collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(|(cell, &width)| format!("| {cell:width$} ")).collect::<String>() + "|\n"
    };
    rows.iter().map(line).collect()
}

/// Lines of a label and a value.
pub(super) fn labelled<'a>(lines: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let lines: Vec<_> = lines.into_iter().collect();
    let width = lines.iter().map(|(label, _)| label.chars().count()).fold(9, usize::max);
    lines.iter().map(|(label, value)| format!("{label:width$} {value}\n")).collect()
}

/// Adds the fields of `more` to a JSON object.
pub(super) fn merge(object: &mut serde_json::Value, more: &impl Serialize) {
    if let (Some(object), serde_json::Value::Object(more)) = (object.as_object_mut(), serde_json::json!(more)) {
        object.extend(more);
    }
}
