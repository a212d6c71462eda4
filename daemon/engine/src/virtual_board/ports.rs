//! What the virtual board's bridge reads and writes.

use std::cell::Cell;
use std::io;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use tickrig_bridge::can::{FramePort, ReceivedFrame};
use tickrig_bridge::{Port, Received};

use crate::link::can::{CanSettings, Device, Trouble};

const IDLE_AFTER: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };
const SEND_TRIES: u32 = 50;
const SEND_RETRY: Duration = Duration::from_millis(1);

fn wait_for(descriptor: BorrowedFd<'_>, flags: PollFlags, on_idle: &mut impl FnMut()) -> io::Result<()> {
    while rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&descriptor, flags)], Some(&IDLE_AFTER)))? == 0 {
        on_idle();
    }
    Ok(())
}

pub struct Stream<'a> {
    pub stream: BorrowedFd<'a>,
    pub clock: &'a Cell<u32>,
    pub buffer: [u8; 4096],
    pub unread: std::ops::Range<usize>,
}

impl Stream<'_> {
    /// Waits for bytes. Says whether the stream is still open.
    pub fn fill(&mut self, on_idle: &mut impl FnMut()) -> io::Result<bool> {
        wait_for(self.stream, PollFlags::IN, on_idle)?;
        self.unread = match rustix::io::retry_on_intr(|| rustix::io::read(self.stream, &mut self.buffer)) {
            Err(Errno::CONNRESET) => 0..0,
            len => 0..len?,
        };
        Ok(!self.unread.is_empty())
    }
}

impl Port for Stream<'_> {
    type Error = io::Error;
    const STAMPED: bool = true;
    const VIRTUAL: bool = true;

    fn read(&mut self) -> io::Result<Option<Received>> {
        Ok(self.unread.next().map(|at| Received { byte: self.buffer[at], stamp: self.clock.get() }))
    }

    fn write(&mut self, mut frame: &[u8]) -> io::Result<()> {
        while !frame.is_empty() {
            frame = &frame[rustix::io::retry_on_intr(|| rustix::io::write(self.stream, frame))?..];
        }
        Ok(())
    }

    fn now(&mut self) -> u32 {
        self.clock.get()
    }
}

pub struct Node<'a, D> {
    pub device: D,
    pub settings: CanSettings,
    pub clock: &'a Cell<u32>,
}

impl<D: Device> Node<'_, D> {
    pub fn wait(&mut self, on_idle: &mut impl FnMut()) -> io::Result<()> {
        let flags =
            if self.device.flush() == Err(Trouble::Full) { PollFlags::IN | PollFlags::OUT } else { PollFlags::IN };
        wait_for(self.device.as_fd(), flags, on_idle)
    }
}

impl<D: Device> FramePort for Node<'_, D> {
    type Error = io::Error;
    const STAMPED: bool = true;
    const VIRTUAL: bool = true;

    fn is_fd(&self) -> bool {
        self.settings.is_fd
    }

    fn receive(&mut self, data: &mut [u8; 64]) -> io::Result<Option<ReceivedFrame>> {
        loop {
            match self.device.receive() {
                Ok(Some(frame)) if frame.id == self.settings.request_id && frame.has_data() => {
                    data[..frame.data().len()].copy_from_slice(frame.data());
                    return Ok(Some(ReceivedFrame { len: frame.data().len(), stamp: self.clock.get() }));
                }
                Ok(Some(_)) => {}
                Err(Trouble::Gone) => return Err(Errno::NODEV.into()),
                Ok(None) | Err(_) => return Ok(None),
            }
        }
    }

    /// Its clock stands still meanwhile, so it must give up by itself.
    fn send(&mut self, data: &[u8]) -> io::Result<bool> {
        let frame = self.settings.frame(self.settings.reply_id, data);
        (0..SEND_TRIES)
            .take_while(|_| self.device.send(&frame) == Err(Trouble::Full))
            .for_each(|_| std::thread::sleep(SEND_RETRY));
        Ok(true)
    }

    fn now(&mut self) -> u32 {
        self.clock.get()
    }
}
