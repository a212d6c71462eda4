//! Both ends of the serial line to an slcan adapter.

use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::io::Errno;
use rustix::termios::{QueueSelector, ioctl_tiocnxcl, tcflush};
use tickrig_can::Frame;
use tickrig_can::slcan::{self, BITRATES, DATA_BITRATES, Item, Parser};

use super::{CanSettings, Device, Trouble};
use crate::Problem;

/// Ends a line that an earlier user left open, and closes the channel so that its rate can be set.
const RESET: &str = "\rC\r";
/// Past this, answers to a host that does not read them are dropped.
const MOST_UNWRITTEN: usize = 4096;

pub(super) fn setup_commands(settings: &CanSettings) -> Result<String, Problem> {
    let rates = settings.bitrates();
    let refused = |key: &str, rate: u32, known: &[u32]| {
        let known: Vec<String> = known.iter().map(u32::to_string).collect();
        Problem::new(
            format!("an slcan adapter cannot be set to a {key} of {rate}"),
            format!("use one of {}", known.join(", ")),
        )
    };
    let nominal = BITRATES.iter().position(|&rate| rate == rates.nominal);
    let nominal = nominal.ok_or_else(|| refused("bitrate", rates.nominal, &BITRATES))?;
    if settings.is_fd && !DATA_BITRATES.contains(&rates.data) {
        return Err(refused("data_bitrate", rates.data, &DATA_BITRATES));
    }
    let data = if settings.is_fd { format!("Y{}\r", rates.data / 1_000_000) } else { String::new() };
    Ok(format!("{RESET}S{nominal}\r{data}O\r"))
}

/// Lines in and out of a port, with no blocking.
#[derive(Debug)]
struct Lines {
    port: OwnedFd,
    parser: Parser,
    buffer: [u8; 4096],
    unread: Range<usize>,
    unwritten: Vec<u8>,
}

impl Lines {
    fn new(port: OwnedFd) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&port, true)?;
        Ok(Self { port, parser: Parser::default(), buffer: [0; 4096], unread: 0..0, unwritten: Vec::new() })
    }

    fn next(&mut self) -> Result<Option<Item>, Trouble> {
        loop {
            if let Some(item) = self.unread.find_map(|at| self.parser.push(self.buffer[at])) {
                return Ok(Some(item));
            }
            self.unread = match rustix::io::read(&self.port, &mut self.buffer) {
                Err(Errno::AGAIN | Errno::INTR) => return Ok(None),
                Ok(0) | Err(_) => return Err(Trouble::Gone),
                Ok(len) => 0..len,
            };
        }
    }

    fn flush(&mut self) -> Result<(), Trouble> {
        while !self.unwritten.is_empty() {
            match rustix::io::write(&self.port, &self.unwritten) {
                Ok(0) | Err(Errno::AGAIN | Errno::INTR) => return Err(Trouble::Full),
                Err(_) => return Err(Trouble::Gone),
                Ok(len) => drop(self.unwritten.drain(..len)),
            }
        }
        Ok(())
    }

    fn send(&mut self, frame: &Frame) -> Result<(), Trouble> {
        self.flush()?;
        slcan::write_frame(frame, &mut self.unwritten);
        self.flush().or_else(|trouble| if trouble == Trouble::Full { Ok(()) } else { Err(trouble) })
    }
}

/// The host's end. It never waits for an acknowledgement: some adapters give none, and some give
/// one for a frame that they never sent.
#[derive(Debug)]
pub(super) struct Adapter {
    lines: Lines,
    /// An adapter that was idle and closed refuses each line of the reset.
    excused_refusals: usize,
}

impl Adapter {
    pub fn new(port: OwnedFd, setup: String) -> io::Result<Self> {
        // Frames from before the run must not be taken for answers.
        tcflush(&port, QueueSelector::IFlush)?;
        let lines = Lines { unwritten: setup.into(), ..Lines::new(port)? };
        Ok(Self { lines, excused_refusals: RESET.matches('\r').count() })
    }
}

impl AsFd for Adapter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.lines.port.as_fd()
    }
}

impl Device for Adapter {
    fn send(&mut self, frame: &Frame) -> Result<(), Trouble> {
        self.lines.send(frame)
    }

    fn receive(&mut self) -> Result<Option<Frame>, Trouble> {
        loop {
            match self.lines.next()? {
                None => return Ok(None),
                Some(Item::Frame(frame)) => {
                    self.excused_refusals = 0;
                    return Ok(Some(frame));
                }
                Some(Item::Refusal) if self.excused_refusals > 0 => self.excused_refusals -= 1,
                Some(Item::Refusal | Item::Garbage) => return Err(Trouble::Adapter),
                Some(Item::Other(_)) => {}
            }
        }
    }

    fn flush(&mut self) -> Result<(), Trouble> {
        self.lines.flush()
    }
}

impl Drop for Adapter {
    fn drop(&mut self) {
        self.lines.unwritten.extend_from_slice(b"C\r");
        let _ = self.lines.flush();
        // A pty stays exclusive while its master is open.
        let _ = ioctl_tiocnxcl(&self.lines.port);
    }
}

/// The adapter's own end, for a virtual board. As a real one, it passes frames only while it is open.
#[derive(Debug)]
pub struct EmulatedAdapter {
    lines: Lines,
    is_open: bool,
}

impl EmulatedAdapter {
    pub fn new(port: OwnedFd) -> io::Result<Self> {
        Ok(Self { lines: Lines::new(port)?, is_open: false })
    }
}

impl AsFd for EmulatedAdapter {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.lines.port.as_fd()
    }
}

impl Device for EmulatedAdapter {
    fn send(&mut self, frame: &Frame) -> Result<(), Trouble> {
        if self.is_open { self.lines.send(frame) } else { Ok(()) }
    }

    fn receive(&mut self) -> Result<Option<Frame>, Trouble> {
        const BELL: &[u8] = &[slcan::BELL];
        while let Some(item) = self.lines.next()? {
            let answer = match (item, self.is_open) {
                (Item::Frame(frame), true) => [b"z\r", b"Z\r"][usize::from(frame.id.is_extended)],
                (Item::Other(b'O'), false) | (Item::Other(b'C'), true) => {
                    self.is_open = !self.is_open;
                    &b"\r"[..]
                }
                (Item::Other(b'S' | b's' | b'Y'), false) => b"\r",
                _ => BELL,
            };
            if self.lines.unwritten.len() < MOST_UNWRITTEN {
                self.lines.unwritten.extend_from_slice(answer);
            }
            if let (Item::Frame(frame), true) = (item, self.is_open) {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    fn flush(&mut self) -> Result<(), Trouble> {
        self.lines.flush()
    }
}
