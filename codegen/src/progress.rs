//! Tells the user what is under way. A library call stays silent.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};

use crate::terminal;

/// Off a terminal, a line is printed this often.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: ProgressBar,
}

impl Progress {
    pub fn silent() -> Self {
        Self { bar: ProgressBar::hidden() }
    }

    /// A bar on a terminal, and an occasional line anywhere else.
    pub fn shown() -> Self {
        if !std::io::stderr().is_terminal() {
            let progress = Self::silent();
            let bar = progress.bar.downgrade();
            // With no thread to be had, there is only no progress.
            drop(std::thread::Builder::new().spawn(move || log(&bar)));
            return progress;
        }
        let style = ProgressStyle::with_template("{msg:32} [{bar:30}] {percent:>3}% {elapsed}");
        let bar = ProgressBar::new(1).with_style(style.unwrap_or(ProgressStyle::default_bar()).progress_chars("=> "));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self { bar: bar.with_finish(ProgressFinish::AndClear) }
    }

    /// Starts a stage of `steps` equal parts.
    pub fn stage(&self, name: &str, steps: usize) {
        self.bar.set_message(name.to_owned());
        self.bar.set_length(steps.max(1) as u64);
        self.bar.set_position(0);
    }

    pub fn advance(&self, steps: usize) {
        self.bar.inc(steps as u64);
    }
}

/// Prints a line now and then, however long one part takes, until the bar is gone.
fn log(bar: &WeakProgressBar) {
    loop {
        std::thread::sleep(LOG_INTERVAL);
        let Some(bar) = bar.upgrade() else { return };
        let percent = (100 * bar.position() / bar.length().unwrap_or(1)).min(100);
        terminal::note(format_args!("{}: {percent}%", bar.message()));
    }
}
