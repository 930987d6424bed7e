//! The settings as flags of a command line.

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Command};

use super::topic::Usage;
use super::{Key, Settings};

/// The flag of a setting, with the help of one use of it.
pub(crate) fn argument(usage: Usage) -> Arg {
    let key = usage.key;
    let declaration = key.declaration();
    let check = move |typed: &str| Settings::default().take(key, typed).map(|()| typed.to_owned());
    let argument = Arg::new(key.name())
        .long(key.name().replace('_', "-"))
        .value_name(usage.value_name())
        .help(usage.help())
        .help_heading(usage.heading())
        .value_parser(check)
        // A list, or a number with a unit, may begin with a minus sign.
        .allow_hyphen_values(declaration.value_name.contains([',', '±']))
        .allow_negative_numbers(true);
    match declaration.bare {
        Some(value) => argument.num_args(0..=1).require_equals(true).default_missing_value(value),
        None => argument,
    }
}

impl clap::FromArgMatches for Settings {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut settings = Self::default();
        settings.update_from_arg_matches(matches)?;
        Ok(settings)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for key in Key::all().filter(|key| key.is_flag()) {
            if let Ok(Some(typed)) = matches.try_get_one::<String>(key.name()) {
                self.set_exactly(key, typed).map_err(|error| clap::Error::raw(ErrorKind::ValueValidation, error))?;
            }
        }
        Ok(())
    }
}

impl clap::Args for Settings {
    fn augment_args(command: Command) -> Command {
        command.args(Key::all().filter(|key| key.is_flag()).map(Usage::of).map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
