//! Tables of numbers in text files, as people and spreadsheets save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::ecsv;
use super::marks::Marks;
use crate::error::{Result, bad_input, require};
use crate::settings::table::Column;
use crate::text;

const LARGEST: u64 = 128 << 20;

/// The characters that may separate cells, in the order of preference. A space stands for any run of blanks.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// The lines from which the separator is told.
const SAMPLE: usize = 200;

/// A line that has something on it.
struct Line {
    /// Counted from 1.
    number: usize,
    /// It starts with # or %, which may also mark a header.
    comment: bool,
    fields: Vec<String>,
}

impl Line {
    /// The columns that have any of these names.
    fn columns_named(&self, names: &[&str]) -> Vec<usize> {
        (0..self.fields.len()).filter(|&column| names.contains(&name(&self.fields[column]).as_str())).collect()
    }

    /// Whether it has one of the names of each needed column.
    fn is_header(&self, needed: &[&[&str]]) -> bool {
        needed.iter().all(|names| !self.columns_named(names).is_empty())
    }

    /// Whether it gives units under a header: it has no number, but for the 1 of a column with no unit.
    fn is_units(&self) -> bool {
        let is_word = |field: &String| !field.is_empty() && number(field).is_none();
        let is_unit = |field: &String| !field.starts_with('#') && (field == "1" || number(field).is_none());
        self.fields.iter().any(is_word) && self.fields.iter().all(is_unit)
    }
}

pub(crate) struct Sheet {
    lines: Vec<Line>,
    separator: u8,
}

/// Some columns of a sheet.
pub(crate) struct SheetTable {
    pub columns: Vec<Column>,
    /// The line that each row stands on.
    pub lines: Vec<usize>,
    /// The headings of the columns that were not asked for.
    pub others: Vec<String>,
}

/// Fails for a column that was probably meant to be an optional one, and so must not be passed over in silence.
fn refuse_misspelt(header: &Line, needed: &[&[&str]], optional: &[&str]) -> Result<()> {
    let bare = |name: &str| name.replace('_', "").replacen('v', "u", 1);
    for field in &header.fields {
        let own = name(field);
        if optional.contains(&own.as_str()) || needed.iter().any(|names| names.contains(&own.as_str())) {
            continue;
        }
        let is_meant = |known: &&&str| {
            let is_velocity = known.starts_with("u_") && ["u", "v", "velocity"].contains(&own.as_str());
            is_velocity || bare(known) == bare(&own)
        };
        if let Some(meant) = optional.iter().find(is_meant) {
            return Err(bad_input!("it has a column {field:?}; did you mean {meant}?"));
        }
    }
    Ok(())
}

/// The fields of a line that blanks separate. Blanks within quotes or brackets separate nothing, and a bracket belongs to
/// the heading before it.
fn split_at_blanks(line: &str) -> Vec<&str> {
    let mut fields = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let up_to = |from: usize, closing: &[char]| rest[from..].find(closing).map(|at| from + at + 1);
        let word_end = rest.find(char::is_whitespace).unwrap_or(rest.len());
        let word = &rest[..word_end];
        let next_start = rest.len() - rest[word_end..].trim_start().len();
        let closed = if let Some(quote) = word.chars().next().filter(|first| ['"', '\''].contains(first)) {
            up_to(1, &[quote])
        } else if let Some(opening) = word.find(['(', '[']) {
            up_to(opening, &[')', ']'])
        } else if number(word).is_none() && rest[next_start..].starts_with(['(', '[']) {
            up_to(next_start, &[')', ']'])
        } else {
            None
        };
        let from = closed.unwrap_or(0);
        let end = rest[from..].find(char::is_whitespace).map_or(rest.len(), |at| from + at);
        fields.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    fields
}

fn split(line: &str, separator: u8) -> Vec<String> {
    let clean = |field: &str| field.trim().trim_matches(['"', '\'']).trim().to_owned();
    let mut fields: Vec<String> = match separator {
        b' ' => split_at_blanks(line).into_iter().map(clean).collect(),
        _ if !line.contains('"') => line.split(char::from(separator)).map(clean).collect(),
        _ => {
            let mut reader =
                csv::ReaderBuilder::new().delimiter(separator).has_headers(false).from_reader(line.as_bytes());
            reader.records().flatten().flat_map(|record| record.iter().map(clean).collect::<Vec<_>>()).collect()
        }
    };
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}

/// A number with a decimal point or comma, and an exponent that may be Fortran's.
fn number(field: &str) -> Option<f64> {
    field.parse().ok().or_else(|| field.replace('−', "-").replacen(',', ".", 1).replace(['D', 'd'], "e").parse().ok())
}

/// Whether a line is a row whose first cell is a spreadsheet's error, such as `#N/A` or `#DIV/0!`, and no comment.
fn starts_with_error(line: &str, separator: u8) -> bool {
    let first = line.split([char::from(separator), ' ']).next().and_then(|cell| cell.strip_prefix('#'));
    first.is_some_and(|word| {
        let is_code = word.len() > 1 && !word.contains(char::is_lowercase) && word.contains(char::is_uppercase);
        is_code && (word.ends_with(['!', '?']) || word.contains('/') || word == "NV")
    })
}

/// A column's name without its case, or its unit in brackets.
fn name(field: &str) -> String {
    text::heading(field).0
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes))
            .map_err(|cause| bad_input!("it cannot be read: {cause}"))?;
        require!(bytes.len() as u64 <= LARGEST, "a table may be {} at most; thin it out", text::bytes(LARGEST));
        Self::parse(&bytes)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let text = text::decode(bytes);
        require!(
            !text.contains('\0'),
            "it is neither a NumPy array nor text; save a table as CSV, or an array with numpy.save"
        );
        let text = ecsv::with_units_in_headings(&text).unwrap_or(text.to_string());
        let lines = || text.lines().map(|line| line.trim_matches([' ', '\u{a0}', '\u{feff}', '\u{1a}'])).zip(1..);
        // The separator that gives the most lines of numbers, and of those the fewest other fields.
        let numbers = |&separator: &u8| {
            let mut rows = 0;
            let mut words = 0;
            for (line, _) in lines().take(SAMPLE).filter(|(line, _)| line.contains(char::from(separator))) {
                let fields = split(line, separator);
                let count = fields.iter().filter(|field| number(field).is_some()).count();
                if count >= 2 {
                    rows += 1;
                    words = words + fields.len() - count;
                }
            }
            // With no numbers to go by, the header still shows what is missing.
            let headings = lines().take(usize::from(rows == 0)).any(|(line, _)| line.contains(char::from(separator)));
            (rows, std::cmp::Reverse(words), headings)
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(numbers).unwrap_or(b',');
        let line = |(line, number): (&str, usize)| {
            let bare = line.trim_start_matches(['#', '%']);
            let comment = bare.len() < line.len() && !starts_with_error(line, separator);
            Line { number, comment, fields: split(if comment { bare } else { line }, separator) }
        };
        Ok(Self { lines: lines().map(line).filter(|line| !line.fields.is_empty()).collect(), separator })
    }

    /// The numbers in some columns of the lines from `first` on, each row with the number of its line.
    fn numbers(&self, first: usize, width: usize, columns: &[(usize, &str)]) -> Result<Vec<(usize, Vec<f64>)>> {
        let mut rows = Vec::new();
        let mut marks = Marks::default();
        for Line { number: line, fields, .. } in self.lines[first..].iter().filter(|line| !line.comment) {
            require!(
                fields.len() <= width,
                "line {line} has {} fields, where {width} are expected; with decimal commas, separate the fields by \
                 semicolons",
                fields.len()
            );
            let mut row = Vec::with_capacity(columns.len());
            for &(column, name) in columns {
                let field = fields.get(column).map_or("", String::as_str);
                let shown = || field.chars().take(40).collect::<String>();
                row.push(number(field).filter(|value| value.is_finite()).ok_or_else(|| {
                    bad_input!(
                        "line {line}: {name} is {:?}, which is not a finite number; correct or remove the line",
                        shown()
                    )
                })?);
                marks.note(field, *line, column);
            }
            rows.push((*line, row));
        }
        marks.check(self.separator)?;
        Ok(rows)
    }

    /// The rows of a block of numbers that is at least eight wide, unless a header has these names. Titles,
    /// and the labels that a data frame gives its rows and columns, are left out.
    pub fn matrix(&self, names: &[&[&str]]) -> Result<Option<Vec<Vec<f64>>>> {
        let is_row = |line: &Line| {
            !line.comment && line.fields.len() >= 8 && line.fields.first().is_some_and(|field| number(field).is_some())
        };
        let Some(first) = self
            .lines
            .iter()
            .position(is_row)
            .filter(|&first| !self.lines[..first].iter().any(|line| line.is_header(names)))
        else {
            return Ok(None);
        };
        let width = self.lines[first].fields.len();
        let labels: Vec<String> = (1..=width).map(|column| format!("column {column}")).collect();
        let columns: Vec<(usize, &str)> = labels.iter().map(String::as_str).enumerate().collect();
        let mut rows: Vec<Vec<f64>> = self.numbers(first, width, &columns)?.into_iter().map(|(_, row)| row).collect();
        let counts =
            |values: &[f64]| values.iter().zip(0..).all(|(value, index)| *value == values[0] + f64::from(index));
        if rows.len() == width + 1 && counts(&rows[0]) {
            rows.remove(0);
        } else if rows.len() + 1 == width && counts(&rows.iter().map(|row| row[0]).collect::<Vec<_>>()) {
            for row in &mut rows {
                row.remove(0);
            }
        }
        Ok(Some(rows))
    }

    fn read_table(&self, first: usize, width: usize, headings: Vec<(usize, String)>) -> Result<SheetTable> {
        let names: Vec<String> = headings.iter().map(|(_, heading)| name(heading)).collect();
        let wanted: Vec<(usize, &str)> =
            headings.iter().zip(&names).map(|((column, _), name)| (*column, &**name)).collect();
        let rows = self.numbers(first, width, &wanted)?;
        let mut columns = Vec::new();
        for (index, (_, heading)) in headings.into_iter().enumerate() {
            columns.push(Column { heading, values: rows.iter().map(|(_, row)| row[index]).collect() });
        }
        Ok(SheetTable { columns, lines: rows.iter().map(|&(line, _)| line).collect(), others: Vec::new() })
    }

    /// A sheet of nothing but numbers needs no header, if it has just the needed columns.
    fn bare_table(&self, needed: &[&[&str]]) -> Result<SheetTable> {
        let is_bare =
            |line: &Line| line.fields.len() == needed.len() && line.fields.iter().all(|field| number(field).is_some());
        let usual: Vec<&str> = needed.iter().map(|names| names[0]).collect();
        let understood: Vec<String> = needed.iter().map(|names| names.join(" or ")).collect();
        require!(
            self.lines.first().is_some_and(is_bare),
            "it has no header that is understood. One names the columns {}, with any unit in brackets; the plainest is {}",
            understood.join(", and "),
            usual.join(",")
        );
        self.read_table(0, needed.len(), usual.into_iter().map(str::to_owned).enumerate().collect())
    }

    /// The `needed` columns, each of which may go by several names, and those of the `optional` ones that have any value.
    /// A row of units under the header joins its headings.
    pub fn table(&self, needed: &[&[&str]], optional: &[&str]) -> Result<SheetTable> {
        let Some(at) = self.lines.iter().position(|line| line.is_header(needed)) else {
            return self.bare_table(needed);
        };
        let header = &self.lines[at];
        refuse_misspelt(header, needed, optional)?;
        let units = self.lines.get(at + 1).filter(|line| line.is_units() && !line.is_header(needed));
        // A comment may be any remark, so it gives units only if it has one for each column.
        let units = units.filter(|line| !line.comment || line.fields.len() == header.fields.len());
        let first = at + 1 + usize::from(units.is_some());
        let has_values = |column: usize| {
            self.lines[first..]
                .iter()
                .any(|line| !line.comment && line.fields.get(column).is_some_and(|field| !field.is_empty()))
        };

        let mut headings = Vec::new();
        for (index, names) in needed.iter().copied().chain(optional.chunks(1)).enumerate() {
            let found = header.columns_named(names);
            require!(
                found.len() <= 1,
                "line {}: {} columns are named {}; keep one",
                header.number,
                found.len(),
                names.join(" or ")
            );
            let Some(&column) = found.first().filter(|&&column| index < needed.len() || has_values(column)) else {
                continue;
            };
            let heading = &header.fields[column];
            let unit = units
                .and_then(|units| units.fields.get(column))
                .map_or("", |unit| unit.trim_matches(['(', ')', '[', ']']));
            let (_, own_unit) = text::heading(heading);
            require!(
                unit.is_empty() || own_unit.is_empty() || unit == own_unit,
                "the column {heading:?} has the unit {unit:?} under it too; keep one"
            );
            let is_joined = own_unit.is_empty() && !unit.is_empty();
            headings.push((column, if is_joined { format!("{heading} ({unit})") } else { heading.clone() }));
        }
        // Between blanks, a heading of two words would pass for two columns, and move all that follow it.
        let widest = self.lines[first..].iter().filter(|line| !line.comment).map(|line| line.fields.len()).max();
        let last_read = headings.iter().map(|(column, _)| *column).max().unwrap_or(0);
        let is_shifted = widest.is_some_and(|widest| widest < header.fields.len()) && headings.len() <= last_read;
        require!(
            self.separator != b' ' || !is_shifted,
            "line {} has more headings than the rows have numbers; put each unit in brackets, and a heading of several \
             words in quotes",
            header.number
        );
        let is_other = |&column: &usize| has_values(column) && headings.iter().all(|(own, _)| *own != column);
        let others = (0..header.fields.len()).filter(is_other).map(|column| header.fields[column].clone()).collect();
        Ok(SheetTable { others, ..self.read_table(first, header.fields.len(), headings)? })
    }
}
