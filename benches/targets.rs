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

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use bne_gpu::{Device, Gas, Grid, OperatorSpec, Scheme, Settings, Statistics};
use fftw::array::AlignedVec;
use fftw::plan::{C2CPlan, C2CPlan64};
use fftw::types::{Flag, Sign};

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Measured {
    seconds: f64,
    units: f64,
    peak_mib: f64,
    directions: f64,
    radial_nodes: f64,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most memory that this process has held since the last call. Only Linux tells.
fn peak_mib() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    kib.unwrap_or(f64::NAN) / 1024.0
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
        let ([input, output], mut times) = (&mut self.arrays, Vec::new());
        for _ in 0..101 {
            let clock = Instant::now();
            self.plan.c2c(input, output)?;
            times.push(clock.elapsed().as_secs_f64());
        }
        Ok(median(times))
    }
}

/// The units and the peak memory of a whole run with its folder, from `key=value` words over a case.
fn whole_run(case: &str, words: &str) -> Outcome<(f64, f64)> {
    let (mut settings, mut unit, scratch) = (Settings::case(case)?, Unit::new(64)?, tempfile::tempdir()?);
    for (key, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
        settings.set(key, value)?;
    }
    settings.set("out", &scratch.path().to_string_lossy())?;
    settings.set("backend", "cpu")?;
    peak_mib();
    let (before, clock) = (unit.seconds()?, Instant::now());
    let summary = bne_gpu::run(&settings)?;
    let (seconds, peak) = (clock.elapsed().as_secs_f64(), peak_mib());
    let units = 2.0 * seconds / (before + unit.seconds()?);
    println!(
        "{case} {words}: {seconds:.2} s, {units:.0} units, {} steps, {} evaluations",
        summary["steps"], summary["evaluations"]
    );
    Ok((units, peak))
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
        let (units, peak) = whole_run("bec3d", words)?;
        checks.extend([(format!("{name}, units"), units, target), (format!("{name}, peak MiB"), peak, 512.0)]);
    }
    Ok(checks)
}

fn measure(scheme: Scheme, n: usize, rounds: usize) -> Outcome<Measured> {
    let grid = Grid::new(3, n, 8.0)?;
    let mut unit = Unit::new(n)?;
    peak_mib();
    let spec = OperatorSpec::new(grid, Gas::new(Statistics::Bose, 3.0), scheme);
    let mut operator = spec.build(&Device::cpu())?;
    let f = grid.sample(|[x, y, z]| 0.06 * (-0.5 * (x * x + y * y + z * z)).exp());
    let (mut q, mut seconds, mut ratios) = (f.clone(), Vec::new(), Vec::new());
    for _ in 0..rounds {
        let transform = unit.seconds()?;
        let clock = Instant::now();
        operator.evaluate(&f, &mut q)?;
        let elapsed = clock.elapsed().as_secs_f64();
        seconds.push(elapsed);
        ratios.push(elapsed / transform);
    }
    let (directions, radial_nodes) = (spec.directions as f64, spec.radial_nodes as f64);
    let measured =
        Measured { seconds: median(seconds), units: median(ratios), peak_mib: peak_mib(), directions, radial_nodes };
    println!(
        "{scheme:?} {n}³: {:.3} s, {:.0} units of {:.2} ms",
        measured.seconds,
        measured.units,
        1e3 * measured.seconds / measured.units
    );
    Ok(measured)
}

fn operators() -> Outcome<Vec<Check>> {
    let (spectral, frames) = (measure(Scheme::Spectral, 64, 7)?, measure(Scheme::Frames, 64, 15)?);
    let mut checks = vec![
        (
            "spectral 64³, time over 3·P·M units",
            spectral.units / (3.0 * spectral.directions * spectral.radial_nodes),
            0.6,
        ),
        ("spectral 64³, peak MiB", spectral.peak_mib, 512.0),
        ("frames 64³, units for each direction", frames.units / frames.directions, 2.0),
    ];
    if std::env::args().any(|word| word == "large") {
        // M doubles with n, so the orders are n⁴ log n and n⁴.
        for (name, scheme, small, order) in [
            ("spectral 128³, peak MiB", Scheme::Spectral, spectral, 16.0 * 7.0 / 6.0),
            ("frames 128³, peak MiB", Scheme::Frames, frames, 16.0),
        ] {
            let large = measure(scheme, 128, 1)?;
            println!("    {:.1} times the time of 64³, where its order says {order:.1}", large.seconds / small.seconds);
            checks.push((name, large.peak_mib, 4096.0));
        }
    }
    Ok(checks.into_iter().map(|(name, value, target)| (name.to_owned(), value, target)).collect())
}

fn main() -> Outcome<ExitCode> {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global()?;
    type Group = (&'static str, fn() -> Outcome<Vec<Check>>);
    let groups: [Group; 2] = [("operators", operators), ("condensation", condensation)];
    let asked = |group: &&Group| std::env::args().any(|word| word == group.0);
    let mut checks = Vec::new();
    for (_, group) in groups.iter().filter(|group| asked(group) || !groups.iter().any(|other| asked(&other))) {
        checks.extend(group()?);
    }
    let mut missed = false;
    for (name, value, target) in checks {
        let met = value <= target;
        println!("{name}: {value:.3} (target {target}){}", if met { "" } else { " MISSED" });
        missed |= !met;
    }
    Ok(ExitCode::from(u8::from(missed)))
}
