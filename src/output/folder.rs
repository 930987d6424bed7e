//! A folder of results, held by one process at a time.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};

use super::files;
use crate::error::{Error, Result, bad_input, require};
use crate::text;

pub(crate) const CONFIG: &str = "config.json";
pub(crate) const INITIAL: &str = "initial.npy";
pub(crate) const INITIAL_TABLE: &str = "initial.csv";
pub(crate) const SPECTRUM: &str = "spectrum.csv";
pub(crate) const DIAGNOSTICS: &str = "diagnostics.csv";
pub(crate) const FINAL: &str = "final.npy";
pub(crate) const FINAL_VTK: &str = "final.vti";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const SNAPSHOTS: &str = "snapshots";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
pub(crate) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.bin";
pub(crate) const DAMAGED_CHECKPOINT: &str = "checkpoint.damaged.bin";
pub(crate) const SWEEP: &str = "sweep.json";
pub(crate) const SWEEP_TABLE: &str = "sweep.csv";
pub(crate) const RESIDUALS: &str = "residual.csv";
const LOCK: &str = ".lock";

/// The files that mark a folder as used. `--force` removes them in this order, so that no part
/// left by a crash passes for a finished run.
const RESULTS: [&str; 13] = [
    SUMMARY,
    FINAL,
    FINAL_VTK,
    REPORT,
    SWEEP_TABLE,
    RESIDUALS,
    CHECKPOINT,
    PREVIOUS_CHECKPOINT,
    DAMAGED_CHECKPOINT,
    SPECTRUM,
    DIAGNOSTICS,
    SWEEP,
    CONFIG,
];

/// The system drops the lock when the process ends, however it ends.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

pub(crate) fn has_results(path: &Path) -> bool {
    RESULTS.iter().any(|name| path.join(name).exists())
}

/// The folder of run number `index` of a sweep.
pub(crate) fn member_name(index: usize) -> String {
    format!("run-{:03}", index + 1)
}

fn entries_starting_with(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let numbered =
        |name: &str| name.strip_prefix(prefix).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_name().to_str().is_some_and(numbered)).map(|entry| entry.path()).collect()
}

impl Folder {
    /// `None` if another process holds the folder.
    fn try_hold(path: &Path) -> Result<Option<Self>> {
        require!(!path.is_file(), "{} is a file, and results go in a folder; choose another --out", path.display());
        fs::create_dir_all(path).map_err(Error::disk(path))?;
        let lock = OpenOptions::new()
            .create(true)
            .truncate(false)
            .write(true)
            .open(path.join(LOCK))
            .map_err(Error::disk(path))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Some cluster file systems are mounted without locks, and a run there beats none.
            Err(TryLockError::Error(cause)) => text::say(format_args!(
                "warning: cannot lock {} ({cause}); start no second process in it",
                path.display()
            )),
            Ok(()) => {}
        }
        Ok(Some(Self { path: path.to_owned(), _lock: lock }))
    }

    /// Takes a folder as it is, making it if need be.
    pub fn hold(path: &Path) -> Result<Self> {
        Self::try_hold(path)?.ok_or_else(|| {
            bad_input!(
                "{} is in use by another bne-gpu process; wait for it, stop it and `resume`, or choose another --out",
                path.display()
            )
        })
    }

    /// Takes a folder for new results: `out`, or else the first free one named after `stem` in `runs/`.
    pub fn claim(out: Option<&Path>, stem: &str, force: bool) -> Result<Self> {
        let Some(out) = out else { return Self::claim_unused(stem, force) };
        let refusal = || {
            bad_input!(
                "{0} holds earlier results; go on with `bne-gpu resume {0}`, choose another --out, or replace them with --force",
                out.display()
            )
        };
        // Before the lock, so that a refusal leaves no trace; and after, since a rival may have won.
        if !force && has_results(out) && !out.join(LOCK).exists() {
            return Err(refusal());
        }
        let folder = Self::hold(out)?;
        if has_results(out) {
            if !force {
                return Err(refusal());
            }
            folder.clear()?;
        }
        Ok(folder)
    }

    fn claim_unused(stem: &str, force: bool) -> Result<Self> {
        let mut path = Path::new("runs").join(stem);
        if force {
            return Self::claim(Some(&path), stem, force);
        }
        for copy in 2.. {
            if has_results(&path) {
                if path.join(CHECKPOINT).exists() && !path.join(FINAL).exists() {
                    text::say(format_args!(
                        "note: {0} is unfinished; `bne-gpu resume {0}` would go on with it",
                        path.display()
                    ));
                }
            } else if let Some(folder) = Self::try_hold(&path)?.filter(|folder| !has_results(&folder.path)) {
                return Ok(folder);
            }
            path = Path::new("runs").join(format!("{stem}-{copy}"));
        }
        Err(bad_input!("runs/ has no free name; give --out"))
    }

    /// Removes what this program writes, and leaves the user's own files.
    fn clear(&self) -> Result<()> {
        if self.file(SWEEP).exists() {
            for member in entries_starting_with(&self.path, "run-").iter().filter(|member| member.is_dir()) {
                Self::hold(member)?.clear()?;
                [INITIAL, INITIAL_TABLE, LOCK].iter().try_for_each(|name| files::remove(&member.join(name)))?;
                let _ = fs::remove_dir(member);
            }
        }
        let snapshots = entries_starting_with(&self.file(SNAPSHOTS), "step-");
        RESULTS.iter().map(|name| self.file(name)).chain(snapshots).try_for_each(|path| files::remove(&path))?;
        let _ = fs::remove_dir(self.file(SNAPSHOTS));
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }
}
