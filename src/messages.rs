//! What the solver says while it works. It goes to stderr, unless a host program listens on this thread.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, Write};

/// What a host program is sent in the place of stderr.
#[cfg_attr(not(feature = "python"), expect(dead_code, reason = "only the Python module listens"))]
pub(crate) enum Message {
    Line(String),
    Progress {
        /// The share of the job that is done.
        done: f64,
        line: String,
    },
}

/// Receives the messages of the calls on one thread.
pub(crate) type Listener = Box<dyn Fn(Message)>;

thread_local! {
    pub(crate) static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn has_listener() -> bool {
    LISTENER.with_borrow(Option::is_some)
}

/// Hands a message to this thread's listener, if it has one.
pub(crate) fn send(message: Message) {
    LISTENER.with_borrow(|listener| {
        if let Some(listener) = listener {
            listener(message);
        }
    });
}

/// Does some work whose lines nobody is to see.
pub(crate) fn without_lines<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_MUTED.set(self.0);
        }
    }
    let _restore = Restore(IS_MUTED.replace(true));
    work()
}

/// Writes a line. A terminal that has gone away is no reason to stop a run.
pub(crate) fn say(line: impl Display) {
    if IS_MUTED.get() {
        return;
    }
    if has_listener() {
        send(Message::Line(line.to_string()));
    } else {
        let _ = writeln!(io::stderr(), "{line}");
    }
}

/// Says that a result may be wrong.
pub(crate) fn warn(message: impl Display) {
    say(format_args!("warning: {message}"));
}

/// Says something that the user may not expect, and which leaves the result sound.
pub(crate) fn note(message: impl Display) {
    say(format_args!("note: {message}"));
}
