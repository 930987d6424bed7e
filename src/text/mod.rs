//! Text as people type, save and read it.

mod decoding;
mod names;
mod numbers;

pub(crate) use self::decoding::decode;
pub(crate) use self::names::{flag, fold, heading, name_of, nearest, suggestion, tag};
pub(crate) use self::numbers::{bytes, duration, energy, leading_number, number, rounded, vector};
