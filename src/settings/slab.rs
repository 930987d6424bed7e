//! The kinds of value that only a slab's settings take.

use std::path::PathBuf;

use clap::ValueEnum;
use serde::{Serialize, Serializer};

use super::values::{self, Components, Parsed};

/// What an end of the slab does to the particles that reach it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Boundary {
    Periodic,
    Specular,
    Diffuse,
    Open,
}

pub(crate) fn boundaries(typed: &str) -> Parsed<[Boundary; 2]> {
    match typed.trim_matches(['[', ']', ' ']).split(',').map(values::choice).collect::<Parsed<Vec<Boundary>>>()?[..] {
        [both] => Ok([both; 2]),
        [left, right] => Ok([left, right]),
        _ => Err("expected one kind for both ends, or the left and the right".into()),
    }
}

pub(crate) fn one_or_two(typed: &str) -> Parsed<Components> {
    values::list(typed).and_then(|list| {
        if list.len() <= 2 {
            Ok(list)
        } else {
            Err("expected one value for both walls, or the left and the right".into())
        }
    })
}

pub(crate) fn temperatures(typed: &str) -> Parsed<Components> {
    values::temperature(typed).and_then(|_| one_or_two(typed))
}

/// A column of numbers. Its heading is its name, and may have a unit in brackets.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub heading: String,
    pub values: Vec<f64>,
}

/// Numbers along x. A run's config holds the columns themselves, so that its folder stands alone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Table {
    File(PathBuf),
    Columns(Vec<Column>),
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::File(path) => path.serialize(serializer),
            Self::Columns(columns) => {
                serializer.collect_map(columns.iter().map(|column| (&column.heading, &column.values)))
            }
        }
    }
}

pub(crate) fn table(typed: &str) -> Parsed<Table> {
    values::path(typed).map(Table::File)
}
