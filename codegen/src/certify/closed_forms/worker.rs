//! Keeps Symbolica within its licence: one thread, and one process at a time.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::lock::Lock;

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
    let sent = jobs.send(Box::new(move || drop(reply.send(job()))));
    sent.ok().and_then(|()| answer.recv().ok()).ok_or_else(|| {
        Error::new("Symbolica stopped without an answer")
            .help("build without the `symbolica` feature: the code is the same")
    })
}

fn start() -> Result<(Sender<Job>, Lock)> {
    let lock = Lock::acquire("symbolica")?;
    if lock.waited {
        std::thread::sleep(HANDOVER);
    }
    let (jobs, queue) = channel::<Job>();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || queue.into_iter().for_each(|job| job()))
        .map_err(|cause| Error::new(format!("cannot start Symbolica's thread: {cause}")))?;
    Ok((jobs, lock))
}
