//! A folder of results, held by one process at a time.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};

use super::layout::{
    CHECKPOINT, CONFIG, DIAGNOSTICS, FINAL, FINAL_VTK, LOCK, PREVIOUS_CHECKPOINT, REPORT, RESIDUALS, SNAPSHOTS, STARTS,
    SUMMARY, SWEEP, SWEEP_TABLE, has_results, members, results, snapshots, tables,
};
use super::ownership::{self, is_ours};
use super::{files, input};
use crate::error::{Error, Result, bad_input, refuse_dangling_link, require};
use crate::messages;
use crate::model::velocity::start::Input;

/// What a command will write in its folder.
#[derive(Clone, Copy)]
pub(crate) enum Contents<'a> {
    /// A run, with the name of its model's table, and its start if that came from a file.
    Run {
        table: Option<&'static str>,
        start: Option<&'a Input>,
    },
    Sweep {
        start: Option<&'a Input>,
    },
    Residuals,
}

impl Contents<'_> {
    /// The files that would be written over, or taken for part of the results.
    fn names(self, folder: &Path) -> Vec<String> {
        let mut names = vec![REPORT];
        let mut nested = Vec::new();
        match self {
            Self::Run { table, start } => {
                names.extend([CONFIG, DIAGNOSTICS, SUMMARY, FINAL, FINAL_VTK, CHECKPOINT, PREVIOUS_CHECKPOINT, SWEEP]);
                names.extend(table.into_iter().chain(input::missing_copy(folder, start)));
                nested = snapshots(folder);
            }
            Self::Sweep { start } => {
                names.extend([SWEEP, SWEEP_TABLE].into_iter().chain(input::missing_copy(folder, start)))
            }
            Self::Residuals => names.push(RESIDUALS),
        }
        names.into_iter().map(str::to_owned).chain(nested).filter(|name| folder.join(name).exists()).collect()
    }

    /// Fails if a file that would be written over, or taken for part of the results, is the user's.
    fn check(self, folder: &Path) -> Result<()> {
        for name in self.names(folder) {
            require!(
                is_ours(folder, &name),
                "{} {} bne-gpu did not write it, and so will not replace it, even with --force. Choose another --out, \
                 or move it",
                folder.join(&name).display(),
                if STARTS.contains(&name.as_str()) {
                    "holds another state than the initial one."
                } else {
                    "is in the way."
                }
            );
        }
        if matches!(self, Self::Sweep { .. }) {
            for member in members(folder) {
                for table in tables() {
                    Self::Run { table: Some(table), start: None }.check(&member)?;
                }
                require!(
                    is_ours(folder, SWEEP) || !has_results(&member),
                    "{} holds a run that is no part of a sweep; choose another --out, or move it",
                    member.display()
                );
            }
        }
        Ok(())
    }
}

/// A folder that this process has locked. The system drops the lock when the process ends, however it ends.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// `None` if another process holds the folder.
    fn try_hold(path: &Path) -> Result<Option<Self>> {
        require!(!path.is_file(), "{} is a file, and results go in a folder; choose another --out", path.display());
        refuse_dangling_link(path)?;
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
            Err(TryLockError::Error(cause)) => {
                messages::warn(format_args!("cannot lock {} ({cause}); start no second process in it", path.display()))
            }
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
    pub fn claim(out: Option<&Path>, stem: &str, force: bool, contents: Contents<'_>) -> Result<Self> {
        let Some(out) = out else { return Self::claim_unused(stem, force, contents) };
        contents.check(out)?;
        let is_used = || results().iter().any(|name| out.join(name).exists() && is_ours(out, name));
        let refusal = || {
            bad_input!(
                "{0} holds earlier results; go on with `bne-gpu resume {0}`, choose another --out, or replace them \
                 with --force",
                out.display()
            )
        };
        // Before the lock, so that a refusal leaves no trace; and after, since a rival may have won.
        if !force && is_used() && !out.join(LOCK).exists() {
            return Err(refusal());
        }
        let folder = Self::hold(out)?;
        if is_used() {
            if !force {
                return Err(refusal());
            }
            folder.clear(&contents.names(out))?;
        }
        Ok(folder)
    }

    fn claim_unused(stem: &str, force: bool, contents: Contents<'_>) -> Result<Self> {
        let mut path = Path::new("runs").join(stem);
        if force {
            return Self::claim(Some(&path), stem, force, contents);
        }
        for copy in 2.. {
            if has_results(&path) {
                if path.join(CHECKPOINT).exists() && !path.join(FINAL).exists() {
                    messages::note(format_args!(
                        "{0} is unfinished; `bne-gpu resume {0}` would go on with it",
                        path.display()
                    ));
                }
            } else if contents.names(&path).is_empty()
                && let Some(folder) = Self::try_hold(&path)?.filter(|folder| !has_results(&folder.path))
            {
                return Ok(folder);
            }
            path = Path::new("runs").join(format!("{stem}-{copy}"));
        }
        Err(bad_input!("runs/ has no free name; give --out"))
    }

    /// Removes our results and those of `more` files that are ours, and leaves the user's own.
    fn clear(&self, more: &[String]) -> Result<()> {
        if is_ours(&self.path, SWEEP) {
            for member in members(&self.path).iter().filter(|member| ownership::is_run(member)) {
                Self::hold(member)?.clear(&STARTS.map(str::to_owned))?;
                files::remove(&member.join(LOCK))?;
                let _ = fs::remove_dir(member);
            }
        }
        // The config vouches for the others, so all are judged before any goes.
        let copies = more.iter().filter(|name| STARTS.contains(&name.as_str())).cloned();
        let names = copies.chain(snapshots(&self.path)).chain(results().into_iter().map(str::to_owned));
        let ours: Vec<String> = names.filter(|name| self.file(name).exists() && is_ours(&self.path, name)).collect();
        ours.iter().try_for_each(|name| files::remove(&self.file(name)))?;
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
