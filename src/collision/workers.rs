//! Threads that share out tasks, with results whose bytes do not depend on their number.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rayon::prelude::*;

use super::spec::OperatorSpec;
use crate::error::Result;
use crate::fft::aligned::Aligned;
use crate::fft::real::Real;
use crate::interrupt::{self, StopFlag};
use crate::physics::parallel::PIECE;
use crate::simd::zip2;

/// The threads that a plan of tasks is cut for.
const THREADS: usize = 32;
/// A task transforms at least this many nodes, or its hand-over would show.
const MIN_TASK: usize = 1 << 16;

/// The most tasks for this many jobs, which take so many transforms of a field in all. That depends on the problem alone.
/// Tasks of many jobs come in several rounds, which suits other numbers of threads too.
pub(crate) fn most_tasks(spec: &OperatorSpec, jobs: usize, transforms: usize) -> usize {
    let wanted = THREADS * (jobs / (8 * THREADS)).clamp(1, 3);
    if spec.inline { 1 } else { wanted.min(transforms * spec.grid.points() / MIN_TASK).max(1) }
}

/// Cuts a list of jobs into tasks of about equal cost, in transforms of a field.
pub(crate) fn cut(spec: &OperatorSpec, costs: &[usize]) -> Vec<Range<usize>> {
    cut_into(most_tasks(spec, costs.len(), costs.iter().sum()), costs)
}

/// Cuts a list of jobs into at most this many tasks of about equal cost.
pub(crate) fn cut_into(most: usize, costs: &[usize]) -> Vec<Range<usize>> {
    let whole: usize = costs.iter().sum();
    let within = |limit: usize| {
        let mut tasks: Vec<Range<usize>> = Vec::new();
        let mut load = 0;
        for (job, cost) in costs.iter().enumerate() {
            match tasks.last_mut().filter(|_| load + cost <= limit) {
                Some(task) => {
                    task.end = job + 1;
                    load += cost;
                }
                None => {
                    tasks.push(job..job + 1);
                    load = *cost;
                }
            }
        }
        tasks
    };
    (whole.div_ceil(most)..).map(within).find(|tasks| tasks.len() <= most).unwrap_or_default()
}

/// One workspace for each thread.
pub(crate) struct ThreadTeam<W> {
    workspaces: Vec<W>,
}

impl<W: Send> ThreadTeam<W> {
    /// The number of workspaces to make: as many as there are threads and tasks, and as memory allows.
    pub fn size(spec: &OperatorSpec, tasks: usize) -> usize {
        if spec.inline { 1 } else { rayon::current_num_threads().min(tasks).min(spec.affordable_threads()).max(1) }
    }

    pub fn new(spec: &OperatorSpec, tasks: usize, workspace: impl Fn() -> W) -> Self {
        Self::of((0..Self::size(spec, tasks)).map(|_| workspace()).collect())
    }

    /// `workspaces` must not be empty.
    pub fn of(workspaces: Vec<W>) -> Self {
        Self { workspaces }
    }

    pub fn is_alone(&self) -> bool {
        self.workspaces.len() == 1
    }

    /// Starts the tasks in their order, each on the first thread that is free.
    pub fn each<I: Send>(
        &mut self,
        tasks: impl Iterator<Item = I> + Send,
        run: impl Fn(&mut W, I) -> Result<()> + Sync,
    ) -> Result<()> {
        let tasks = Mutex::new(tasks);
        let stop_flag = StopFlag::current();
        let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = |workspace: &mut W| {
            while let Some(task) = interrupt::check().map(|()| next())? {
                run(workspace, task)?;
            }
            Ok(())
        };
        match self.workspaces.as_mut_slice() {
            [alone] => work(alone),
            all => all.par_iter_mut().with_max_len(1).try_for_each(|workspace| stop_flag.watch(|| work(workspace))),
        }
    }
}

/// A team whose tasks each add to one field.
pub(crate) struct Workers<W, T = f64> {
    team: ThreadTeam<Worker<W, T>>,
}

struct Worker<W, T> {
    workspace: W,
    /// What its present task has added.
    partial: Aligned<T>,
}

/// A stripe of the sum.
struct Stripe<'a, T> {
    /// The task whose turn it is to add to it.
    current: AtomicUsize,
    sum: Mutex<&'a mut [T]>,
}

/// Adds a task's field and clears it. It does so even if the task fails, so that no thread waits for ever.
struct Turn<'a, 'b, T: Real> {
    stripes: &'a [Stripe<'b, T>],
    task: usize,
    partial: &'a mut [T],
}

impl<T: Real> Drop for Turn<'_, '_, T> {
    fn drop(&mut self) {
        let length = self.partial.len().div_ceil(self.stripes.len());
        for (Stripe { current, sum }, partial) in self.stripes.iter().zip(self.partial.chunks_mut(length)) {
            // Tasks are of equal size, so waits are short and spinning beats sleeping.
            let mut spins = 0;
            while current.load(Ordering::Acquire) != self.task {
                spins += 1;
                if spins < 4000 { std::thread::yield_now() } else { std::thread::sleep(Duration::from_micros(100)) }
            }
            zip2(&mut sum.lock().unwrap_or_else(PoisonError::into_inner), partial, |sum, term| *sum += term);
            current.store(self.task + 1, Ordering::Release);
            partial.fill(T::default());
        }
    }
}

impl<W: Send, T: Real> Workers<W, T> {
    /// Workers for so many tasks, each of which sums into a field of `length`.
    pub fn new(spec: &OperatorSpec, tasks: usize, length: usize, workspace: impl Fn() -> W) -> Self {
        Self::with_partial_sums(spec, tasks, if tasks > 1 { length } else { 0 }, workspace)
    }

    /// At most `count` workers, for any number of tasks that each sum into a field of at most `length`.
    pub fn with_partial_sums(spec: &OperatorSpec, count: usize, length: usize, workspace: impl Fn() -> W) -> Self {
        let length = if spec.inline { 0 } else { length };
        Self { team: ThreadTeam::new(spec, count, || Worker { workspace: workspace(), partial: Aligned::new(length) }) }
    }

    /// A workspace, for the work before and after the tasks.
    pub fn first(&mut self) -> &mut W {
        &mut self.team.workspaces[0].workspace
    }

    pub fn workspaces(&mut self) -> impl Iterator<Item = &mut W> {
        self.team.workspaces.iter_mut().map(|worker| &mut worker.workspace)
    }

    /// Sets `total` to the sum, in task order, of what each task adds to a zeroed field. A task adds
    /// its stripes just behind the task before it, so that many can be adding at once.
    /// `run` must not use rayon: a stolen task would wait for the turn of the one beneath it.
    pub fn sum(
        &mut self,
        tasks: usize,
        total: &mut [T],
        run: impl Fn(usize, &mut W, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        total.fill(T::default());
        if tasks == 1 {
            return interrupt::check().and_then(|()| run(0, self.first(), total));
        }
        let values = total.len();
        let length = values.div_ceil(values.div_ceil(1 << 13).min(THREADS));
        let stripes: Vec<Stripe<'_, T>> =
            total.chunks_mut(length).map(|sum| Stripe { current: AtomicUsize::new(0), sum: Mutex::new(sum) }).collect();
        self.team.each(0..tasks, |Worker { workspace, partial }, task| {
            let turn = Turn { stripes: &stripes, task, partial: &mut partial[..values] };
            run(task, workspace, turn.partial)
        })
    }

    /// As [`Workers::sum`], for tasks that share their own passes among threads. Each workspace takes one task in a round.
    /// The threads of a task that ends early help with the others.
    pub fn sum_in_rounds(
        &mut self,
        tasks: usize,
        total: &mut [T],
        run: impl Fn(usize, &mut W, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let values = total.len();
        let stop_flag = StopFlag::current();
        let workers = &mut self.team.workspaces;
        for first in (0..tasks).step_by(workers.len()) {
            let count = workers.len().min(tasks - first);
            let round = workers[..count].par_iter_mut().with_max_len(1).enumerate();
            let outcome = round.try_for_each(|(index, Worker { workspace, partial })| {
                stop_flag.watch(|| run(first + index, workspace, &mut partial[..values]))
            });
            // This clears the partial sums, so it is done after a failure too.
            for (task, worker) in (first..).zip(&mut workers[..count]) {
                let pieces = total.par_chunks_mut(PIECE).zip(worker.partial[..values].par_chunks_mut(PIECE));
                pieces.for_each(|(sum, partial)| {
                    if task == 0 {
                        sum.copy_from_slice(partial);
                    } else {
                        zip2(sum, partial, |sum, term| *sum += term);
                    }
                    partial.fill(T::default());
                });
            }
            outcome?;
        }
        Ok(())
    }
}

/// The share of the time that this many threads are busy, when each takes the next task as it is free.
#[cfg(test)]
pub(crate) fn balance(costs: impl Iterator<Item = usize>, threads: usize) -> f64 {
    let mut loads = vec![0; threads];
    for cost in costs {
        *loads.iter_mut().min().unwrap() += cost;
    }
    loads.iter().sum::<usize>() as f64 / (threads * loads.iter().max().unwrap()) as f64
}
