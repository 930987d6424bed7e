//! The help: its size, its topics, and that what it says of a setting is what a run does.

mod common;

use common::Desk;
use serde_json::{Value, json};

const TOPICS: [&str; 6] = ["gases", "condensation", "drives", "slabs", "traps", "devices"];

/// The flags of the latest release.
const RELEASED: &str = "statistics hbar hbar-ratio gamma c-phi collision-scale species mass scattering-length density \
    unitarity dim n half-width centre rescale initial array nodes rho temperature velocity bkw-time t-end dt tolerance \
    stepper conserve scheme directions sphere-rule radial-nodes shortcuts radius kernel-tolerance symmetry condensate atoms \
    harmonics grading hottest cells length boundary wall-temperature wall-velocity trap-frequency potential profile \
    start-frequency steady accelerate trap depth volume ramp ramp-shape polarizability gravity lifetime three-body \
    mean-field splines source loss heating backend precision adapter threads max-buffer-mib out snapshot-every \
    snapshot-times checkpoint-every vtk force";

const TRAP: &str = "--species 87Rb --scattering-length 100a0 --atoms 1e6 --temperature 2uK --depth 10uK --t-end 0";

fn help(words: &str) -> String {
    Desk::new().run(words).exits(0).stdout
}

/// Each flag that a help lists, with its text on one line.
fn flags(help: &str) -> Vec<(String, String)> {
    let mut flags: Vec<(String, String)> = Vec::new();
    for line in help.lines() {
        let indent = line.len() - line.trim_start().len();
        if let Some(entry) = line.trim_start().strip_prefix("--").filter(|_| (1..=6).contains(&indent)) {
            let name = entry.split([' ', '[']).next().unwrap();
            flags.push((name.to_owned(), entry.to_owned()));
        } else if let Some((_, text)) = flags.last_mut().filter(|_| indent > 6) {
            *text += &format!(" {}", line.trim());
        }
    }
    flags
}

fn names(help: &str) -> Vec<String> {
    flags(help).into_iter().map(|(name, _)| name).collect()
}

fn default_of(text: &str) -> Option<&str> {
    text.split_once("[default: ")?.1.strip_suffix(']')
}

#[test]
fn the_main_help_fits_two_screens_and_names_every_topic() {
    let main = help("--help");
    assert!(main.lines().count() <= 66, "{main}");
    assert!(TOPICS.iter().all(|topic| main.contains(&format!("\n  {topic} "))), "{main}");
    assert_eq!(help("help").trim_end(), main.trim_end());
}

#[test]
fn every_released_flag_is_in_a_topic_and_can_still_be_typed() {
    let listed: Vec<String> = TOPICS.iter().flat_map(|topic| names(&help(&format!("help {topic}")))).collect();
    let completions = help("completions bash");
    for flag in RELEASED.split_whitespace() {
        assert!(listed.iter().any(|name| name == flag), "{flag}");
        assert!(completions.split([' ', '"']).any(|word| word == format!("--{flag}")), "{flag}");
        for command in ["", "optimise"] {
            // The flags are read in order, so an unknown one would be refused before the help is printed.
            let ran = Desk::new().run(&format!("{command} --{flag}=1 --help"));
            assert!(ran.code == Some(0) || ran.stderr.contains("invalid value"), "{}", ran.stderr);
        }
    }
    Desk::new().run("optimise --case knife --cells 4").exits(2).says(&["--cells is not a setting of a gas in a trap"]);
}

#[test]
fn a_default_in_a_topic_is_what_such_a_run_takes() {
    let desk = Desk::new();
    let beam = json!({"waist": "50um", "wavelength": "1064nm", "direction": "x"});
    let gas = json!({
        "trap": "beams", "species": "87Rb", "scattering_length": "100a0", "atoms": 1e5, "temperature": "5uK",
        "beams": [beam], "ramp": {"t (s)": [0, 1], "power (W)": [2, 1]},
    });
    desk.write("beams.json", gas.to_string());
    let harmonic = format!("--trap harmonic --trap-frequency 100Hz {TRAP}");
    for (topic, words, least) in [
        ("gases", "--t-end 0 --backend cpu", 12),
        ("condensation", "--scheme graded --t-end 0", 9),
        ("slabs", "--cells 4 --n 16 --t-end 0 --backend cpu", 9),
        ("traps", &harmonic, 1),
        ("traps", "--config beams.json --t-end 0", 3),
    ] {
        desk.run(&format!("{words} --out {topic} --force")).exits(0);
        let config: Value =
            serde_json::from_slice(&std::fs::read(desk.path(topic).join("config.json")).unwrap()).unwrap();
        let mut compared = 0;
        for (name, text) in flags(&help(&format!("help {topic}"))) {
            let is_given = words.contains(&format!("--{name} "));
            let Some(default) = default_of(&text).filter(|default| !default.contains(' ') && !is_given) else {
                continue;
            };
            match &config[name.replace('-', "_")] {
                Value::String(taken) => assert_eq!(taken, default, "{topic}: {name}"),
                Value::Number(taken) if default.parse::<f64>().is_ok() => {
                    assert_eq!(taken.as_f64(), default.parse().ok(), "{topic}: {name}");
                }
                _ => continue,
            }
            compared += 1;
        }
        assert!(compared >= least, "{topic}: {compared}");
    }
}

#[test]
fn the_rule_for_the_splines_is_the_one_that_the_help_gives() {
    let rule = "13, or 15 for fermions; in beams 17, or 16 for bosons; for N bosons in a box 12 + 1.5·log10 N";
    assert!(flags(&help("help traps")).iter().any(|(_, text)| default_of(text) == Some(rule)));
    for (words, splines) in [
        ("--case knife --t-end 0", 13),
        ("--case knife --species 6Li --t-end 0", 15),
        ("--case evaporate --statistics classical --t-end 0", 17),
        ("--case evaporate --t-end 0", 16),
        (&format!("--trap box --volume 2e5um3 {TRAP}"), 21),
    ] {
        Desk::new().run(words).exits(0).says(&[&format!("{splines} splines")]);
    }
}

#[test]
fn every_example_of_a_topic_starts() {
    for topic in TOPICS {
        let page = help(&format!("help {topic}"));
        let examples: Vec<&str> = page.lines().filter_map(|line| line.strip_prefix("  bne-gpu ")).collect();
        assert!(!examples.is_empty(), "{topic}");
        for example in examples.into_iter().filter(|example| !(common::skip_gpu() && example.contains("gpu"))) {
            Desk::new().run(&format!("{example} --t-end 0")).exits(0);
        }
    }
}

#[test]
fn a_command_shows_only_what_it_takes() {
    let of_traps = names(&help("help traps"));
    let optimise = help("optimise --help");
    let own = ["json", "goal", "purity", "keep", "seed", "case", "config", "threads"];
    let strays: Vec<String> = names(&optimise).into_iter().filter(|name| !of_traps.contains(name)).collect();
    assert!(strays.iter().all(|name| own.contains(&name.as_str())), "{strays:?}");
    assert!(optimise.lines().count() < 80, "{optimise}");
    assert!(!of_traps.iter().any(|name| ["n", "hbar", "dt", "cells", "scheme"].contains(&name.as_str())));
    for (command, shown, hidden) in [
        ("collide", "half-width", "t-end"),
        ("parity", "adapter", "out"),
        ("residual", "rescale", "species"),
        ("bench", "precision", "cells"),
        ("equilibrium", "density", "n"),
        ("check", "threads", "t-end"),
        ("resume", "t-end", "force"),
    ] {
        let page = help(&format!("{command} --help"));
        let names = names(&page);
        assert!(names.iter().any(|name| name == shown) && !names.iter().any(|name| name == hidden), "{page}");
        assert_eq!(help(&format!("help {command}")).trim_end(), page.trim_end());
    }
}

#[test]
fn a_topic_that_is_not_there_is_refused_with_the_nearest() {
    Desk::new().run("help trap").exits(2).says(&["gases", "did you mean traps?"]);
}
