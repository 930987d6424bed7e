//! Runs the library's calls on threads of their own, while the caller's thread waits without the GIL.
//!
//! The caller's thread alone speaks to Python: it hands on messages, and looks for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use super::threads::Threads;
use crate::error::{Error, Result};
use crate::interrupt::StopFlag;
use crate::messages::{LISTENER, Message};
use crate::run::local::{LocalRank, thread_count};

const POLL: Duration = Duration::from_millis(40);
/// How long an interrupted call may take to put things in order, before it is left to do so unwatched.
const GRACE: Duration = Duration::from_millis(600);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::Input(_) => PyValueError::new_err(message),
            Error::Disk { source, .. } => match source.raw_os_error() {
                Some(number) => PyOSError::new_err((number, message)),
                None => PyOSError::new_err(message),
            },
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            Error::Device(_) | Error::Diverged(_) => PyRuntimeError::new_err(message),
        }
    }
}

/// What a first Ctrl-C does, beside asking the call to stop.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnInterrupt {
    Raise,
    /// For a call that then returns what it has so far.
    Wait,
}

enum Event<T> {
    Message(Message),
    Done(Result<T>),
}

type Job<S> = Box<dyn FnOnce(&mut Option<S>) + Send>;

/// A pool of threads, one of which holds a value that never leaves it.
pub(super) struct Worker<S> {
    /// It is dropped first, which ends the threads.
    jobs: Sender<Job<S>>,
    threads: Threads,
}

impl<S: 'static> Worker<S> {
    pub fn new(threads: Option<usize>) -> Result<Self> {
        let threads = thread_count(threads, LocalRank { rank: 0, count: 1 })?;
        let (jobs, queue) = channel::<Job<S>>();
        let (pool, threads) = Threads::start(threads)?;
        pool.spawn(move || {
            let mut held = None;
            for job in queue {
                if catch_unwind(AssertUnwindSafe(|| job(&mut held))).is_err() {
                    held = None;
                }
            }
        });
        Ok(Self { jobs, threads })
    }

    /// `listener(line, done)` is given each line with `None`, and progress with the share that is done.
    pub fn call<T: Send + 'static>(
        &self,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut Option<S>) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.call_with(listener, OnInterrupt::Raise, work)
    }

    pub fn call_with<T: Send + 'static>(
        &self,
        listener: &Bound<'_, PyAny>,
        mut on_interrupt: OnInterrupt,
        work: impl FnOnce(&mut Option<S>) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        if !self.threads.are_in_this_process() {
            return Err(PyRuntimeError::new_err(
                "this object's threads stayed behind in the process that forked; make it anew in this one",
            ));
        }
        let py = listener.py();
        let flag = Arc::new(AtomicBool::new(false));
        let (sender, events) = channel();
        let stop_flag = StopFlag(Some(Arc::clone(&flag)));
        let message_sender = sender.clone();
        let events = Mutex::new(events);
        let running = self.threads.count_call(&flag);
        let _ = self.jobs.send(Box::new(move |held| {
            struct Listening;
            impl Drop for Listening {
                fn drop(&mut self) {
                    LISTENER.set(None);
                }
            }
            LISTENER.set(Some(Box::new(move |message| drop(message_sender.send(Event::Message(message))))));
            let _listening = Listening;
            let outcome = stop_flag.watch(|| work(held));
            drop(running);
            let _ = sender.send(Event::Done(outcome));
        }));
        let next = || py.detach(|| events.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(POLL));
        let raised = loop {
            let message = match next() {
                Ok(Event::Done(outcome)) => return Ok(outcome?),
                Ok(Event::Message(Message::Line(line))) => listener.call1((line, None::<f64>)).map(drop),
                Ok(Event::Message(Message::Progress { done, line })) => listener.call1((line, done)).map(drop),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "the solver met a fault of its own; please report it, with these settings",
                    ));
                }
            };
            let Err(raised) = message.and_then(|()| py.check_signals()) else { continue };
            if on_interrupt == OnInterrupt::Raise || !raised.is_instance_of::<PyKeyboardInterrupt>(py) {
                break raised;
            }
            flag.store(true, Ordering::Relaxed);
            on_interrupt = OnInterrupt::Raise;
        };
        flag.store(true, Ordering::Relaxed);
        let clock = Instant::now();
        while clock.elapsed() < GRACE && !matches!(next(), Ok(Event::Done(_)) | Err(RecvTimeoutError::Disconnected)) {}
        Err(raised)
    }

    /// As [`Worker::call`], once the value has been made.
    pub fn with<T: Send + 'static>(
        &self,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut S) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.call(listener, |held| {
            work(held.as_mut().ok_or_else(|| Error::Device("this object has failed; make it anew".into()))?)
        })
    }
}

/// One call, on a pool that ends with it.
pub(super) fn once<T: Send + 'static>(
    threads: Option<usize>,
    listener: &Bound<'_, PyAny>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    Worker::<()>::new(threads)?.call(listener, |_| work())
}
