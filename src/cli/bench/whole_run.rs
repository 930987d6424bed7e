//! A whole run on each device, timed by its parts.

use std::path::Path;

use serde::Serialize;

use crate::cli::console::{self, Console};
use crate::error::{Error, Result};
use crate::gpu::shelf;
use crate::model::warnings::Warning;
use crate::output::record::Record;
use crate::output::summary::Hardware;
use crate::physics::relative_error;
use crate::run::single::{Ending, Prepared};
use crate::settings::Settings;
use crate::settings::values::Backend;
use crate::timings::{self, GpuWork, Stopwatch, Timings};
use crate::{interrupt, messages, text};

#[derive(Serialize)]
struct Measurement {
    case: String,
    #[serde(flatten)]
    hardware: Hardware,
    steps: u64,
    evaluations: Option<u64>,
    /// The wall time of the whole run.
    seconds: f64,
    /// The wall time of the whole run, less the waits for a GPU.
    seconds_less_waiting: f64,
    timings: Timings,
    gpu_work: Option<GpuWork>,
    /// The fewest tasks that could run at once in an evaluation on the CPU, for `spectral` and a quantum gas in 3D.
    fewest_tasks: Option<usize>,
    /// The largest difference from the first device's last state, relative to its peak.
    difference: Option<f64>,
    warnings: Vec<Warning>,
    #[serde(skip)]
    last_state: Vec<f64>,
}

/// Makes one run from a cold start, in a folder that is then deleted.
fn measure(settings: &Settings, case: &str) -> Result<Measurement> {
    // The folder lies where a run's would, so that its files take as long.
    let mut builder = tempfile::Builder::new();
    builder.prefix("bne-gpu-bench-");
    let folder = builder.tempdir_in(".").or_else(|_| builder.tempdir()).map_err(Error::disk(Path::new(".")))?;
    shelf::clear();
    timings::take_fewest_tasks();
    let stopwatch = Stopwatch::start();
    let prepared = Prepared::new(&Settings { out: Some(folder.path().to_owned()), ..settings.clone() }, None)?;
    let Hardware { device, precision, .. } = prepared.engine.hardware();
    messages::say(format_args!("timing {case} on {device}, in {}", text::name_of(&precision)));
    let Ending { summary, outcome } = messages::without_lines(|| prepared.start(case))?;
    outcome?;
    let timings = stopwatch.timings();
    for warning in &summary.warnings {
        messages::warn(&warning.message);
    }
    Ok(Measurement {
        case: case.to_owned(),
        gpu_work: (settings.backend == Some(Backend::Gpu)).then(|| stopwatch.gpu_work()),
        fewest_tasks: timings::take_fewest_tasks().filter(|_| settings.backend == Some(Backend::Cpu)),
        hardware: summary.hardware,
        steps: summary.steps,
        evaluations: summary.evaluations,
        seconds: timings.total(),
        seconds_less_waiting: timings.total() - timings.waiting,
        timings,
        difference: None,
        warnings: summary.warnings,
        last_state: Record::read(folder.path(), crate::run::problem)?.last.values.into_owned(),
    })
}

/// A row of the table: its label, and its cell for one device, if that has any.
type Row = (&'static str, fn(&Measurement) -> Option<String>);

fn duration(seconds: f64) -> Option<String> {
    (seconds > 0.0).then(|| text::duration(seconds))
}

const ROWS: [Row; 18] = [
    ("precision", |run| Some(text::name_of(&run.hardware.precision))),
    ("kernels", |run| run.warnings.iter().any(|warning| warning.kind == "gpu-failed").then(|| "plain".to_owned())),
    ("whole run", |run| duration(run.seconds)),
    ("set-up", |run| duration(run.timings.set_up)),
    ("opening the device", |run| duration(run.timings.device)),
    ("compiling", |run| duration(run.timings.compile)),
    ("cross-check", |run| duration(run.timings.cross_check)),
    ("operator", |run| duration(run.timings.operator)),
    ("  of which waiting for the device", |run| duration(run.timings.waiting)),
    ("steps and diagnostics", |run| duration(run.timings.host)),
    ("files", |run| duration(run.timings.files)),
    ("whole run less waiting", |run| run.gpu_work.and(duration(run.seconds_less_waiting))),
    ("evaluations", |run| Some(run.evaluations?.to_string())),
    ("moved by kernels", |run| Some(text::bytes(run.gpu_work?.bytes as u64))),
    ("uploads and downloads", |run| Some(text::bytes(run.gpu_work?.transferred_bytes))),
    ("dispatches", |run| Some(run.gpu_work?.dispatches.to_string())),
    ("buffers made", |run| Some(run.gpu_work?.buffers.to_string())),
    ("difference from the first", |run| Some(format!("{:.1e}", run.difference?))),
];

fn table(case: &str, runs: &[Measurement]) -> String {
    let header: Vec<&str> = [case].into_iter().chain(runs.iter().map(|run| run.hardware.device.as_str())).collect();
    let mut rows = Vec::new();
    for (label, cell) in ROWS.into_iter().filter(|(_, cell)| runs.iter().any(|run| cell(run).is_some())) {
        let cells = runs.iter().map(|run| cell(run).unwrap_or_else(|| "–".to_owned()));
        rows.push([label.to_owned()].into_iter().chain(cells).collect());
    }
    let mut table = console::table(&header, rows);
    if runs.iter().any(|run| run.hardware.software_adapter) {
        table += "\nThe waits for a software adapter say nothing of a GPU's speed.\n";
    }
    table
}

pub(super) fn main(settings: &Settings, case: &str, console: Console) -> Result<()> {
    interrupt::catch_signals();
    let listing = Stopwatch::start();
    let devices = super::devices(settings)?;
    let listing = listing.timings().total();
    let mut runs: Vec<Measurement> = Vec::new();
    for device in &devices {
        let mut run = measure(device, case)?;
        // The adapters are listed once for all these runs, and a run of its own would list them itself.
        if run.gpu_work.is_some() {
            run.timings.device += listing;
            run.seconds += listing;
            run.seconds_less_waiting += listing;
        }
        let first = runs.first().filter(|first| first.last_state.len() == run.last_state.len());
        run.difference = first.map(|first| relative_error(&run.last_state, &first.last_state));
        runs.push(run);
    }
    console.result(&runs, || table(case, &runs))
}
