//! A stream of bytes to the firmware: a serial device, or the emulated one of a QEMU that we start.

use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

/// With `-icount`, the emulated clock advances by the same amount for every instruction.
const QEMU_FLAGS: &str = "-M mps2-an386 -display none -monitor none -serial stdio -icount shift=10,sleep=off";
const DEVICE_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Port {
    pub name: String,
    outgoing: Box<dyn Write>,
    incoming: Receiver<Vec<u8>>,
    emulator: Option<Child>,
}

impl Port {
    pub fn device(path: &str, baud: u32) -> Result<Self> {
        let device = serialport::new(path, baud).timeout(DEVICE_TIMEOUT).open();
        let device = device.with_context(|| format!("cannot open the serial device {path}"))?;
        Ok(Self::new(path, device.try_clone()?, device, None))
    }

    pub fn emulator(qemu: &Path, firmware: &Path) -> Result<Self> {
        let mut command = Command::new(qemu);
        command.args(QEMU_FLAGS.split(' ')).arg("-kernel").arg(firmware).stdin(Stdio::piped()).stdout(Stdio::piped());
        #[cfg(target_os = "linux")]
        end_with_parent(&mut command);
        let mut child = command.spawn().with_context(|| format!("cannot start {}", qemu.display()))?;
        let (reader, writer) = child.stdout.take().zip(child.stdin.take()).context("QEMU has no pipes")?;
        Ok(Self::new("QEMU", reader, writer, Some(child)))
    }

    /// A thread reads, since a pipe has no timeout.
    fn new(
        name: &str,
        mut reader: impl Read + Send + 'static,
        writer: impl Write + 'static,
        emulator: Option<Child>,
    ) -> Self {
        let (sender, incoming) = sync_channel(1024);
        std::thread::spawn(move || {
            let mut buffer = [0; 256];
            loop {
                let count = match reader.read(&mut buffer) {
                    Ok(count @ 1..) => count,
                    Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => 0,
                    _ => return,
                };
                if sender.send(buffer[..count].to_vec()).is_err() {
                    return;
                }
            }
        });
        Self { name: name.to_owned(), outgoing: Box::new(writer), incoming, emulator }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.outgoing.write_all(bytes).context("cannot write to it")
    }

    /// `None` once `deadline` has passed.
    pub fn read_until(&mut self, deadline: Instant) -> Result<Option<Vec<u8>>> {
        match deadline.checked_duration_since(Instant::now()).map(|wait| self.incoming.recv_timeout(wait)) {
            Some(Ok(bytes)) => Ok(Some(bytes)),
            Some(Err(RecvTimeoutError::Disconnected)) => bail!("the other end closed it"),
            _ => Ok(None),
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if let Some(child) = &mut self.emulator {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// Covers the case in which we are killed, and `drop` never runs.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the request must be made in the child")]
fn end_with_parent(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    use rustix::process::{Signal, set_parent_process_death_signal};
    // SAFETY: one system call, which neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(set_parent_process_death_signal(Some(Signal::KILL))?)) };
}
