//! Keeps Symbolica within its licence: one thread, and one process at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::lock::Lock;
use crate::terminal;

type Job = Box<dyn FnOnce() + Send>;

/// The system frees a dead process's lock a moment before the rest of what it held.
const HANDOVER: Duration = Duration::from_millis(200);
const STACK_BYTES: usize = 64 << 20;

/// Symbolica counts as running until its process exits, so the lock is never released.
static WORKER: Mutex<Option<(Sender<Job>, Lock)>> = Mutex::new(None);

pub fn run<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let mut worker = WORKER.lock().unwrap_or_else(PoisonError::into_inner);
    let (jobs, _) = match &mut *worker {
        Some(running) => running,
        vacant => vacant.insert(start()?),
    };
    let (reply, answer) = channel();
    let sent = jobs.send(Box::new(move || drop(reply.send(catch_unwind(AssertUnwindSafe(job))))));
    let error = match sent.ok().and_then(|()| answer.recv().ok()) {
        Some(Ok(result)) => return Ok(result),
        Some(Err(panic)) if terminal::is_failure_to_print(&*panic) => {
            Error::new("cannot write to standard output, where Symbolica must show its notice; nothing was written")
        }
        _ => Error::new("Symbolica stopped without an answer")
            .help("build without the `symbolica` feature: the code is the same"),
    };
    // After a failure its state is unknown, so every later job finds nobody listening.
    *jobs = channel().0;
    Err(error)
}

/// The notice must be seen, so if nobody reads standard output any more, that is sent where errors go.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn keep_notice_visible() {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let stdout = std::io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::OUT)];
    let has_no_reader = poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP);
    if has_no_reader {
        let _ = rustix::stdio::dup2_stdout(std::io::stderr());
    }
}

fn start() -> Result<(Sender<Job>, Lock)> {
    let lock = Lock::acquire("symbolica")?;
    if lock.waited {
        std::thread::sleep(HANDOVER);
    }
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    keep_notice_visible();
    let (jobs, queue) = channel::<Job>();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || queue.into_iter().for_each(|job| job()))
        .map_err(|cause| Error::new(format!("cannot start Symbolica's thread: {cause}")))?;
    Ok((jobs, lock))
}
