//! Where settings come from: flags, over a config or a case.

use std::path::PathBuf;

use crate::error::{Result, require};
use crate::model::velocity::start;
use crate::settings::{Settings, cases};

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Source {
    /// Start from a built-in case; the cases command lists them
    #[arg(long, value_name = "NAME", conflicts_with = "config")]
    case: Option<String>,
    /// Start from a JSON config, whose keys are these flags' names
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Settings,
}

impl Source {
    pub fn settings(&self) -> Result<Settings> {
        let base = Settings::beneath(self.case.as_deref(), self.config.as_deref())?;
        let settings = self.flags.clone().over(base)?;
        crate::run::engine::start_threads(&settings)?;
        Ok(settings)
    }

    /// For a command that has a gas of its own making.
    pub fn plain_settings(&self) -> Result<Settings> {
        let mut settings = self.settings()?;
        require!(!settings.is_in_lab(), "this command works in the code's units alone; drop --species and --mass");
        start::refuse_slab(&settings)?;
        settings.convert()?;
        Ok(settings)
    }

    pub fn names_a_case(&self) -> bool {
        self.case.is_some()
    }

    /// Whether there is a case or a config.
    pub fn names_a_problem(&self) -> bool {
        self.case.is_some() || self.config.is_some()
    }

    /// A word for the name of the default folder.
    pub fn name(&self) -> String {
        let case = self.case.as_deref().and_then(|case| cases::find(case).ok()).map(|(name, _)| name.to_owned());
        let config = || Some(self.config.as_ref()?.file_stem()?.to_string_lossy().into_owned());
        case.or_else(config).unwrap_or_else(|| "run".to_owned())
    }
}
