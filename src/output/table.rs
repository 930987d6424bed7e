//! CSV files: the diagnostics that grow by a row each step, and tables written at once.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::files;
use crate::error::{Error, Result, bad_input};
use crate::model::observer::Row;

/// How much of a log a checkpoint vouches for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub bytes: u64,
    pub checksum: u32,
}

impl Mark {
    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, checksum: hasher.finalize() };
    }

    /// Whether the file starts with the very bytes that this mark was taken after.
    pub fn holds_for(self, path: &Path) -> bool {
        let mut found = Self::default();
        if let Ok(file) = File::open(path) {
            let mut reader = BufReader::new(file.take(self.bytes));
            while let Ok(chunk @ [_, ..]) = reader.fill_buf() {
                let length = chunk.len();
                found.extend(chunk);
                reader.consume(length);
            }
        }
        found == self
    }
}

/// A number that reads back to the same bits.
fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// A table of numbers, open for appending.
pub(crate) struct Log {
    path: PathBuf,
    file: File,
    mark: Mark,
    /// The names in its header, once it has one.
    names: Vec<String>,
}

impl Log {
    /// Drops whatever follows `mark`: rows that will be computed again, and any torn one.
    pub fn open(path: &Path, mark: Mark) -> Result<Self> {
        let cut = OpenOptions::new()
            .create(true)
            .truncate(false)
            .write(true)
            .open(path)
            .and_then(|file| file.set_len(mark.bytes));
        let file = cut.and_then(|()| OpenOptions::new().append(true).open(path)).map_err(Error::disk(path))?;
        let names = if mark.bytes > 0 { header(path)? } else { Vec::new() };
        Ok(Self { path: path.to_owned(), file, mark, names })
    }

    pub fn is_empty(&self) -> bool {
        self.mark.bytes == 0
    }

    /// The lines that [`Log::append`] writes. They are made in memory, so that the file gets them whole or not at all.
    fn lines_of(&mut self, rows: &[Row]) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        if let Some(first) = rows.first().filter(|_| self.is_empty()) {
            self.names = first.iter().map(|&(name, _)| name.to_owned()).collect();
            writer.write_record(&self.names)?;
        }
        for row in rows {
            let value = |name: &String| row.iter().find(|(own, _)| own == name).map_or(f64::NAN, |&(_, value)| value);
            writer.write_record(self.names.iter().map(value).map(exact))?;
        }
        writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }

    /// Adds rows, after the header if they are the first. A table that an earlier release began keeps its columns.
    pub fn append(&mut self, rows: &[Row]) -> Result<()> {
        let bytes = self.lines_of(rows).map_err(Error::disk(&self.path))?;
        if let Err(cause) = self.file.write_all(&bytes) {
            let _ = self.file.set_len(self.mark.bytes);
            return Err(Error::disk(&self.path)(cause));
        }
        self.mark.extend(&bytes);
        Ok(())
    }

    /// Puts every row so far on the disk.
    pub fn sync(&self) -> Result<Mark> {
        self.file.sync_data().map_err(Error::disk(&self.path))?;
        Ok(self.mark)
    }
}

pub(crate) fn write<T: Serialize>(path: &Path, rows: &[T]) -> Result<()> {
    files::write_with(path, |file| {
        let mut writer = csv::Writer::from_writer(file);
        rows.iter().try_for_each(|row| writer.serialize(row)).map_err(io::Error::other)?;
        writer.flush()
    })
}

/// The rows of a table, one at a time.
pub(crate) fn rows<T: DeserializeOwned>(path: &Path) -> Result<impl Iterator<Item = Result<T>>> {
    let unreadable = move |cause: csv::Error| bad_input!("cannot read {}: {cause}", path.display());
    let reader = csv::Reader::from_path(path).map_err(unreadable)?;
    Ok(reader.into_deserialize().map(move |row| row.map_err(unreadable)))
}

/// The names of a table's columns.
pub(crate) fn header(path: &Path) -> Result<Vec<String>> {
    let names = csv::Reader::from_path(path).and_then(|mut reader| reader.headers().cloned());
    Ok(names
        .map_err(|cause| bad_input!("cannot read {}: {cause}", path.display()))?
        .iter()
        .map(str::to_owned)
        .collect())
}
