//! Tells the user what is under way. A library call stays silent.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::terminal;

/// Off a terminal, a line is printed no more often than this.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: ProgressBar,
    /// When the last line was printed, if lines are wanted.
    logged: Option<Mutex<Instant>>,
}

impl Progress {
    pub fn silent() -> Self {
        Self { bar: ProgressBar::hidden(), logged: None }
    }

    /// A bar on a terminal, and an occasional line anywhere else.
    pub fn shown() -> Self {
        if !std::io::stderr().is_terminal() {
            return Self { bar: ProgressBar::hidden(), logged: Some(Mutex::new(Instant::now())) };
        }
        let style = ProgressStyle::with_template("{msg:32} [{bar:30}] {percent:>3}% {elapsed}");
        let bar = ProgressBar::new(1).with_style(style.unwrap_or(ProgressStyle::default_bar()).progress_chars("=> "));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self { bar: bar.with_finish(ProgressFinish::AndClear), logged: None }
    }

    /// Starts a stage of `steps` equal parts.
    pub fn stage(&self, name: &str, steps: usize) {
        self.bar.set_message(name.to_owned());
        self.bar.set_length(steps.max(1) as u64);
        self.bar.set_position(0);
    }

    pub fn advance(&self, steps: usize) {
        self.bar.inc(steps as u64);
        let Some(logged) = &self.logged else { return };
        let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
        if logged.elapsed() >= LOG_INTERVAL {
            *logged = Instant::now();
            let percent = (100 * self.bar.position() / self.bar.length().unwrap_or(1)).min(100);
            terminal::note(format_args!("{}: {percent}%", self.bar.message()));
        }
    }
}
