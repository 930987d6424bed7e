//! The speed and memory targets, as ratios within one run:
//!
//! ```text
//! cargo bench --features fftw --bench targets                  # all but the slowest
//! cargo bench --features fftw --bench targets -- large         # 128³ too
//! cargo bench --features fftw --bench targets -- condensation  # one group
//! ```
//!
//! The unit is one complex f64 transform of the same grid by FFTW, on one thread with a measured
//! plan. The operators run on two threads. Units and evaluations alternate, and the median ratio
//! counts, so that a busy moment on the machine weighs on both.

mod main_command;

use std::error::Error;
use std::f64::consts::PI;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use bne_gpu::{Device, Gas, Grid, OperatorSpec, Precision, Scheme, Settings, Simulation, Statistics};
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan64};
use fftw::types::{Flag, Sign};
use serde_json::Value;

use self::main_command::{Ended, command};

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Measured {
    seconds: f64,
    units: f64,
    peak_mib: f64,
    directions: f64,
    q: Vec<f64>,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most memory that a living process has held. Only Linux tells.
fn peak_mib_of(process: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kib: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kib / 1024.0)
}

/// The most memory that this process has held since the last call, in MiB.
fn peak_mib() -> f64 {
    let peak = peak_mib_of("self").unwrap_or(f64::NAN);
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    peak
}

/// The most memory that another process holds, in MiB. The process is watched until it ends.
fn last_peak_mib_of(process: u32) -> f64 {
    let mut peak = f64::NAN;
    while let Some(latest) = peak_mib_of(&process.to_string()) {
        peak = latest;
        std::thread::sleep(Duration::from_millis(10));
    }
    peak
}

/// FFTW's transform of an n³ grid.
struct Unit {
    plan: C2CPlan64,
    arrays: [AlignedVec<fftw::types::c64>; 2],
}

impl Unit {
    fn new(n: usize) -> Outcome<Self> {
        let mut arrays = [AlignedVec::new(n * n * n), AlignedVec::new(n * n * n)];
        arrays[0].fill(1.0.into());
        Ok(Self { plan: C2CPlan64::aligned(&[n; 3], Sign::Forward, Flag::MEASURE)?, arrays })
    }

    fn seconds(&mut self) -> Outcome<f64> {
        let [input, output] = &mut self.arrays;
        let mut times = Vec::new();
        for _ in 0..101 {
            let clock = Instant::now();
            self.plan.c2c(input, output)?;
            times.push(clock.elapsed().as_secs_f64());
        }
        Ok(median(times))
    }
}

/// Sets each of some `key=value` words.
fn set_all(settings: &mut Settings, words: &str) -> Outcome<()> {
    for (key, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
        settings.set(key, value)?;
    }
    Ok(())
}

/// The settings of a case, with some `key=value` words set over them.
fn settings(case: &str, words: &str) -> Outcome<Settings> {
    let mut settings = Settings::case(case)?;
    set_all(&mut settings, words)?;
    Ok(settings)
}

/// A whole run with its folder.
struct WholeRun {
    units: f64,
    peak_mib: f64,
    summary: Value,
}

fn whole_run(case: &str, words: &str) -> Outcome<WholeRun> {
    timed(&format!("{case} {words}"), settings(case, words)?)
}

fn timed(name: &str, mut settings: Settings) -> Outcome<WholeRun> {
    let mut unit = Unit::new(64)?;
    let scratch = tempfile::tempdir()?;
    settings.set("out", &scratch.path().to_string_lossy())?;
    settings.set("backend", "cpu")?;
    peak_mib();
    let before = unit.seconds()?;
    let clock = Instant::now();
    let summary = bne_gpu::run(&settings)?;
    let seconds = clock.elapsed().as_secs_f64();
    let peak = peak_mib();
    let units = 2.0 * seconds / (before + unit.seconds()?);
    println!(
        "{name}: {seconds:.2} s, {units:.0} units, {} steps, {} evaluations",
        summary["steps"], summary["evaluations"]
    );
    Ok(WholeRun { units, peak_mib: peak, summary })
}

/// What is measured, its value, and the most that it may be.
type Check = (String, f64, f64);

fn condensation() -> Outcome<Vec<Check>> {
    let mut checks = Vec::new();
    for (name, words, target) in [
        ("bec3d", "", 5_000.0),
        ("graded, axisymmetric", "temperature=0.75,0.75,1.5 hbar_ratio=1.5 atoms=1e6 t_end=1", 40_000.0),
        ("graded, three axes", "temperature=0.6,1,1.4 hbar_ratio=1.5 atoms=1e6 t_end=1", 300_000.0),
    ] {
        let WholeRun { units, peak_mib: peak, .. } = whole_run("bec3d", words)?;
        checks.extend([(format!("{name}, units"), units, target), (format!("{name}, peak MiB"), peak, 512.0)]);
    }
    Ok(checks)
}

/// The units and the peak memory of `optimise` on a case, which only the command offers.
fn search(case: &str) -> Outcome<[Check; 2]> {
    let mut unit = Unit::new(64)?;
    let before = unit.seconds()?;
    let Ended { stdout, seconds, peak_mib, .. } = command(&format!("optimise --threads 2 --case {case}"))?;
    println!("optimise {case}: {seconds:.1} s\n{stdout}");
    Ok([
        (format!("optimise {case}, units"), 2.0 * seconds / (before + unit.seconds()?), 60_000.0),
        (format!("optimise {case}, peak MiB"), peak_mib, 256.0),
    ])
}

fn traps() -> Outcome<Vec<Check>> {
    let mut checks = Vec::new();
    for (case, target) in [("knife", 300.0), ("evaporate", 1_500.0)] {
        let run = whole_run(case, "")?;
        checks.extend([
            (format!("{case}, units"), run.units, target),
            (format!("{case}, peak MiB"), run.peak_mib, 256.0),
        ]);
        checks.extend(search(case)?);
    }
    Ok(checks)
}

/// `cascade`, with its source times 1 + P₂(cos ϑ).
fn skewed_cascade() -> Outcome<Settings> {
    let total = 4.0 * PI * 0.15 * (2.0 * PI).sqrt() * (1.0 + 0.15 * 0.15);
    let rates = Grid::new(3, 64, 2.0)?.sample(|[x, y, z]| {
        let square = x * x + y * y + z * z;
        (-(square.sqrt() - 1.0).powi(2) / 0.045).exp() * (0.5 + 1.5 * z * z / square.max(1e-9)) / total
    });
    let mut config: Value = serde_json::from_str(include_str!("../configs/cascade.json"))?;
    config["source"] = serde_json::json!({"dim": [3], "half_width": [2], "centre": [0, 0, 0], "values": rates});
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(file.path(), config.to_string())?;
    Ok(Settings::from_file(file.path())?)
}

fn cascades() -> Outcome<Vec<Check>> {
    Ok(vec![
        ("cascade, units".into(), whole_run("cascade", "")?.units, 3_000.0),
        ("cascade with a skewed source, units".into(), timed("skewed cascade", skewed_cascade()?)?.units, 40_000.0),
    ])
}

fn flows() -> Outcome<Vec<Check>> {
    let mut checks = vec![("sod, units".to_owned(), whole_run("sod", "")?.units, 10_000.0)];
    for scale in [0.1, 1.0, 10.0, 300.0, 3000.0] {
        let mut settings = Settings::default();
        let words = "statistics=classical dim=2 scheme=frames n=24 cells=32 boundary=diffuse wall_velocity=-0.02,0.02";
        set_all(&mut settings, &format!("{words} collision_scale={scale} steady=1e-3 t_end=1e4"))?;
        let name = format!("Couette flow at c = {scale}");
        let evaluations = timed(&name, settings)?.summary["evaluations"].as_f64().unwrap_or(f64::NAN);
        checks.push((format!("{name}, evaluations"), evaluations, 1_200.0));
    }
    Ok(checks)
}

/// The mixture of `bne-gpu bench`, which has no symmetry.
fn mixture([x, y, z]: [f64; 3]) -> f64 {
    let cloud =
        |mass: f64, square: f64, spread: f64| mass * (-square / (2.0 * spread)).exp() / (2.0 * PI * spread).powf(1.5);
    cloud(0.6, (x - 1.0).powi(2) + (y - 0.3).powi(2) + (z + 0.2).powi(2), 0.6)
        + cloud(0.4, (x + 1.2).powi(2) + (y + 0.5).powi(2) + (z - 0.4).powi(2), 0.8)
}

/// The evaluations to t = 5, and the error there against steps a hundred times as exact.
fn stepping() -> Outcome<Vec<Check>> {
    let grid = Grid::new(3, 32, 8.0)?;
    let finish = |words: &str| -> Outcome<Simulation> {
        let mut simulation =
            Simulation::from_field(&settings("bose3d", words)?, &Device::cpu(), grid, grid.sample(mixture))?;
        simulation.run()?;
        Ok(simulation)
    };
    let loose = finish("")?;
    let tight = finish("stepper=ssprk3 tolerance=1e-5")?;
    let largest = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, |most: f64, value| most.max(value.abs()));
    let gap = largest(&mut loose.field().iter().zip(tight.field()).map(|(a, b)| a - b));
    Ok(vec![
        ("32³ mixture, evaluations to t = 5".into(), loose.evaluations() as f64, 36.0),
        ("32³ mixture, time error in thousandths".into(), 1e3 * gap / largest(&mut tight.field().iter().copied()), 1.0),
    ])
}

/// All of a step and its diagnostics that is not the operator.
fn host() -> Outcome<Vec<Check>> {
    let grid = Grid::new(3, 64, 8.0)?;
    let mut unit = Unit::new(64)?;
    let mut ratios = Vec::new();
    let settings = settings("bose3d", "directions=7 radial_nodes=8 tolerance=1e-6")?;
    let mut simulation = Simulation::from_field(&settings, &Device::cpu(), grid, grid.sample(mixture))?;
    for _ in 0..9 {
        let transform = unit.seconds()?;
        let before = simulation.operator_time();
        let evaluations = simulation.evaluations();
        let clock = Instant::now();
        simulation.step()?;
        std::hint::black_box(simulation.diagnostics());
        let own = clock.elapsed() + before.unwrap_or_default() - simulation.operator_time().unwrap_or_default();
        ratios.push(own.as_secs_f64() / transform / (simulation.evaluations() - evaluations) as f64);
    }
    Ok(vec![("host work at 64³, units for each evaluation".into(), median(ratios), 3.0)])
}

/// Measures a slab's step with its diagnostics. Returns its seconds, their ratio to the seconds of its evaluations of
/// Q, and the MiB that the run adds to the peak memory.
fn slab_step(words: &str) -> Outcome<[f64; 3]> {
    peak_mib();
    let before = peak_mib();
    let mut times = Vec::new();
    let mut ratios = Vec::new();
    // At the case's own stiffness, Q would be skipped.
    let mut simulation = Simulation::new(&settings("sod", &format!("collision_scale=100 {words}"))?, &Device::cpu())?;
    for _ in 0..11 {
        let earlier = simulation.operator_time().unwrap_or_default();
        let clock = Instant::now();
        simulation.step()?;
        std::hint::black_box(simulation.diagnostics());
        times.push(clock.elapsed().as_secs_f64());
        ratios.push(times[times.len() - 1] / (simulation.operator_time().unwrap_or_default() - earlier).as_secs_f64());
    }
    let measured = [median(times), median(ratios), peak_mib() - before];
    println!("sod {words}: {:.2} ms a step, {:.0} MiB", 1e3 * measured[0], measured[2]);
    Ok(measured)
}

fn transport() -> Outcome<Vec<Check>> {
    let [few, many] = [slab_step("cells=200")?, slab_step("cells=2000")?];
    let mut checks = Vec::new();
    checks.extend([
        ("ten times the cells, time".into(), many[0] / few[0], 11.0),
        ("ten times the cells, memory".into(), many[2] / few[2], 11.0),
    ]);
    for words in [
        "dim=2 n=32 scheme=frames",
        "dim=2 n=32 scheme=spectral",
        "dim=3 n=16 scheme=frames",
        "dim=3 n=16 scheme=spectral",
    ] {
        checks.push((
            format!("{words}, a step over its evaluations"),
            slab_step(&format!("{words} cells=32 symmetry=off"))?[1],
            1.3,
        ));
    }
    Ok(checks)
}

fn measure(scheme: Scheme, precision: Precision, n: usize, rounds: usize) -> Outcome<Measured> {
    let grid = Grid::new(3, n, 8.0)?;
    let mut unit = Unit::new(n)?;
    peak_mib();
    let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 3.0), scheme);
    // As a run has it.
    spec.shortcuts = true;
    let mut operator = spec.build(&Device::cpu_in(precision))?;
    let f = grid.sample(mixture);
    let mut q = f.clone();
    let mut seconds = Vec::new();
    let mut ratios = Vec::new();
    for _ in 0..rounds {
        let transform = unit.seconds()?;
        let clock = Instant::now();
        operator.evaluate(&f, &mut q)?;
        let elapsed = clock.elapsed().as_secs_f64();
        seconds.push(elapsed);
        ratios.push(elapsed / transform);
    }
    let directions = spec.directions as f64;
    let measured = Measured { seconds: median(seconds), units: median(ratios), peak_mib: peak_mib(), directions, q };
    println!(
        "{scheme:?} {n}³ in {precision:?}: {:.3} s, {:.0} units of {:.2} ms",
        measured.seconds,
        measured.units,
        1e3 * measured.seconds / measured.units
    );
    Ok(measured)
}

/// The errors of some values of Q at 64³, each over that of `spectral` with no shortcuts. The reference is `frames` with
/// 400 directions, which is good to 1e-6.
fn errors_over_whole(found: [&[f64]; 2]) -> Outcome<[f64; 2]> {
    let grid = Grid::new(3, 64, 8.0)?;
    let f = grid.sample(mixture);
    let collide = |scheme: Scheme, directions: usize| -> Outcome<Vec<f64>> {
        let mut spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 3.0), scheme);
        spec.directions = directions;
        let mut q = f.clone();
        spec.build(&Device::cpu())?.evaluate(&f, &mut q)?;
        Ok(q)
    };
    let reference = collide(Scheme::Frames, 400)?;
    let error = |q: &[f64]| q.iter().zip(&reference).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()));
    let whole = error(&collide(Scheme::Spectral, 43)?);
    Ok(found.map(|q| error(q) / whole))
}

fn operators() -> Outcome<Vec<Check>> {
    let spectral = measure(Scheme::Spectral, Precision::F64, 64, 5)?;
    let frames = measure(Scheme::Frames, Precision::F64, 64, 15)?;
    let single = [measure(Scheme::Spectral, Precision::F32, 64, 5)?, measure(Scheme::Frames, Precision::F32, 64, 15)?];
    let mut checks = vec![
        ("spectral 64³ in f64, units", spectral.units, 750.0),
        ("spectral 64³ in f32, units", single[0].units, 420.0),
        ("spectral 64³, peak MiB", spectral.peak_mib, 1.25 * 68.0),
        ("frames 64³ in f64, units for each direction", frames.units / frames.directions, 1.1),
        ("frames 64³ in f32, units for each direction", single[1].units / frames.directions, 0.65),
    ];
    if std::env::args().any(|word| word == "large") {
        // The state sets M, so the orders are n³ log n and n⁴.
        for (name, scheme, small, order, mib) in [
            ("spectral 128³, peak MiB", Scheme::Spectral, &spectral, 8.0 * 7.0 / 6.0, 450.0),
            ("frames 128³, peak MiB", Scheme::Frames, &frames, 16.0, 270.0),
        ] {
            let large = measure(scheme, Precision::F64, 128, 1)?;
            println!("    {:.1} times the time of 64³, where its order says {order:.1}", large.seconds / small.seconds);
            checks.push((name, large.peak_mib, 1.25 * mib));
        }
    }
    // This comes last, since its heap would count in a peak.
    let errors = errors_over_whole([&spectral.q, &single[0].q])?;
    checks.push(("spectral 64³ in f64, error over that with no shortcuts", errors[0], 1.05));
    checks.push(("spectral 64³ in f32, error over that with no shortcuts", errors[1], 1.05));
    Ok(checks.into_iter().map(|(name, value, target)| (name.to_owned(), value, target)).collect())
}

fn main() -> Outcome<ExitCode> {
    rayon::ThreadPoolBuilder::new().num_threads(2).use_current_thread().build_global()?;
    type Group = (&'static str, fn() -> Outcome<Vec<Check>>);
    let groups: [Group; 10] = [
        ("transport", transport),
        ("operators", operators),
        ("headline", main_command::on_cpu),
        ("gpu", main_command::on_gpu),
        ("stepping", stepping),
        ("host", host),
        ("condensation", condensation),
        ("traps", traps),
        ("cascades", cascades),
        ("flows", flows),
    ];
    let asked = |group: &&Group| std::env::args().any(|word| word == group.0);
    let chosen: Vec<&Group> =
        groups.iter().filter(|group| asked(group) || !groups.iter().any(|other| asked(&other))).collect();
    let checks = match chosen[..] {
        [(_, group)] => group()?,
        // Each group gets a process of its own, or the heap of one would count in the peak of the next.
        _ => {
            let large = std::env::args().find(|word| word == "large");
            let mut met = true;
            for (name, _) in chosen {
                met &= Command::new(std::env::current_exe()?).arg(name).args(&large).status()?.success();
            }
            return Ok(ExitCode::from(u8::from(!met)));
        }
    };
    let mut missed = false;
    for (name, value, target) in checks {
        let met = value <= target;
        println!("{name}: {value:.3} (target {target}){}", if met { "" } else { " MISSED" });
        missed |= !met;
    }
    Ok(ExitCode::from(u8::from(missed)))
}
