//! A lock between all processes on the machine.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::terminal;

/// Held until it is dropped, or its process ends.
pub struct Lock {
    _file: File,
    /// Whether another process had it first.
    #[cfg_attr(not(feature = "symbolica"), expect(dead_code))]
    pub waited: bool,
}

impl Lock {
    pub fn acquire(purpose: &str) -> Result<Self> {
        // Not `TMPDIR`, which two runs on one machine may set differently.
        let shared = Some(PathBuf::from("/tmp")).filter(|shared| cfg!(unix) && shared.is_dir());
        let path = shared.unwrap_or_else(std::env::temp_dir).join(format!("koopman-codegen-{purpose}.lock"));
        let acquire = || {
            // Reading is enough to lock a file that another user made.
            let file =
                File::open(&path).or_else(|_| File::options().create(true).append(true).read(true).open(&path))?;
            let waited = match file.try_lock() {
                Ok(()) => false,
                Err(TryLockError::Error(cause)) => return Err(cause),
                Err(TryLockError::WouldBlock) => {
                    terminal::note(format_args!("waiting for another run of the generator ({purpose})"));
                    file.lock().map(|()| true)?
                }
            };
            Ok(Self { _file: file, waited })
        };
        acquire().map_err(|cause| Error::io("lock", &path, cause))
    }
}
