//! `help`: the settings of one kind of run. This file also trims the help of each command to what that command takes.

use clap::{Arg, Command};

use super::console::Console;
use crate::error::{Result, bad_input};
use crate::model::MODELS;
use crate::settings::topic::{Fallback, Selection, Topic, Usage};
use crate::settings::{Key, common, default, flags};
use crate::text;

/// The settings that the help of a run shows. The topics have the others.
pub(super) const COMMONEST: Selection = Selection {
    groups: &[],
    without: &[],
    own: &[
        Usage::of(Key::statistics),
        Usage::of(Key::hbar),
        Usage::of(Key::hbar_ratio),
        Usage::of(Key::dim),
        Usage::of(Key::n).means("N", "Nodes on each velocity axis").or(Fallback::Number(default::n as f64)),
        Usage::of(Key::initial).means("STATE", "maxwellian, ball, another formula, or a file"),
        Usage::of(Key::t_end),
        Usage::of(Key::scheme),
        Usage::of(Key::backend).means("WHERE", "auto, cpu or gpu"),
        Usage::of(Key::out),
        Usage::of(Key::force),
    ],
};

/// The heading of [`COMMONEST`], whose defaults are not those of every kind of run.
pub(super) const COMMONEST_HEADING: &str = "Commonest settings, with their defaults for a homogeneous gas";

/// The scheme, for a command that needs a uniform grid.
pub(super) const UNIFORM_SCHEME: Usage = Usage::of(Key::scheme).means("NAME", "spectral, direct or frames");

#[derive(clap::Args)]
pub(super) struct Args {
    /// A topic, such as traps, or a command
    #[arg(value_name = "TOPIC")]
    name: Option<String>,
}

/// Every topic once, from the plainest kind of run up.
fn topics() -> Vec<&'static Topic> {
    let mut topics: Vec<&Topic> = Vec::new();
    for topic in MODELS.iter().rev().flat_map(|model| model.topics).copied().chain([&common::DEVICES]) {
        if topics.iter().all(|known| known.name != topic.name) {
            topics.push(topic);
        }
    }
    topics
}

/// The topics with their summaries, under a heading.
pub(super) fn list_of_topics() -> String {
    let mut list = "All other settings, by topic (bne-gpu help TOPIC):".to_owned();
    for topic in topics() {
        list += &format!("\n  {:14}{}", topic.name, topic.summary);
    }
    list
}

/// The keys among these that only a config can hold, under a heading. It is empty if there are none.
pub(super) fn list_of_config_keys(usages: &[Usage]) -> String {
    let lists = usages.iter().filter(|usage| !usage.key.is_flag());
    let lines: String = lists.map(|usage| format!("\n  {}: {}", usage.key, usage.help())).collect();
    if lines.is_empty() { lines } else { format!("Only in a config:{lines}\n\n") }
}

/// Shows these settings in the help of a command, and hides the others. All of them can still be typed.
pub(super) fn show_only(command: Command, usages: &[Usage], heading: Option<&'static str>) -> Command {
    command.mut_args(|argument: Arg| {
        let Some(key) = Key::named(argument.get_id().as_str()) else { return argument };
        let Some(&usage) = usages.iter().find(|usage| usage.key == key) else { return argument.hide(true) };
        argument.help(usage.help()).value_name(usage.value_name()).help_heading(heading.unwrap_or(usage.heading()))
    })
}

fn page(topic: &Topic) -> String {
    let usages = topic.settings.usages();
    let mut ending = list_of_config_keys(&usages) + "Examples:";
    for example in topic.examples {
        ending += &format!("\n  bne-gpu {example}");
    }
    let mut page = Command::new("bne-gpu")
        .disable_help_flag(true)
        .about(topic.introduction)
        .help_template("{about}\n\n{all-args}")
        .args(usages.into_iter().filter(|usage| usage.key.is_flag()).map(flags::argument));
    // The examples are not wrapped, so that they can be pasted.
    format!("{}\n{ending}\n\nThe manual has more in {}.", page.render_help(), topic.page)
}

/// `program` is the whole command line, for the help of its commands.
pub(super) fn main(args: &Args, mut program: Command, console: Console) -> Result<()> {
    program.build();
    let words = match args.name.as_deref().map(text::fold) {
        None => program.render_help().to_string(),
        Some(name) => {
            let topic = topics().into_iter().find(|topic| topic.name == name).map(page);
            let command = program.find_subcommand_mut(&name).map(|command| command.render_help().to_string());
            let pages: Vec<String> = topic.into_iter().chain(command).collect();
            if pages.is_empty() {
                let topics: Vec<&str> = topics().iter().map(|topic| topic.name).collect();
                let names = topics.iter().copied().chain(program.get_subcommands().map(Command::get_name));
                let nearest = text::suggestion(&name, names);
                return Err(bad_input!(
                    "there is no help on {name:?}; give a command, or one of {}{nearest}",
                    topics.join(", ")
                ));
            }
            pages.join("\n\nThe command of the same name:\n\n")
        }
    };
    console.result(&words, || words.trim_end().to_owned())
}
