//! SIGINT and SIGTERM, as a flag that long loops poll.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::error::{Error, Result};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on a signal sets the flag and no longer ends the process.
pub(crate) fn catch_signals() {
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal kills the run, which the checkpoints also survive.
        let _ = signal_hook::flag::register(signal, Arc::clone(&REQUESTED));
    }
    // A file that outgrows `ulimit -f` then fails to write, as on a full disk, and does not kill.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Fails once a signal has arrived. Operators poll it, since one evaluation can outlast a
/// scheduler's grace period.
pub(crate) fn check() -> Result<()> {
    if REQUESTED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
