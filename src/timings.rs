//! Where the wall time of a run goes, and what it asks of a GPU.
//!
//! Each thread keeps its own tally, so calls that run side by side do not mix. Work that a thread shares out counts for as
//! long as that thread waits for it.

use std::cell::RefCell;
use std::ops::AddAssign;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// The parts of a run. Time that is spent in none of them is the host's.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    SetUp,
    Device,
    Compile,
    CrossCheck,
    Operator,
    Waiting,
    Files,
}

/// Seconds of wall time. But for `waiting`, the parts add up to the whole.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Timings {
    /// From the settings to the first state.
    pub set_up: f64,
    /// Listing the adapters, and opening one.
    pub device: f64,
    /// Making pipelines.
    pub compile: f64,
    /// The host's part of the check of a GPU against the CPU.
    pub cross_check: f64,
    /// Building and evaluating Q.
    pub operator: f64,
    /// The part of `operator` in which the host waits for a GPU, in the cross-check too.
    pub waiting: f64,
    /// Steps and diagnostics.
    pub host: f64,
    /// The run's folder.
    pub files: f64,
}

impl Timings {
    pub fn total(&self) -> f64 {
        self.set_up + self.device + self.compile + self.cross_check + self.operator + self.host + self.files
    }
}

impl AddAssign for Timings {
    fn add_assign(&mut self, other: Self) {
        self.set_up += other.set_up;
        self.device += other.device;
        self.compile += other.compile;
        self.cross_check += other.cross_check;
        self.operator += other.operator;
        self.waiting += other.waiting;
        self.host += other.host;
        self.files += other.files;
    }
}

/// What has been asked of a GPU.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct GpuWork {
    /// Bytes of fields that its kernels read and wrote, as if there were no cache.
    pub bytes: f64,
    /// Bytes of uploads and downloads.
    pub transferred_bytes: u64,
    pub dispatches: usize,
    /// The buffers that were made.
    pub buffers: usize,
    /// The kernels that were compiled.
    pub pipelines: usize,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    /// By [`Part`].
    spent: [Duration; 7],
    /// The part that is running, and since when.
    running: Option<(Part, Instant)>,
    work: GpuWork,
    fewest_tasks: Option<usize>,
}

thread_local! {
    static TALLY: RefCell<Tally> = RefCell::default();
}

impl Tally {
    /// Counts the running part up to now, goes on with another, and returns the first.
    fn switch_to(&mut self, next: Option<Part>) -> Option<Part> {
        let now = Instant::now();
        let (part, since) = std::mem::replace(&mut self.running, next.map(|part| (part, now)))?;
        self.spent[part as usize] += now - since;
        Some(part)
    }

    fn up_to_now() -> Self {
        TALLY.with_borrow_mut(|tally| {
            tally.switch_to(tally.running.map(|(part, _)| part));
            *tally
        })
    }
}

/// While it lives, its thread's time counts as one part, but for any other parts within it.
pub(crate) struct Section {
    outer: Option<Part>,
}

impl Drop for Section {
    fn drop(&mut self) {
        TALLY.with_borrow_mut(|tally| tally.switch_to(self.outer));
    }
}

pub(crate) fn enter(part: Part) -> Section {
    Section { outer: TALLY.with_borrow_mut(|tally| tally.switch_to(Some(part))) }
}

/// Does some work in a [`Section`].
pub(crate) fn measure<T>(part: Part, work: impl FnOnce() -> T) -> T {
    let _section = enter(part);
    work()
}

/// Adds to this thread's count of what a GPU has done.
pub(crate) fn count(add: impl FnOnce(&mut GpuWork)) {
    TALLY.with_borrow_mut(|tally| add(&mut tally.work));
}

/// Records how many tasks of an evaluation on the CPU could have run at once.
pub(crate) fn count_tasks(tasks: usize) {
    TALLY.with_borrow_mut(|tally| {
        tally.fewest_tasks = Some(tally.fewest_tasks.map_or(tasks, |fewest| fewest.min(tasks)))
    });
}

/// The fewest that this thread has recorded since the last call.
pub(crate) fn take_fewest_tasks() -> Option<usize> {
    TALLY.with_borrow_mut(|tally| tally.fewest_tasks.take())
}

/// Tells what its thread has spent since it was started. It must be read on that thread.
#[derive(Clone, Copy)]
pub(crate) struct Stopwatch {
    start: Instant,
    before: Tally,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { start: Instant::now(), before: Tally::up_to_now() }
    }

    pub fn timings(&self) -> Timings {
        let now = Tally::up_to_now();
        let seconds = |part: Part| (now.spent[part as usize] - self.before.spent[part as usize]).as_secs_f64();
        let parts = Timings {
            set_up: seconds(Part::SetUp),
            device: seconds(Part::Device),
            compile: seconds(Part::Compile),
            cross_check: seconds(Part::CrossCheck),
            operator: seconds(Part::Operator) + seconds(Part::Waiting),
            waiting: seconds(Part::Waiting),
            host: 0.0,
            files: seconds(Part::Files),
        };
        Timings { host: (self.start.elapsed().as_secs_f64() - parts.total()).max(0.0), ..parts }
    }

    pub fn gpu_work(&self) -> GpuWork {
        let now = Tally::up_to_now().work;
        let before = self.before.work;
        GpuWork {
            bytes: now.bytes - before.bytes,
            transferred_bytes: now.transferred_bytes - before.transferred_bytes,
            dispatches: now.dispatches - before.dispatches,
            buffers: now.buffers - before.buffers,
            pipelines: now.pipelines - before.pipelines,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inner_part_counts_once_and_waiting_is_within_the_operator() {
        let pause = || std::thread::sleep(Duration::from_millis(5));
        measure(Part::Files, pause);
        let clock = Instant::now();
        let stopwatch = Stopwatch::start();
        measure(Part::CrossCheck, || {
            pause();
            measure(Part::Waiting, pause);
        });
        pause();
        let timings = stopwatch.timings();
        assert!(timings.total() <= clock.elapsed().as_secs_f64() + 1e-9, "{timings:?}");
        assert!([timings.cross_check, timings.waiting, timings.host].iter().all(|&seconds| seconds >= 5e-3));
        assert_eq!((timings.operator, timings.files), (timings.waiting, 0.0));
    }
}
