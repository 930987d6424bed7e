//! SIGINT and SIGTERM, as a flag that long loops poll.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on a signal sets the flag and no longer ends the process, unless it is a second Ctrl-C.
pub(crate) fn catch_signals() {
    #[cfg(unix)]
    watch_for_a_second_interrupt();
    #[cfg(not(unix))]
    let _ = signal_hook::flag::register_conditional_shutdown(SIGINT, 130, Arc::clone(&REQUESTED));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal kills the run, which the checkpoints also survive.
        let _ = signal_hook::flag::register(signal, Arc::clone(&REQUESTED));
    }
    // A file that outgrows `ulimit -f` then fails to write, as on a full disk, and does not kill.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// `timeout` and launchers deliver one request twice at once, so only a later signal counts as the second.
#[cfg(unix)]
fn watch_for_a_second_interrupt() {
    use std::time::{Duration, Instant};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT]) else { return };
    let (started, has_started) = std::sync::mpsc::channel::<()>();
    let _ = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        drop(std::hint::black_box(Box::new(started)));
        let mut first = None;
        for _ in signals.forever() {
            if first.get_or_insert_with(Instant::now).elapsed() > Duration::from_millis(50) {
                // No exit handlers, since a driver's would wait for its device.
                signal_hook::low_level::exit(130);
            }
        }
    });
    // Its heap is then mapped before any check of the address space that is left.
    let _ = has_started.recv();
}

thread_local! {
    /// The flag by which a host program stops the call that this thread works for.
    static OWN: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// What stops one call, and no other in the process.
#[derive(Clone)]
pub(crate) struct StopFlag(pub Option<Arc<AtomicBool>>);

impl StopFlag {
    /// This thread's stop flag, to hand to the threads that help it.
    pub fn current() -> Self {
        Self(OWN.with_borrow(Clone::clone))
    }

    /// Runs `work` on this thread, with [`check`] watching this flag too.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Arc<AtomicBool>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                OWN.set(self.0.take());
            }
        }
        let _earlier = Restore(OWN.replace(self.0.clone()));
        work()
    }
}

/// Takes a request to stop as heard, for a job that then has its result to save. The next one stops it again.
pub(crate) fn acknowledge() {
    REQUESTED.store(false, Ordering::Relaxed);
    if let StopFlag(Some(own)) = StopFlag::current() {
        own.store(false, Ordering::Relaxed);
    }
}

/// Fails once a signal has arrived. Operators poll it, since one evaluation can outlast a
/// scheduler's grace period.
pub(crate) fn check() -> Result<()> {
    let is_set = |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed);
    if is_set(&REQUESTED) || OWN.with_borrow(|own| own.as_ref().is_some_and(is_set)) {
        Err(Error::Interrupted)
    } else {
        Ok(())
    }
}
