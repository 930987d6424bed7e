//! Files that are either whole or absent.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result, bad_input};
use crate::settings::config::check_format_version;

/// A complete file on the disk under a temporary name. Dropping it deletes it.
pub(crate) struct Staged {
    temporary: PathBuf,
    path: PathBuf,
}

impl Staged {
    pub fn new(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<Self> {
        let staged = Self { temporary: path.with_added_extension("partial"), path: path.to_owned() };
        let outcome = File::create(&staged.temporary).map(BufWriter::new).and_then(|mut file| {
            write(&mut file)?;
            file.flush()?;
            file.get_ref().sync_all()
        });
        outcome.map_err(Error::disk(path))?;
        Ok(staged)
    }

    pub fn commit(self) -> Result<()> {
        fs::rename(&self.temporary, &self.path).map_err(Error::disk(&self.path))?;
        // This makes the new name last through a power cut. Not every system lets a folder be opened.
        if let Some(folder) = self.path.parent().and_then(|folder| File::open(folder).ok()) {
            let _ = folder.sync_all();
        }
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

pub(crate) fn write_with(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    // A rename would put a file in the place of a device or a pipe, such as /dev/null.
    if fs::metadata(path).is_ok_and(|target| !target.is_file()) {
        let outcome =
            File::create(path).map(BufWriter::new).and_then(|mut file| write(&mut file).and_then(|()| file.flush()));
        return outcome.map_err(Error::disk(path));
    }
    Staged::new(path, write)?.commit()
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write_with(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)?;
        file.write_all(b"\n")
    })
}

/// Reads one of our own JSON files, which all have a `format_version`.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let unreadable = |cause: &dyn std::fmt::Display| bad_input!("cannot read {}: {cause}", path.display());
    let file = File::open(path).map_err(crate::error::unreadable(path))?;
    let value: serde_json::Value =
        serde_json::from_reader(io::BufReader::new(file)).map_err(|cause| unreadable(&cause))?;
    let version = value["format_version"].as_u64().ok_or_else(|| unreadable(&"it has no format_version"))?;
    check_format_version(version as usize).map_err(|error| error.within(path.display()))?;
    serde_json::from_value(value).map_err(|cause| unreadable(&cause))
}

/// The first bytes of a regular file, which tell what it is. Anything else has none.
pub(crate) fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(512).read_to_end(&mut start));
    }
    start
}

/// Deletes a file, if there is one.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::disk(path)(cause)),
        _ => Ok(()),
    }
}
