//! MAVLink frames over TCP.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use mavlink::dialects::common::MavMessage;
use mavlink::{MavHeader, MavlinkReader};

const MAX_FRAME_BYTES: usize = mavlink::consts::MAX_FRAME_SIZE;
/// The first bytes of versions 1 and 2, each with what it adds to its payload at least.
const MARKERS: [(u8, usize); 2] = [(0xfe, 8), (0xfd, 12)];
const RETRY: Duration = Duration::from_millis(50);

pub struct Stream {
    socket: TcpStream,
    unread: Vec<u8>,
    sequence: u8,
    /// How many of the bytes received have been in no valid frame.
    pub stray_bytes: usize,
}

/// Takes the first whole, valid frame, and whatever is before it. Gives its message and its length.
///
/// A stream reader would wait for as many bytes as a damaged length asks for, and in lockstep they never come.
pub(super) fn take_message(unread: &mut Vec<u8>) -> Option<(MavMessage, usize)> {
    let frame_at = |start: usize| {
        let (_, overhead) = MARKERS.into_iter().find(|&(marker, _)| marker == unread[start])?;
        let end = start + overhead + usize::from(*unread.get(start + 1)?);
        let (_, message) = MavlinkReader::new(unread.get(start..end)?).read_any_message().ok()?;
        Some((end, (message, end - start)))
    };
    let (end, message) = (0..unread.len()).find_map(frame_at).unzip();
    unread.drain(..end.unwrap_or(unread.len().saturating_sub(MAX_FRAME_BYTES)));
    message
}

impl Stream {
    /// Keeps trying until `timeout`, so the simulator may start second.
    pub fn connect(address: SocketAddr, timeout: Duration) -> Result<Self> {
        let deadline = Instant::now() + timeout;
        let socket = loop {
            match TcpStream::connect_timeout(&address, deadline.saturating_duration_since(Instant::now()).max(RETRY)) {
                Ok(socket) => break socket,
                Err(_) if Instant::now() < deadline => std::thread::sleep(RETRY),
                Err(cause) => bail!("no simulator answered at {address} in {} s: {cause}", timeout.as_secs_f64()),
            }
        };
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(timeout))?;
        Ok(Self { socket, unread: Vec::new(), sequence: 0, stray_bytes: 0 })
    }

    pub fn send(&mut self, message: &MavMessage) -> Result<()> {
        let mut frame = Vec::new();
        mavlink::write_v2_msg(
            &mut frame,
            MavHeader { system_id: 1, component_id: 1, sequence: self.sequence },
            message,
        )?;
        self.sequence = self.sequence.wrapping_add(1);
        self.socket.write_all(&frame).context("cannot write to the simulator")
    }

    fn take(&mut self) -> Option<MavMessage> {
        let (message, length) = take_message(&mut self.unread)?;
        self.stray_bytes -= length;
        Some(message)
    }

    /// Waits until `deadline` at most; past it, takes only what has already come.
    pub fn receive(&mut self, deadline: Instant) -> Result<Option<MavMessage>> {
        let mut buffer = [0; 4096];
        loop {
            if let Some(message) = self.take() {
                return Ok(Some(message));
            }
            let wait = deadline.saturating_duration_since(Instant::now());
            self.socket.set_nonblocking(wait.is_zero())?;
            self.socket.set_read_timeout(Some(wait).filter(|wait| !wait.is_zero()))?;
            let read = self.socket.read(&mut buffer);
            self.socket.set_nonblocking(false)?;
            match read {
                Ok(0) if !wait.is_zero() => bail!("the simulator closed the connection"),
                Ok(count) => {
                    self.unread.extend(&buffer[..count]);
                    self.stray_bytes += count;
                }
                Err(cause)
                    if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                }
                Err(cause) => bail!("the connection broke: {cause}"),
            }
            if wait.is_zero() {
                return Ok(self.take());
            }
        }
    }
}
