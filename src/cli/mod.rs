//! The command line: flags to library calls, one file for each command.

mod bench;
mod cases;
mod check;
mod collide;
mod console;
mod devices;
mod equilibrium;
mod help;
mod optimise;
mod parity;
mod report;
mod residual;
mod resume;
mod run;
mod source;
mod sweep;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::Console;
use crate::error::Result;
use crate::messages;
use crate::settings::topic::Usage;

const EXAMPLES: &str = "Examples:
  bne-gpu --case bose3d --n 64
  bne-gpu --statistics fermi --dim 2 --hbar-ratio 0.5 --temperature 1.2,0.8 --scheme frames
  bne-gpu sweep --case fermi2d --param hbar_ratio --values 0.1,0.3,0.5

Exit codes: 0 done, 1 device, disk or parity failure, 2 bad input, 3 diverged, 130 interrupted.";

/// Solves the quantum Boltzmann–Nordheim equation, on a GPU or the CPU.
#[derive(Parser)]
#[command(
    name = "bne-gpu",
    version,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    disable_help_subcommand = true
)]
#[command(about = "Solves the quantum Boltzmann–Nordheim equation, on a GPU or the CPU", long_about = None)]
struct Cli {
    /// Print one JSON value on stdout, and nothing else
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: source::Source,
}

#[derive(Subcommand)]
enum Command {
    /// Integrate in time (the default)
    Run(source::Source),
    /// Go on with a run or a sweep from its last checkpoint
    Resume(resume::Args),
    /// Make one run for each value of a setting
    Sweep(sweep::Args),
    /// Estimate the error of a run, and the setting that limits it
    Check(check::Args),
    /// Find the ramp of a trap that gives the most condensed atoms, in at most --t-end
    #[command(visible_alias = "optimize")]
    Optimise(optimise::Args),
    /// Evaluate Q once on an array
    Collide(collide::Args),
    /// Find the limit state from --rho with --temperature or --energy
    Equilibrium(equilibrium::Args),
    /// Measure max |Q| at an equilibrium: the paper's test of spectral accuracy
    Residual(residual::Args),
    /// Compare the GPU with the CPU on a case, at full size
    Parity(source::Source),
    /// Measure speed and error on this machine: of one evaluation, or with --case of a whole run
    Bench(bench::Args),
    /// Draw the report of a folder again
    Report(report::Args),
    /// List the GPU adapters
    Devices,
    /// List the built-in cases, or print the config of one
    Cases(cases::Args),
    /// Print a completion script for a shell
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the settings of a topic, or the help of a command
    Help(help::Args),
}

/// Trims the help of a command to the settings that it takes.
fn with_own_help(command: clap::Command) -> clap::Command {
    let usages: Vec<Usage> = match command.get_name() {
        "run" | "sweep" => return with_help_of_a_run(command).after_help(help::list_of_topics()),
        "resume" => resume::settings(),
        "check" => check::SETTINGS.usages(),
        "optimise" => optimise::settings(),
        "collide" => collide::SETTINGS.usages(),
        "equilibrium" => equilibrium::SETTINGS.usages(),
        "residual" => residual::SETTINGS.usages(),
        "parity" => parity::SETTINGS.usages(),
        "bench" => bench::SETTINGS.usages(),
        _ => return command,
    };
    let config_keys = help::list_of_config_keys(&usages);
    let command = help::show_only(command, &usages, None);
    if config_keys.is_empty() { command } else { command.after_help(config_keys.trim_end().to_owned()) }
}

fn with_help_of_a_run(command: clap::Command) -> clap::Command {
    help::show_only(command, &help::COMMONEST.usages(), Some(help::COMMONEST_HEADING))
}

/// The whole command line, with the help that users see.
fn program() -> clap::Command {
    let ending = format!("{}\n\n{EXAMPLES}", help::list_of_topics());
    with_help_of_a_run(Cli::command()).after_help(ending).mut_subcommands(with_own_help)
}

fn dispatch(Cli { json, command, run }: Cli) -> Result<()> {
    let console = Console { json };
    match command.unwrap_or(Command::Run(run)) {
        Command::Run(source) => run::main(&source, console),
        Command::Resume(args) => resume::main(args, console),
        Command::Sweep(args) => sweep::main(&args, console),
        Command::Check(args) => check::main(&args, console),
        Command::Optimise(args) => optimise::main(&args, console),
        Command::Collide(args) => collide::main(args, console),
        Command::Equilibrium(args) => equilibrium::main(args, console),
        Command::Residual(args) => residual::main(&args, console),
        Command::Parity(source) => parity::main(&source, console),
        Command::Bench(args) => bench::main(&args, console),
        Command::Report(args) => report::main(&args, console),
        Command::Devices => devices::main(console),
        Command::Cases(args) => cases::main(&args, console),
        Command::Help(args) => help::main(&args, program(), console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bne-gpu", &mut script);
            let script = String::from_utf8_lossy(&script);
            console.result(&script, || script.to_string())
        }
    }
}

fn exit_code(outcome: Result<()>) -> u8 {
    outcome.map_or_else(
        |error| {
            messages::say(format_args!("error: {error}"));
            error.exit_code()
        },
        |()| 0,
    )
}

/// Returns the exit code of the command with these words, of which the first is its name.
pub(crate) fn command(mut words: Vec<OsString>) -> u8 {
    // To clap, a flag before the command's name means that there is no command.
    if words.len() > 2 && words[1] == "--json" && !words[2].to_string_lossy().starts_with('-') {
        words.swap(1, 2);
    }
    let cli = match program().try_get_matches_from(words).and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    // These only print, so they do no harm in each of a launcher's processes.
    if matches!(
        cli.command,
        Some(Command::Devices | Command::Cases(_) | Command::Completions { .. } | Command::Help(_))
    ) {
        return exit_code(dispatch(cli));
    }
    let code = crate::run::launcher::launch(|| exit_code(dispatch(cli))).unwrap_or_else(|error| exit_code(Err(error)));
    crate::gpu::shelf::clear();
    code
}

/// Runs the `bne-gpu` command on the arguments of this process.
pub fn command_line() -> ExitCode {
    ExitCode::from(command(std::env::args_os().collect()))
}
