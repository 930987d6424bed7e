//! Finds the checkpoint from which a run can go on.

use std::fs;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::checkpoint::{Checkpoint, Decoded};
use super::{checkpoint, files, layout};
use crate::error::{Result, bad_input, require};
use crate::{memory, text};

/// The newest usable checkpoint of a folder.
#[derive(Default)]
pub(crate) struct Recovered {
    pub checkpoint: Option<Checkpoint>,
    /// What was wrong with any newer one.
    pub damage: Option<String>,
}

fn load(folder: &Path, name: &str) -> Result<Option<Decoded>> {
    let path = folder.join(name);
    let mut bytes = Vec::new();
    if !path.exists() {
        return Ok(None);
    }
    let length = fs::metadata(&path).map_or(0, |file| file.len());
    let available = memory::available();
    if !files::start_of(&path).starts_with(checkpoint::MAGIC) {
        return Ok(Some(Decoded::Damaged("it does not start as a checkpoint does")));
    }
    require!(
        length <= available / 2,
        "{} is {}, and {} of memory is available; free some",
        path.display(),
        text::bytes(length),
        text::bytes(available)
    );
    if File::open(&path).and_then(|file| file.take(length).read_to_end(&mut bytes)).is_err() {
        return Ok(Some(Decoded::Damaged("it cannot be read")));
    }
    Ok(Some(match Checkpoint::decode(&bytes)? {
        Decoded::Whole(checkpoint) if !checkpoint.log.holds_for(&folder.join(layout::DIAGNOSTICS)) => {
            Decoded::Damaged("diagnostics.csv no longer has the rows that lead up to it")
        }
        Decoded::Whole(checkpoint)
            if checkpoint.table.iter().any(|(name, mark)| !mark.holds_for(&folder.join(name))) =>
        {
            Decoded::Damaged("the table of its snapshots no longer has the rows that lead up to it")
        }
        decoded => decoded,
    }))
}

/// Changes nothing in the folder.
pub(crate) fn recover(folder: &Path) -> Result<Recovered> {
    let mut faults = Vec::new();
    for name in [layout::CHECKPOINT, layout::PREVIOUS_CHECKPOINT] {
        match load(folder, name)? {
            Some(Decoded::Whole(checkpoint)) => {
                return Ok(Recovered { checkpoint: Some(*checkpoint), damage: faults.pop() });
            }
            Some(Decoded::Damaged(reason)) => faults.push(format!("{name} is damaged: {reason}")),
            None => {}
        }
    }
    if faults.is_empty() {
        return Ok(Recovered::default());
    }
    Err(bad_input!(
        "no checkpoint in {} can be used ({}); restore the folder from a copy, or start again with `bne-gpu --config {}`",
        folder.display(),
        faults.join("; "),
        folder.join(layout::CONFIG).display()
    ))
}
