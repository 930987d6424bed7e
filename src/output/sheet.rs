//! Tables of numbers in text files, as people and spreadsheets save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, bad_input, require};
use crate::settings::slab::Column;
use crate::text;

const LARGEST: u64 = 128 << 20;

/// In the order of preference. A space stands for any run of blanks.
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

pub(crate) struct Sheet(Vec<Line>);

fn split(line: &str, separator: u8) -> Vec<String> {
    let clean = |field: &str| field.trim().trim_matches(['"', '\'']).trim().to_owned();
    let mut fields: Vec<String> = match separator {
        b' ' => line.split_whitespace().map(clean).collect(),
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
        Ok(Self(lines().map(line).filter(|line| !line.fields.is_empty()).collect()))
    }

    /// The numbers in some columns of the lines from `first` on, each row with the number of its line.
    fn numbers(&self, first: usize, width: usize, columns: &[(usize, &str)]) -> Result<Vec<(usize, Vec<f64>)>> {
        let mut rows = Vec::new();
        let mut marks = [None; 2];
        for Line { number: line, fields, .. } in self.0[first..].iter().filter(|line| !line.comment) {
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
                for (seen, mark) in marks.iter_mut().zip(['.', ',']) {
                    *seen = seen.or(field.contains(mark).then_some(*line));
                }
            }
            rows.push((*line, row));
        }
        if let [Some(point), Some(comma)] = marks {
            return Err(bad_input!(
                "line {point} has a point in a number and line {comma} a comma, so one may be marking thousands; use \
                 one decimal mark, and no thousands marks"
            ));
        }
        Ok(rows)
    }

    /// The rows of a block of numbers that is at least eight wide, unless a header has these names. Titles,
    /// and the labels that a data frame gives its rows and columns, are left out.
    pub fn matrix(&self, names: &[&str]) -> Result<Option<Vec<Vec<f64>>>> {
        let is_header = |line: &Line| names.iter().all(|wanted| line.fields.iter().any(|field| name(field) == *wanted));
        let is_row = |line: &Line| {
            !line.comment && line.fields.len() >= 8 && line.fields.first().is_some_and(|field| number(field).is_some())
        };
        let Some(first) = self.0.iter().position(is_row).filter(|&first| !self.0[..first].iter().any(is_header)) else {
            return Ok(None);
        };
        let width = self.0[first].fields.len();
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

    /// The `needed` columns and those of the `optional` ones that there are, each under its heading.
    pub fn headed(&self, needed: &[&str], optional: &[&str]) -> Result<Vec<Column>> {
        let find = |line: &Line, wanted: &str| line.fields.iter().find(|field| name(field) == wanted).cloned();
        let header = self.0.iter().find(|line| needed.iter().all(|wanted| find(line, wanted).is_some()));
        let heading = |wanted: &str| header.and_then(|header| find(header, wanted));
        let names: Vec<&str> =
            needed.iter().chain(optional.iter().filter(|wanted| heading(wanted).is_some())).copied().collect();
        // A column that was meant to count must not be passed over in silence.
        for field in
            header.iter().flat_map(|header| &header.fields).filter(|field| !names.contains(&name(field).as_str()))
        {
            let bare = |name: &str| name.replace('_', "").replacen('v', "u", 1);
            let meant = optional.iter().find(|own| {
                [bare(own), bare(own)[..1].to_owned()].contains(&bare(&name(field))) || name(field) == "velocity"
            });
            require!(meant.is_none(), "it has a column {field:?}; did you mean {}?", meant.unwrap_or(&""));
        }
        let rows = self.columns(&names)?;
        let column = |(index, wanted): (usize, &&str)| Column {
            heading: heading(wanted).unwrap_or_else(|| (*wanted).to_owned()),
            values: rows.iter().map(|(_, row)| row[index]).collect(),
        };
        Ok(names.iter().enumerate().map(column).collect())
    }

    /// The named columns. A sheet of nothing but numbers, with just that many columns, needs no header.
    pub fn columns(&self, names: &[&str]) -> Result<Vec<(usize, Vec<f64>)>> {
        let place = |line: &Line, wanted: &str| line.fields.iter().position(|field| name(field) == wanted);
        if let Some(at) = self.0.iter().position(|line| names.iter().all(|wanted| place(line, wanted).is_some())) {
            let header = &self.0[at];
            for wanted in names {
                let count = header.fields.iter().filter(|field| name(field) == *wanted).count();
                require!(count == 1, "line {}: {count} columns are named {wanted}; keep one", header.number);
            }
            let columns: Vec<(usize, &str)> =
                names.iter().filter_map(|&wanted| Some((place(header, wanted)?, wanted))).collect();
            return self.numbers(at + 1, header.fields.len(), &columns);
        }
        let is_bare =
            |line: &Line| line.fields.len() == names.len() && line.fields.iter().all(|field| number(field).is_some());
        require!(
            self.0.first().is_some_and(is_bare),
            "it has no header with the columns {}; start it with the line {}",
            names.join(" and "),
            names.join(",")
        );
        self.numbers(0, names.len(), &names.iter().copied().enumerate().collect::<Vec<_>>())
    }
}
