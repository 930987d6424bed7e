//! The targets of `bne-gpu --case bose3d --n 64`, each from a process of its own, as a user would start it.

use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

use super::{Check, Outcome, Unit, last_peak_mib_of, median};

const MAIN_COMMAND: &str = "--case bose3d --n 64";

/// f at t = 5 and v = 0 in the case `bose3d`, from a radial solver.
const CENTRAL_VALUE: f64 = 0.117826;

/// The runs on the CPU, of which the median counts.
const ROUNDS: usize = 7;

/// Linux counts a process's time in hundredths of a second.
const TICKS_IN_A_SECOND: f64 = 100.0;

/// A command that has ended.
pub struct Ended {
    pub stdout: String,
    pub seconds: f64,
    /// The time for which its threads ran, summed over them.
    busy_seconds: f64,
    pub peak_mib: f64,
}

impl Ended {
    fn json(&self) -> Outcome<Value> {
        Ok(serde_json::from_str(&self.stdout)?)
    }
}

/// The processor time of the children that have ended. Only Linux tells.
fn busy_seconds_of_children() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/stat").ok()?;
    let fields: Vec<&str> = status.rsplit_once(')')?.1.split_whitespace().collect();
    let ticks = |place: usize| fields.get(place)?.parse::<f64>().ok();
    Some((ticks(13)? + ticks(14)?) / TICKS_IN_A_SECOND)
}

/// Runs `bne-gpu` with these words, in an empty folder.
pub fn command(words: &str) -> Outcome<Ended> {
    let scratch = tempfile::tempdir()?;
    let busy_before = busy_seconds_of_children().unwrap_or(f64::NAN);
    let clock = Instant::now();
    let mut command = Command::new(env!("CARGO_BIN_EXE_bne-gpu"));
    command.args(words.split_whitespace()).current_dir(scratch.path());
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let process = child.id();
    let watcher = std::thread::spawn(move || last_peak_mib_of(process));
    let output = child.wait_with_output()?;
    let seconds = clock.elapsed().as_secs_f64();
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(Ended {
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        seconds,
        busy_seconds: busy_seconds_of_children().unwrap_or(f64::NAN) - busy_before,
        peak_mib: watcher.join().unwrap_or(f64::NAN),
    })
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

fn named(checks: Vec<(&str, f64, f64)>) -> Vec<Check> {
    checks.into_iter().map(|(name, value, target)| (format!("bose3d at 64³, {name}"), value, target)).collect()
}

pub fn on_cpu() -> Outcome<Vec<Check>> {
    let with_threads = |threads: usize| command(&format!("{MAIN_COMMAND} --backend cpu --threads {threads} --json"));
    let mut unit = Unit::new(64)?;
    let mut units = Vec::new();
    let mut speed_ups = Vec::new();
    let mut serial_shares = Vec::new();
    for _ in 0..ROUNDS {
        let before = unit.seconds()?;
        let two = with_threads(2)?;
        let transform = 0.5 * (before + unit.seconds()?);
        let one = with_threads(1)?;
        println!("two threads {:.2} s, one {:.2} s, the unit {:.2} ms", two.seconds, one.seconds, 1e3 * transform);
        units.push(two.seconds / transform);
        speed_ups.push(two.seconds / one.seconds);
        // While the run is serial, one of two threads is idle. A wait for the disk idles both, and so counts twice. The
        // microseconds for which a thread looks for work before it sleeps do not count.
        serial_shares.push((2.0 * two.seconds - two.busy_seconds) / two.busy_seconds);
    }
    let two = with_threads(2)?;
    let central = number(&two.json()?["last"]["max_f"]);
    let tasks = number(&command(&format!("bench {MAIN_COMMAND} --backend cpu --json"))?.json()?[0]["fewest_tasks"]);
    println!("the fewest tasks in an evaluation: {tasks}");
    Ok(named(vec![
        ("units", median(units), 1_200.0),
        ("two threads' time over one's", median(speed_ups), 0.56),
        ("serial share in per cent", 100.0 * median(serial_shares), 3.0),
        ("31 over the fewest tasks in an evaluation", 31.0 / tasks, 1.0),
        ("error of f(5, 0) in thousandths", 1e3 * (central / CENTRAL_VALUE - 1.0).abs(), 1.0),
        ("peak MiB", two.peak_mib, 1.25 * 143.0),
        ("peak MiB with 32 threads", with_threads(32)?.peak_mib, 300.0),
    ]))
}

/// The targets of the main command on a GPU. None depends on the speed of the adapter, so a software one will do.
pub fn on_gpu() -> Outcome<Vec<Check>> {
    let device = "--backend gpu --threads 2 --json";
    let mut unit = Unit::new(64)?;
    let before = unit.seconds()?;
    let run = command(&format!("bench {MAIN_COMMAND} {device} --precision f32"))?.json()?[0].take();
    let transform = 0.5 * (before + unit.seconds()?);
    println!("{}\n{}\nthe unit {:.2} ms", run["timings"], run["gpu_work"], 1e3 * transform);
    let parity = command(&format!("parity {MAIN_COMMAND} {device} --precision f64"))?.json()?;
    println!("Q in f64 against the CPU: {}", parity["relative_error"]);
    let mut checks = named(vec![
        ("on a GPU, units less the waits", number(&run["seconds_less_waiting"]) / transform, 280.0),
        ("buffers made", number(&run["gpu_work"]["buffers"]), 40.0),
        ("GB that the kernels move", number(&run["gpu_work"]["bytes"]) / 1e9, 18.0),
        ("Q in f64 against the CPU, over 1e-11", number(&parity["relative_error"]) / 1e-11, 1.0),
    ]);
    let evaluation = command(&format!("bench --n 64 --scheme spectral {device} --precision f32"))?.json()?;
    let kernels = evaluation[0]["kernels"].as_array().ok_or("bench gave no kernels")?;
    let bytes: f64 = kernels.iter().map(|kernel| number(&kernel["bytes"])).sum();
    checks.push(("bench --n 64, GB that the kernels move".into(), bytes / 1e9, 7.0));
    Ok(checks)
}
