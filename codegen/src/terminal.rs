//! Writes to the two standard streams, either of which may be closed or full.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use crate::error::{Error, Result};

/// A line of results. A reader that has gone, such as `head`, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error. If that fails, there is nowhere left to say so.
pub fn note(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Whether this is how `println!` gives up, as it does inside a library that cannot print.
pub fn is_failure_to_print(panic: &dyn std::any::Any) -> bool {
    panic.downcast_ref::<String>().is_some_and(|message| message.starts_with("failed printing to std"))
}

/// For a program: leaves such a failure to be reported as an error, by whoever catches it.
pub fn silence_failures_to_print() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_failure_to_print(panic.payload()) {
            usual(panic);
        }
    }));
}
