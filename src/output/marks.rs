//! Tells whether the points and commas in the numbers of a table mark decimals, or may mark thousands.

use std::collections::BTreeSet;

use crate::error::{Result, bad_input};

/// What the numbers of a table show of one mark.
#[derive(Default)]
struct Uses {
    /// The first number that has the mark, and its line.
    first: Option<(String, usize)>,
    /// Whether some number has it where no mark of thousands could stand, as 0,5 has.
    is_decimal: bool,
    /// The columns in which a number with the mark ends in 0.
    padded_columns: BTreeSet<usize>,
}

/// The marks in the numbers of a table so far.
#[derive(Default)]
pub(super) struct Marks {
    points: Uses,
    commas: Uses,
    /// The columns in which a number has no mark.
    bare_columns: BTreeSet<usize>,
}

/// Whether a number could be a whole one with this mark before its last three digits.
fn may_mark_thousands(number: &str, mark: char) -> bool {
    let Some((before, after)) = number.trim_start_matches(['-', '−', '+']).split_once(mark) else { return false };
    let are_digits = before.bytes().chain(after.bytes()).all(|byte| byte.is_ascii_digit());
    are_digits && (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

impl Marks {
    pub fn note(&mut self, number: &str, line: usize, column: usize) {
        if !number.contains(['.', ',']) {
            self.bare_columns.insert(column);
        }
        for (uses, mark) in [(&mut self.points, '.'), (&mut self.commas, ',')] {
            if number.contains(mark) {
                uses.first.get_or_insert_with(|| (number.to_owned(), line));
                uses.is_decimal |= !may_mark_thousands(number, mark);
                uses.padded_columns.extend(number.ends_with('0').then_some(column));
            }
        }
    }

    /// Fails if a mark may stand for thousands. `separator` is the character between the cells.
    pub fn check(&self, separator: u8) -> Result<()> {
        if let (Some((_, point)), Some((_, comma))) = (&self.points.first, &self.commas.first) {
            return Err(bad_input!(
                "line {point} has a point in a number and line {comma} a comma, so one may be marking thousands; use \
                 one decimal mark, and no thousands marks"
            ));
        }
        // A program that pads its decimals with zeros gives every number of a column a mark.
        let is_padded_unevenly = |uses: &Uses| !uses.padded_columns.is_disjoint(&self.bare_columns);
        // Semicolons go with decimal commas, and the other separators mostly with decimal points.
        let doubts_commas = separator != b';' || is_padded_unevenly(&self.commas);
        let doubts_points = separator == b';' && is_padded_unevenly(&self.points);
        for (uses, name, is_doubted) in [(&self.commas, "comma", doubts_commas), (&self.points, "point", doubts_points)]
        {
            if let Some((number, line)) = uses.first.as_ref().filter(|_| is_doubted && !uses.is_decimal) {
                return Err(bad_input!(
                    "line {line}: the {name} in {number} may mark thousands or decimals; save the table with no thousands \
                     marks, or with another number of decimals"
                ));
            }
        }
        Ok(())
    }
}
