//! A folder of results, held by one process at a time.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};

use super::files;
use super::input;
use super::ownership::{self, is_ours};
use crate::error::{Error, Result, bad_input, dangling_link, require};
use crate::model::start::Input;
use crate::text;

pub(crate) const CONFIG: &str = "config.json";
pub(crate) const INITIAL: &str = "initial.npy";
pub(crate) const INITIAL_TABLE: &str = "initial.csv";
pub(crate) const SPECTRUM: &str = "spectrum.csv";
pub(crate) const PROFILES: &str = "profiles.csv";
/// The tables that models have of their own.
pub(crate) const TABLES: [&str; 2] = [SPECTRUM, PROFILES];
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
pub(super) const LOCK: &str = ".lock";

/// The files that mark a folder as used. `--force` removes them in this order, so that no part
/// left by a crash passes for a finished run.
const RESULTS: [&str; 14] = [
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
    PROFILES,
    DIAGNOSTICS,
    SWEEP,
    CONFIG,
];

/// What a command will write in its folder.
#[derive(Clone, Copy)]
pub(crate) enum Contents<'a> {
    /// With the name of its model's table, and its start if that came from a file.
    Run(Option<&'static str>, Option<&'a Input>),
    Sweep(Option<&'a Input>),
    Residuals,
}

impl Contents<'_> {
    /// The files that would be written over, or taken for part of the results.
    fn names(self, folder: &Path) -> Vec<String> {
        let mut names = vec![REPORT];
        let mut nested = Vec::new();
        match self {
            Self::Run(table, start) => {
                names.extend([CONFIG, DIAGNOSTICS, SUMMARY, FINAL, FINAL_VTK, CHECKPOINT, PREVIOUS_CHECKPOINT, SWEEP]);
                names.extend(table.into_iter().chain(input::missing_copy(folder, start)));
                nested = snapshots(folder);
            }
            Self::Sweep(start) => {
                names.extend([SWEEP, SWEEP_TABLE].into_iter().chain(input::missing_copy(folder, start)))
            }
            Self::Residuals => names.push(RESIDUALS),
        }
        names.into_iter().map(str::to_owned).chain(nested).filter(|name| folder.join(name).exists()).collect()
    }

    /// Fails if any of those is the user's.
    fn check(self, folder: &Path) -> Result<()> {
        for name in self.names(folder) {
            require!(
                is_ours(folder, &name),
                "{} {} bne-gpu did not write it, and so will not replace it, even with --force. Choose another --out, \
                 or move it",
                folder.join(&name).display(),
                if name.starts_with("initial") {
                    "holds another state than the initial one."
                } else {
                    "is in the way."
                }
            );
        }
        if matches!(self, Self::Sweep(_)) {
            for member in members(folder) {
                TABLES.into_iter().try_for_each(|table| Self::Run(Some(table), None).check(&member))?;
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

/// The system drops the lock when the process ends, however it ends.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: File,
}

pub(crate) fn has_results(path: &Path) -> bool {
    RESULTS.iter().any(|name| path.join(name).exists())
}

/// Why a folder has no summary or table of results to read.
pub(crate) fn lacks_summary(path: &Path) -> Error {
    match has_results(path) {
        true => bad_input!(
            "{0} is still running or was killed, so it has no summary; finish it with `bne-gpu resume {0}`",
            path.display()
        ),
        false => bad_input!("{} is not the folder of a run, a sweep or a residual test", path.display()),
    }
}

/// The folder of run number `index` of a sweep.
pub(crate) fn member_name(index: usize) -> String {
    format!("run-{:03}", index + 1)
}

/// The step whose snapshot has this name.
pub(crate) fn snapshot_step(name: &str) -> Option<u64> {
    let digits = name.strip_suffix(".npy").or(name.strip_suffix(".vti"))?.strip_prefix("step-")?;
    digits.parse().ok().filter(|_| digits.len() == 8)
}

fn entries(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok())
}

/// Their names within a run's folder.
pub(super) fn snapshots(folder: &Path) -> Vec<String> {
    let names = entries(&folder.join(SNAPSHOTS)).filter(|name| snapshot_step(name).is_some());
    names.map(|name| format!("{SNAPSHOTS}/{name}")).collect()
}

fn members(sweep: &Path) -> Vec<PathBuf> {
    let numbered =
        |name: &String| name.strip_prefix("run-").is_some_and(|rest| rest.len() == 3 && rest.parse::<u16>().is_ok());
    entries(sweep).filter(numbered).map(|name| sweep.join(name)).filter(|member| member.is_dir()).collect()
}

impl Folder {
    /// `None` if another process holds the folder.
    fn try_hold(path: &Path) -> Result<Option<Self>> {
        require!(!path.is_file(), "{} is a file, and results go in a folder; choose another --out", path.display());
        dangling_link(path).map_or(Ok(()), |link| Err(Error::Input(link)))?;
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
    pub fn claim(out: Option<&Path>, stem: &str, force: bool, contents: Contents<'_>) -> Result<Self> {
        let Some(out) = out else { return Self::claim_unused(stem, force, contents) };
        contents.check(out)?;
        let is_used = || RESULTS.iter().any(|name| out.join(name).exists() && is_ours(out, name));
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
                    text::say(format_args!(
                        "note: {0} is unfinished; `bne-gpu resume {0}` would go on with it",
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
                Self::hold(member)?.clear(&[INITIAL, INITIAL_TABLE].map(str::to_owned))?;
                files::remove(&member.join(LOCK))?;
                let _ = fs::remove_dir(member);
            }
        }
        // The config vouches for the others, so all are judged before any goes.
        let copies = more.iter().filter(|name| name.starts_with("initial")).cloned();
        let names = copies.chain(snapshots(&self.path)).chain(RESULTS.map(str::to_owned));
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
