//! Runs that are killed, starved of disk or damaged, and then go on.
#![cfg(unix)]

mod common;

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use common::{BINARY, Desk, Ran, SMALL, relative_error, skip_gpu};

/// Adaptive steps in a moving box, so that every part of the state matters.
fn long_run() -> String {
    format!("{SMALL} --initial bkw --rescale thermal --conserve off --tolerance 1e-10 --t-end 3")
}

fn rows(desk: &Desk, run: &str) -> usize {
    fs::read(desk.path(run).join("diagnostics.csv"))
        .map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count())
}

/// Starts a command, and returns once `run` has more than `count` lines of diagnostics.
fn start_until(desk: &Desk, words: &str, run: &str, count: usize) -> Child {
    let mut child = desk.program(BINARY, words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while rows(desk, run) <= count {
        assert!(child.try_wait().unwrap().is_none(), "it ended after {} rows", rows(desk, run));
        std::thread::sleep(Duration::from_micros(300));
    }
    child
}

fn signal(desk: &Desk, child: &Child, name: &str) {
    assert!(desk.program("bash", "-c").arg(format!("kill -{name} {}", child.id())).status().unwrap().success());
}

fn stop(desk: &Desk, child: Child, name: &str) -> Ran {
    signal(desk, &child, name);
    child.wait_with_output().unwrap().into()
}

#[test]
fn after_any_number_of_kills_resume_ends_on_the_same_bytes() {
    let desk = Desk::new();
    desk.run(&format!("{} --out whole", long_run())).exits(0);
    let total = rows(&desk, "whole");
    // With a checkpoint at every step most kills land inside one; with none, all rows are redone.
    for every in [1, 7, 1_000_000] {
        let run = format!("every-{every}");
        let mut words = format!("{} --checkpoint-every {every} --out {run}", long_run());
        for tenth in 0..6 {
            let mut child = start_until(&desk, &words, &run, tenth * total / 10);
            child.kill().unwrap();
            assert_eq!(child.wait().unwrap().code(), None, "{every:?}, {tenth:?}");
            words = format!("resume {run}");
        }
        // A row torn by the kill.
        let log = format!("{run}/diagnostics.csv");
        desk.write(&log, desk.text(&log) + "1.25,0.99");
        desk.run(&format!("resume {run} --threads 3")).exits(0);
        desk.assert_same_run("whole", &run);
    }
}

#[test]
fn a_signal_checkpoints_and_exits_130() {
    let desk = Desk::new();
    desk.run(&format!("{} --out whole", long_run())).exits(0);
    for name in ["INT", "TERM"] {
        let child = start_until(&desk, &format!("{} --out {name} --json", long_run()), name, 5);
        let summary = stop(&desk, child, name).exits(130).says(&["bne-gpu resume"]).json();
        assert!(summary["status"] == "interrupted" && !desk.path(name).join("final.npy").exists(), "{name:?}");
        desk.run(&format!("{} --out {name}", long_run())).exits(2).says(&["bne-gpu resume"]);
        desk.run(&format!("resume {name}")).exits(0).says(&[&format!("from step {},", summary["steps"])]);
        desk.assert_same_run("whole", name);
    }
}

#[test]
fn a_second_interrupt_ends_a_process_that_is_stuck() {
    let desk = Desk::new();
    let mut child = start_until(&desk, &format!("{SMALL} --dt 0.001 --t-end 9000 --out a"), "a", 2);
    // A pipe that nobody reads holds up the checkpoint for ever, as a hung driver would.
    assert!(desk.program("mkfifo", "a/checkpoint.bin.partial").status().unwrap().success());
    signal(&desk, &child, "INT");
    std::thread::sleep(Duration::from_millis(300));
    assert!(child.try_wait().unwrap().is_none());
    stop(&desk, child, "INT").exits(130);
}

#[test]
fn a_graded_run_resumes_to_the_same_bytes_as_it_drops_degrees_and_condenses() {
    let desk = Desk::new();
    let words = "--case bec3d --hbar-ratio 2 --temperature 0.98,0.98,1.04 --atoms 1e4 --grading 0.3 --t-end 2 \
                 --snapshot-every 25 --checkpoint-every 7";
    desk.run(&format!("{words} --out whole")).exits(0);
    let (total, degrees) = (rows(&desk, "whole"), desk.column("whole", "harmonics"));
    assert!(degrees[0] > degrees[degrees.len() - 1]);
    let mut words = format!("{words} --out a");
    for (fifth, name) in ["KILL", "INT", "KILL", "TERM"].into_iter().enumerate() {
        let ran = stop(&desk, start_until(&desk, &words, "a", (fifth + 1) * total / 6), name);
        assert_eq!(ran.code, (name != "KILL").then_some(130), "{fifth:?}, {name:?}");
        words = format!("resume a --threads {}", fifth + 1);
    }
    desk.run(&words).exits(0);
    desk.assert_same_run("whole", "a");
    assert!(desk.bytes("whole/spectrum.csv") == desk.bytes("a/spectrum.csv"));
}

#[test]
fn two_processes_cannot_write_one_folder() {
    let desk = Desk::new();
    let child = start_until(&desk, &format!("{} --out a", long_run()), "a", 2);
    signal(&desk, &child, "STOP");
    desk.run("resume a").exits(2).says(&["in use"]);
    desk.run(&format!("{SMALL} --out a --force")).exits(2).says(&["in use"]);
    stop(&desk, child, "CONT").exits(0);
}

#[test]
fn resume_extends_a_run_and_keeps_its_earlier_end() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} --dt 0.125 --t-end 2 --out whole")).exits(0);
    desk.run(&format!("{SMALL} --dt 0.125 --t-end 1 --out a")).exits(0);
    let earlier = desk.bytes("a/final.npy");
    desk.run("resume a").exits(0).says(&["has ended"]);
    desk.run("resume a --t-end 0.5").exits(2).says(&["already at t = 1"]);
    desk.run("resume a --hbar 2").exits(2).says(&["--hbar cannot change"]);
    assert_eq!(desk.run("resume a --t-end 2 --json").exits(0).json()["t"], 2.0);
    desk.assert_same_run("whole", "a");
    assert!(desk.bytes("a/snapshots/step-00000008.npy") == earlier);

    desk.write("a/config.json", desk.text("a/config.json").replace("\"hbar\": 1.5", "\"hbar\": 1.6"));
    desk.run("resume a --t-end 3").exits(2).says(&["hbar in", "not what the checkpoint"]);
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} --dt 0.125 --t-end 2 --out whole")).exits(0);
    desk.run(&format!("{SMALL} --dt 0.125 --t-end 1 --checkpoint-every 3 --out a")).exits(0);
    let damage = |name: &str| {
        let mut bytes = desk.bytes(name);
        *bytes.iter_mut().rev().nth(99).unwrap() ^= 4;
        desk.write(name, bytes);
    };
    damage("a/checkpoint.bin");
    desk.run("resume a --t-end 2").exits(0).says(&["checkpoint.bin is damaged", "previous checkpoint", "from step 6"]);
    desk.assert_same_run("whole", "a");

    damage("a/checkpoint.bin");
    damage("a/checkpoint.previous.bin");
    desk.run("resume a --t-end 3").exits(2).says(&["no checkpoint", "--config"]);
    desk.assert_same_run("whole", "a");
}

#[test]
fn a_failed_write_exits_1_and_leaves_the_last_checkpoint_whole() {
    let desk = Desk::new();
    let words = format!("{SMALL} --dt 0.01 --t-end 1 --checkpoint-every 10");
    desk.run(&format!("{words} --out whole")).exits(0);
    // A cap on file sizes fails writes as a full disk does: first a row's, then a checkpoint's.
    desk.run_after("ulimit -f 16", &format!("{words} --out a")).exits(1).says(&["cannot write", "diagnostics.csv"]);
    assert!(desk.text("a/diagnostics.csv").ends_with('\n'));
    std::os::unix::fs::symlink("/dev/full", desk.path("a/checkpoint.bin.partial")).unwrap();
    let before = desk.bytes("a/checkpoint.bin");
    desk.run("resume a").exits(1).says(&["cannot write", "checkpoint.bin"]);
    assert!(desk.bytes("a/checkpoint.bin") == before);
    assert!(!desk.run("resume a").exits(0).stderr.contains("damaged"));
    desk.assert_same_run("whole", "a");
}

#[test]
fn resume_finishes_a_sweep() {
    let desk = Desk::new();
    let words = format!("sweep {} --param hbar --values 0.5,1,1.5", long_run());
    desk.run(&format!("{words} --out whole")).exits(0);
    let child = start_until(&desk, &format!("{words} --out a"), "a/run-002", 5);
    stop(&desk, child, "TERM").exits(130);
    assert!(!desk.run("resume a").exits(0).stderr.contains("run 1 of 3"));
    assert_eq!(desk.text("a/sweep.csv"), desk.text("whole/sweep.csv"));
    desk.assert_same_run("whole/run-002", "a/run-002");
}

#[test]
fn a_failed_allocation_exits_1_and_the_run_goes_on_on_another_device() {
    if skip_gpu() {
        return;
    }
    let desk = Desk::new();
    let words = format!("{SMALL} --dt 0.1 --t-end 0.5");
    desk.run(&format!("{words} --out whole")).exits(0);
    desk.run(&format!("{words} --backend gpu --max-buffer-mib 0.004 --out a"))
        .exits(1)
        .says(&["cannot allocate", "bne-gpu resume a"]);
    assert!(desk.path("a/checkpoint.bin").exists() && desk.json("a/summary.json")["status"] == "failed");
    desk.run("resume a --backend cpu").exits(0);
    desk.assert_same_run("whole", "a");

    assert_eq!(desk.run("resume whole --t-end 1 --backend gpu --json").exits(0).json()["precision"], "f32");
    desk.run("resume a --t-end 1").exits(0);
    assert!((1e-12..1e-5).contains(&relative_error(&desk.array("whole/final.npy"), &desk.array("a/final.npy"))));
}

/// A desk that has a copy of a fixture as the folder `old`.
fn with_fixture(name: &str) -> Desk {
    let desk = Desk::new();
    for entry in fs::read_dir(common::data(name)).unwrap().map(Result::unwrap) {
        desk.write(&format!("old/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
    }
    desk
}

#[test]
fn a_run_folder_of_format_2_opens_whole_for_each_model() {
    fixtures_open_whole(2, &[("uniform", "1", "step 1"), ("graded", "0.04ms", "step 25"), ("slab", "0.25", "step 4")]);
}

#[test]
fn a_run_folder_of_format_3_opens_whole_for_each_model() {
    let later = [("uniform", "1"), ("driven", "1"), ("graded", "0.1"), ("slab", "100"), ("trap", "1s")];
    fixtures_open_whole(3, &later.map(|(model, t_end)| (model, t_end, "from step")));
}

/// Each case is a model, a later time to resume it to, and what the command then says.
fn fixtures_open_whole(format: u32, cases: &[(&str, &str, &str)]) {
    for &(model, t_end, from) in cases {
        let desk = with_fixture(&format!("run-format-{format}-{model}"));
        let (rows, earlier) = (desk.text("old/diagnostics.csv"), desk.array("old/final.npy"));
        desk.run("report old").exits(0);
        desk.run("--config old/config.json --out again").exits(0);
        assert!(relative_error(&desk.array("again/final.npy"), &earlier) < 1e-6, "{model}");
        desk.run(&format!("resume again --t-end {t_end}")).exits(0);
        desk.run(&format!("resume old --t-end {t_end}")).exits(0).says(&[from]);
        assert!(desk.text("old/diagnostics.csv").starts_with(&rows), "{model:?}, {t_end:?}, {from:?}");
        let later = desk.array("old/final.npy");
        assert!(
            relative_error(&later, &desk.array("again/final.npy")) < 1e-6 && relative_error(&later, &earlier) > 1e-3,
            "{model:?}, {t_end:?}, {from:?}"
        );
    }
}

#[test]
fn a_run_folder_of_format_1_opens_whole() {
    let desk = with_fixture("run-format-1");
    let rows = desk.text("old/diagnostics.csv");
    desk.run("report old").exits(0);
    desk.run("--config old/config.json --t-end 1 --out fresh").exits(0);
    desk.run("resume old --t-end 1").exits(0).says(&["from step 4"]);
    assert!(desk.text("old/diagnostics.csv").starts_with(&rows));
    // That release gave the first node of an axis the velocity −L, and so prepared a slightly skew start.
    assert!(relative_error(&desk.array("old/final.npy"), &desk.array("fresh/final.npy")) < 1e-4);
    assert!(desk.bytes("old/snapshots/step-00000004.npy") == fs::read(common::data("run-format-1/final.npy")).unwrap());
}

#[test]
fn a_run_whose_radial_nodes_rise_resumes_to_the_same_bytes() {
    let desk = Desk::new();
    let words = "--case bose3d --n 40 --half-width 7 --snapshot-times 0,0.2 --backend cpu";
    desk.run(&format!("{words} --t-end 2 --out whole")).exits(0).says(&["up to 16 radial nodes"]);
    desk.run(&format!("{words} --t-end 0.2 --threads 1 --out parts")).exits(0);
    desk.run("resume parts --t-end 2").exits(0);
    desk.assert_same_run("whole", "parts");

    let nodes = |state: &str, words: &str| {
        let hbar = &desk.json("whole/config.json")["hbar"];
        let words = format!("collide {state} --half-width 7 --hbar {hbar} --backend cpu --out q.npy --json {words}");
        desk.run(&words).exits(0).json()["radial_nodes"].as_u64().unwrap()
    };
    desk.run(&format!("{words} --t-end 0 --out start").replace("0,0.2", "0")).exits(0);
    assert_eq!(nodes("start/final.npy", ""), 10);
    assert_eq!(nodes("whole/final.npy", ""), 16);
    assert_eq!(nodes("start/final.npy", "--shortcuts off"), 16);
    assert_eq!(nodes("start/final.npy", "--radial-nodes 13"), 13);
    assert_eq!(nodes("start/final.npy", "--radial-nodes 13 --shortcuts on"), 10);
}
