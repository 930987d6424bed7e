//! A progress bar on a terminal, and a plain line now and then elsewhere.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::messages::Message;
use crate::{messages, text};

const TICKS: f64 = 10_000.0;
const FIRST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);

pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    start: Instant,
    /// The time from the start at which the next plain line is due.
    due: Duration,
}

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("[{bar:24}] {percent:>3}%  {wide_msg}")
            .ok()
            .filter(|_| io::stderr().is_terminal() && !messages::has_listener());
        let bar = style.map(|style| ProgressBar::new(TICKS as u64).with_style(style.progress_chars("=> ")));
        Self { bar: bar.filter(|bar| !bar.is_hidden()), start: Instant::now(), due: FIRST_PAUSE }
    }

    /// `done` is the share of the job behind; `left` is the work ahead, over the work since the start.
    pub fn update(&mut self, done: f64, left: f64, position: impl Fn() -> String) {
        let elapsed = self.start.elapsed();
        let line = || format!("{}, about {} left", position(), text::duration(elapsed.as_secs_f64() * left));
        if messages::has_listener() {
            messages::send(Message::Progress { done, line: line() });
        } else if let Some(bar) = &self.bar {
            bar.set_position((done * TICKS) as u64);
            bar.set_message(line());
        } else if elapsed >= self.due {
            messages::say(format_args!("{:3.0}%      {}", 100.0 * done, line()));
            self.due = elapsed + (elapsed / 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        }
    }

    /// A line that stays, above the bar.
    pub fn say(&self, line: String) {
        match &self.bar {
            Some(bar) => bar.suspend(|| messages::say(line)),
            None => messages::say(line),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
