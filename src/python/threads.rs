//! The module's threads, each of which is waited for.
//!
//! A thread that is still dropping a GPU device when the process exits crashes or hangs NVIDIA's driver.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

const STACK_BYTES: usize = 8 << 20;

/// A call that has not ended.
pub(super) struct Call {
    process: u32,
    stop: Arc<AtomicBool>,
    /// Each call holds its pool's count of calls.
    _count: Arc<()>,
}

/// What the interpreter must wait for before it exits.
struct Unfinished {
    calls: Vec<Weak<Call>>,
    /// The threads of pools that were dropped in the middle of a call, with their process.
    threads: Vec<(u32, JoinHandle<()>)>,
}

fn unfinished() -> MutexGuard<'static, Unfinished> {
    static UNFINISHED: Mutex<Unfinished> = Mutex::new(Unfinished { calls: Vec::new(), threads: Vec::new() });
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The threads of one pool. Dropping this waits for them.
pub(super) struct Threads {
    process: u32,
    handles: Vec<JoinHandle<()>>,
    /// It has one more owner for each call that has not ended.
    calls: Arc<()>,
}

impl Threads {
    pub fn start(count: usize) -> Result<(ThreadPool, Self)> {
        let mut handles = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|thread| {
            handles.push(std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| thread.run())?);
            Ok(())
        });
        let pool = builder.build();
        let pool =
            pool.map_err(|cause| Error::Device(format!("cannot start {count} threads: {cause}; lower threads")))?;
        Ok((pool, Self { process: std::process::id(), handles, calls: Arc::default() }))
    }

    /// Whether the pool's threads are in this process. In a forked child they are not.
    pub fn are_in_this_process(&self) -> bool {
        self.process == std::process::id()
    }

    /// Counts a call as running until the result is dropped. `stop` asks it to end.
    pub fn count_call(&self, stop: &Arc<AtomicBool>) -> Arc<Call> {
        let call = Arc::new(Call { process: self.process, stop: Arc::clone(stop), _count: Arc::clone(&self.calls) });
        let calls = &mut unfinished().calls;
        calls.retain(|call| call.strong_count() > 0);
        calls.push(Arc::downgrade(&call));
        call
    }
}

fn join(process: u32, handle: JoinHandle<()>) {
    if process == std::process::id() {
        let _ = handle.join();
    } else {
        std::mem::forget(handle);
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // An interrupted call may run on for a while, and may need the GIL, which this thread holds.
        let is_busy = Arc::strong_count(&self.calls) > 1;
        for handle in self.handles.drain(..) {
            if is_busy {
                unfinished().threads.push((self.process, handle));
            } else {
                join(self.process, handle);
            }
        }
    }
}

/// Stops every call, waits for it, and closes the devices that were kept open. The package has Python call this at exit.
#[pyfunction]
pub(super) fn finish(py: Python<'_>) {
    py.detach(|| {
        let calls = std::mem::take(&mut unfinished().calls);
        for call in calls {
            while let Some(call) = call.upgrade().filter(|call| call.process == std::process::id()) {
                call.stop.store(true, Ordering::Relaxed);
                std::thread::sleep(Duration::from_millis(5));
            }
        }
        let threads = std::mem::take(&mut unfinished().threads);
        for (process, handle) in threads {
            join(process, handle);
        }
        crate::gpu::shelf::clear();
    });
}
