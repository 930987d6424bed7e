//! The checkpoint file.
//!
//! ```text
//! "BNECKPT\n" · format version (u32) · header length (u32) · JSON header · vectors (f64) · CRC-32 of all that
//! ```
//!
//! The vectors are the model's values, and then those of the stepper's memory, all of the header's
//! `length`. Format 1 has no `length` and one vector, a field.
//!
//! Numbers are little-endian. Every later format keeps the first twelve bytes and the last four.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::journal::Journal;
use super::table::Mark;
use crate::error::{Result, bad_input};
use crate::model::state::State;
use crate::physics::grid::Grid;
use crate::settings::FORMAT_VERSION;
use crate::settings::config::check_format_version;

pub(super) const MAGIC: &[u8; 8] = b"BNECKPT\n";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    /// `config.json` as it was.
    pub config: serde_json::Value,
    pub state: State,
    pub journal: Journal,
    /// The rows of `diagnostics.csv` up to this step.
    pub log: Mark,
    /// The name of the model's own table, and its rows up to this step.
    pub table: Option<(String, Mark)>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    #[serde(flatten)]
    checkpoint: T,
    length: Option<usize>,
}

/// What a file turned out to hold.
#[derive(Debug, PartialEq)]
pub(super) enum Decoded {
    Whole(Box<Checkpoint>),
    Damaged(&'static str),
}

impl Checkpoint {
    pub(super) fn encode(&self, out: &mut impl Write) -> io::Result<()> {
        let header = serde_json::to_vec(&Header { checkpoint: self, length: Some(self.state.f.len()) })?;
        let mut hasher = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            hasher.update(bytes);
            out.write_all(bytes)
        };
        put(&[
            MAGIC.as_slice(),
            &(FORMAT_VERSION as u32).to_le_bytes(),
            &(header.len() as u32).to_le_bytes(),
            &header,
        ]
        .concat())?;
        let remembered = self.state.memory.iter().flat_map(|memory| &memory.vectors);
        for values in [&self.state.f].into_iter().chain(remembered).flat_map(|vector| vector.chunks(4096)) {
            put(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
        }
        out.write_all(&hasher.finalize().to_le_bytes())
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
        check_format_version(word(8)).map_err(|error| bad_input!("cannot use the checkpoint: {error}"))?;
        let contents = body[16..].split_at_checked(word(12)).and_then(|(header, data)| {
            let Header::<Self> { mut checkpoint, length } = serde_json::from_slice(header).ok()?;
            let grid = checkpoint.state.grid;
            Grid::new(grid.dim(), grid.n(), grid.half_width()).ok()?;
            let size =
                length.unwrap_or(grid.points()).checked_mul(8).filter(|&size| size > 0 && data.len() % size == 0)?;
            let vector = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect();
            let mut vectors = data.chunks(size).map(vector);
            checkpoint.state.f = vectors.next()?;
            checkpoint.state.memory.iter_mut().for_each(|memory| memory.vectors = vectors.by_ref().collect());
            vectors.next().is_none().then(|| Box::new(checkpoint))
        });
        Ok(contents.map_or(Decoded::Damaged("its header does not describe its data"), Decoded::Whole))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sample(t: f64, f: Vec<f64>) -> (Checkpoint, Vec<u8>) {
        let grid = Grid::new(2, 8, 4.0).unwrap();
        let state = State {
            step: 3,
            t,
            last_dt: t / 3.0,
            next_dt: Some(t / 7.0),
            rejected_steps: 1,
            ..State::at_start(grid, f)
        };
        let checkpoint = Checkpoint {
            config: serde_json::json!({"n": 8}),
            state,
            journal: Journal::default(),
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
                prop_assert_eq!(checkpoint.state.f.len(), 64);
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
