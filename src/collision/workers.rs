//! A parallel sum of fields whose bytes do not depend on the number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rayon::prelude::*;

use super::spec::OperatorSpec;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::interrupt;

/// One workspace and one partial sum for each thread.
pub(crate) struct Workers<W> {
    slots: Vec<(W, Aligned<f64>)>,
}

/// Passes the turn on even if its task fails, so that no thread waits for ever.
struct Turn<'a> {
    current: &'a AtomicUsize,
    task: usize,
}

impl Turn<'_> {
    /// Tasks are of equal size, so waits are short and spinning beats sleeping.
    fn wait(&self) {
        let mut spins = 0;
        while self.current.load(Ordering::Acquire) != self.task {
            spins += 1;
            if spins < 4000 { std::thread::yield_now() } else { std::thread::sleep(Duration::from_micros(100)) }
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.wait();
        self.current.store(self.task + 1, Ordering::Release);
    }
}

impl<W: Send> Workers<W> {
    /// As many workers as there are threads and tasks, and as memory allows. Each sums into a field
    /// of `length`.
    pub fn new(spec: &OperatorSpec, tasks: usize, length: usize, workspace: impl Fn() -> W) -> Self {
        let count = rayon::current_num_threads().min(tasks).min(spec.affordable_threads()).max(1);
        Self { slots: (0..count).map(|_| (workspace(), Aligned::new(length))).collect() }
    }

    /// Sets `total` to the sum, in task order, of what each task adds to a zeroed field.
    /// `run` must not use rayon: a stolen task would wait for the turn of the one beneath it.
    pub fn sum(
        &mut self,
        tasks: usize,
        total: &mut [f64],
        run: impl Fn(usize, &mut W, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        total.fill(0.0);
        let total = Mutex::new(total);
        let (next, current) = (AtomicUsize::new(0), AtomicUsize::new(0));
        self.slots.par_iter_mut().with_max_len(1).try_for_each(|(workspace, partial)| {
            loop {
                let task = next.fetch_add(1, Ordering::Relaxed);
                if task >= tasks {
                    return Ok(());
                }
                let turn = Turn { current: &current, task };
                interrupt::check()?;
                partial.fill(0.0);
                run(task, workspace, partial)?;
                turn.wait();
                let mut total = total.lock().unwrap_or_else(PoisonError::into_inner);
                total.iter_mut().zip(partial.iter()).for_each(|(sum, term)| *sum += term);
            }
        })
    }
}
