//! The kinds of value that only a slab's settings take.

use clap::ValueEnum;
use serde::Serialize;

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
