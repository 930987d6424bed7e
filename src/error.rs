//! The one error type, sorted by what the user can do about it.

use std::path::{Path, PathBuf};

/// Why a call failed. Every message names the cause and, where there is one, the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, config or array cannot be used.
    #[error("{0}")]
    Input(String),
    /// The GPU or an MPI rank failed, or disagreed with the CPU path.
    #[error("{0}")]
    Device(String),
    /// A result could not be written.
    #[error("cannot write {}: {source}; check the free space and the permissions there", path.display())]
    Disk {
        /// The file or folder at fault.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// The numerical solution blew up. The state is that of the last good step.
    #[error("{0}")]
    Diverged(String),
    /// A signal asked the program to stop.
    #[error("interrupted")]
    Interrupted,
}

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Device(_) | Self::Disk { .. } => 1,
            Self::Input(_) => 2,
            Self::Diverged(_) => 3,
            Self::Interrupted => 130,
        }
    }

    /// For `map_err` on a write to `path`.
    pub(crate) fn disk<E: Into<std::io::Error>>(path: &Path) -> impl Fn(E) -> Self {
        move |source| Self::Disk { path: path.to_owned(), source: source.into() }
    }

    /// Prefixes an input error with the place it was found in.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// The words for a link on the way to `path` that leads nowhere, if there is one.
fn dangling_link(path: &Path) -> Option<String> {
    let link = path.ancestors().find(|part| part.is_symlink() && !part.exists())?;
    let target = std::fs::read_link(link).ok()?;
    Some(format!("{} is a link to {}, which does not exist; mend or remove the link", link.display(), target.display()))
}

/// Fails if a link on the way to `path` leads nowhere.
pub(crate) fn refuse_dangling_link(path: &Path) -> Result<()> {
    match dangling_link(path) {
        Some(words) => Err(Error::Input(words)),
        None => Ok(()),
    }
}

/// For `map_err` on a read of `path`.
pub(crate) fn unreadable(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::Input(dangling_link(path).unwrap_or_else(|| format!("cannot read {}: {cause}", path.display())))
}

/// Builds an [`Error::Input`] from a format string.
macro_rules! bad_input {
    ($($message:tt)*) => { $crate::error::Error::Input(format!($($message)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::bad_input!($($message)*));
        }
    };
}

pub(crate) use bad_input;
pub(crate) use require;
