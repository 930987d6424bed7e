//! The checkpoint file.
//!
//! ```text
//! "BNECKPT\n" · format version (u32) · header length (u32) · JSON header · vectors (f64) · CRC-32 of all that
//! ```
//!
//! The vectors are y, the auxiliary values, and then those of the stepper's memory. The header gives the `length` of y,
//! which the last have too, and under `auxiliary` the name and the length of each of the others.
//!
//! Numbers are little-endian. Every later format keeps the first twelve bytes and the last four.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::journal::Journal;
use super::migration;
use super::table::Mark;
use crate::error::{Result, bad_input};
use crate::model::state::State;
use crate::settings::FORMAT_VERSION;
use crate::settings::config::check_format_version;

pub(super) const MAGIC: &[u8; 8] = b"BNECKPT\n";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// `config.json` as it was.
    pub config: serde_json::Value,
    pub state: State,
    pub journal: Journal,
    /// What the model's observer remembers.
    pub history: Value,
    /// The rows of `diagnostics.csv` up to this step.
    pub log: Mark,
    /// The name of the model's own table, and its rows up to this step.
    pub table: Option<(String, Mark)>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    #[serde(flatten)]
    checkpoint: T,
    length: usize,
    #[serde(default)]
    auxiliary: BTreeMap<String, usize>,
}

/// What a file turned out to hold.
#[derive(Debug, PartialEq)]
pub(super) enum Decoded {
    Whole(Box<Checkpoint>),
    Damaged(&'static str),
}

/// Takes a vector of `length` values off the front of `data`.
fn take_vector(data: &mut &[u8], length: usize) -> Option<Vec<f64>> {
    let bytes = data.split_off(..length.checked_mul(8)?)?;
    Some(bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect())
}

impl Checkpoint {
    pub(super) fn encode(&self, out: &mut impl Write) -> io::Result<()> {
        let State { y, auxiliary, memory, .. } = &self.state;
        let lengths = auxiliary.0.iter().map(|(name, values)| (name.clone(), values.len())).collect();
        let header = serde_json::to_vec(&Header { checkpoint: self, length: y.len(), auxiliary: lengths })?;
        let mut hasher = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            hasher.update(bytes);
            out.write_all(bytes)
        };
        put(MAGIC)?;
        put(&(FORMAT_VERSION as u32).to_le_bytes())?;
        put(&(header.len() as u32).to_le_bytes())?;
        put(&header)?;
        let remembered = memory.iter().flat_map(|memory| &memory.vectors);
        for vector in [y].into_iter().chain(auxiliary.0.values()).chain(remembered) {
            for values in vector.chunks(4096) {
                put(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
            }
        }
        out.write_all(&hasher.finalize().to_le_bytes())
    }

    /// `None` unless the header describes the data.
    fn from_parts(version: usize, header: &[u8], mut data: &[u8]) -> Option<Self> {
        let mut header: Value = serde_json::from_slice(header).ok()?;
        let earlier = if version < 3 { Some(migration::upgrade_header(&mut header)?) } else { None };
        let Header::<Self> { mut checkpoint, length, auxiliary } = serde_json::from_value(header).ok()?;
        let state = &mut checkpoint.state;
        state.y = take_vector(&mut data, length).filter(|y| !y.is_empty())?;
        for (name, length) in auxiliary {
            state.auxiliary.set(&name, take_vector(&mut data, length)?);
        }
        while !data.is_empty() {
            state.memory.as_mut()?.vectors.push(take_vector(&mut data, length)?);
        }
        if let Some(earlier) = earlier {
            earlier.move_into(state)?;
        }
        Some(checkpoint)
    }

    /// A whole file of a later format is an error, not damage: no older checkpoint may stand in for it.
    pub(super) fn decode(bytes: &[u8]) -> Result<Decoded> {
        let Some((body, checksum)) =
            bytes.split_last_chunk().filter(|(body, _)| body.len() >= 16 && body.starts_with(MAGIC))
        else {
            return Ok(Decoded::Damaged("it does not start as a checkpoint does"));
        };
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Ok(Decoded::Damaged("its checksum is wrong"));
        }
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|byte| body[at + byte])) as usize;
        let version = word(8);
        let header_length = word(12);
        check_format_version(version).map_err(|error| bad_input!("cannot use the checkpoint: {error}"))?;
        let parts = body[16..].split_at_checked(header_length);
        Ok(match parts.and_then(|(header, data)| Self::from_parts(version, header, data)) {
            Some(checkpoint) => Decoded::Whole(Box::new(checkpoint)),
            None => Decoded::Damaged("its header does not describe its data"),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sample(t: f64, f: Vec<f64>) -> (Checkpoint, Vec<u8>) {
        let mut state =
            State { step: 3, t, last_dt: t / 3.0, next_dt: Some(t / 7.0), rejected_steps: 1, ..State::at_start(f) };
        state.auxiliary.set("box", vec![t, 0.5]);
        let checkpoint = Checkpoint {
            config: serde_json::json!({"n": 8}),
            state,
            journal: Journal::default(),
            history: serde_json::json!({"first": t}),
            log: Mark::default(),
            table: None,
        };
        let mut bytes = Vec::new();
        checkpoint.encode(&mut bytes).unwrap();
        (checkpoint, bytes)
    }

    /// The bytes with a checksum that suits them.
    fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.truncate(bytes.len() - 4);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    proptest! {
        #![proptest_config(crate::seeded(400))]

        #[test]
        fn every_number_comes_back_to_the_bit(t in prop::num::f64::NORMAL, f in prop::collection::vec(prop::num::f64::NORMAL, 64)) {
            let (checkpoint, bytes) = sample(t, f);
            prop_assert_eq!(Checkpoint::decode(&bytes).unwrap(), Decoded::Whole(Box::new(checkpoint)));
        }

        #[test]
        fn any_changed_byte_or_cut_is_damage(at: prop::sample::Index, flip in 1_u8..) {
            let (_, mut bytes) = sample(0.1, vec![1.0; 64]);
            let at = at.index(bytes.len());
            prop_assert!(matches!(Checkpoint::decode(&bytes[..at]), Ok(Decoded::Damaged(_))));
            bytes[at] ^= flip;
            prop_assert!(matches!(Checkpoint::decode(&bytes), Ok(Decoded::Damaged(_))));
            // Even with a matching checksum, a state never comes out with the wrong size.
            if let Ok(Decoded::Whole(checkpoint)) = Checkpoint::decode(&resealed(bytes)) {
                prop_assert_eq!(checkpoint.state.y.len(), 64);
            }
        }
    }

    #[test]
    fn a_later_format_asks_for_a_newer_program() {
        let (_, mut bytes) = sample(0.1, vec![1.0; 64]);
        bytes[8] = 99;
        assert!(Checkpoint::decode(&resealed(bytes)).unwrap_err().to_string().contains("newer bne-gpu"));
    }
}
