//! This computer as the board: `cargo run --example host vcan0` answers on that SocketCAN interface.
//! This file is yours. On a microcontroller, `controller::can::polled` takes the place of `Socket`.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::time::Instant;

use controller::Logic;
use controller::can::{CanStorage, IS_FD, REPLY_ID, REQUEST_ID};
use controller::tickrig_bridge::can::embedded_can::Id;
use controller::tickrig_bridge::can::{FramePort, ReceivedFrame};

/// In the kernel's frames, the id comes first, then the length and the flags, and the data here.
const DATA_AT: usize = 8;

fn kernel_id(id: Id) -> [u8; 4] {
    match id {
        Id::Standard(id) => u32::from(id.as_raw()).to_ne_bytes(),
        Id::Extended(id) => (id.as_raw() | libc::CAN_EFF_FLAG).to_ne_bytes(),
    }
}

fn checked(result: i32) -> io::Result<i32> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

fn open(interface: &str) -> io::Result<File> {
    let name = CString::new(interface)?;
    // SAFETY: the descriptor is new, zeros are a valid address, and each pointer comes with its size.
    unsafe {
        let mut address: libc::sockaddr_can = std::mem::zeroed();
        address.can_family = libc::AF_CAN as _;
        address.can_ifindex = libc::if_nametoindex(name.as_ptr()) as _;
        if address.can_ifindex == 0 {
            return Err(io::Error::last_os_error());
        }
        let file = File::from_raw_fd(checked(libc::socket(libc::PF_CAN, libc::SOCK_RAW, libc::CAN_RAW))?);
        let (socket, on) = (file.as_raw_fd(), 1_i32);
        checked(libc::setsockopt(socket, libc::SOL_CAN_RAW, libc::CAN_RAW_FD_FRAMES, (&raw const on).cast(), 4))?;
        checked(libc::bind(socket, (&raw const address).cast(), size_of_val(&address) as _))?;
        Ok(file)
    }
}

struct Socket {
    file: File,
    start: Instant,
    frame: [u8; libc::CANFD_MTU],
    /// When `frame` came, if the bridge has yet to take it.
    stamp: Option<u32>,
}

impl Socket {
    /// A process has no receive interrupt, so waking up stands in for one.
    fn sleep(&mut self) -> io::Result<()> {
        let len = self.file.read(&mut self.frame)?;
        self.stamp = self.frame[..len].starts_with(&kernel_id(REQUEST_ID)).then(|| self.now());
        Ok(())
    }
}

impl FramePort for Socket {
    type Error = io::Error;
    const STAMPED: bool = true;

    fn is_fd(&self) -> bool {
        IS_FD
    }

    fn receive(&mut self, data: &mut [u8; 64]) -> io::Result<Option<ReceivedFrame>> {
        data.copy_from_slice(&self.frame[DATA_AT..]);
        Ok(self.stamp.take().map(|stamp| ReceivedFrame { len: self.frame[4].into(), stamp }))
    }

    fn send(&mut self, data: &[u8]) -> io::Result<bool> {
        let (flags, size) = if IS_FD { (libc::CANFD_BRS as u8, libc::CANFD_MTU) } else { (0, libc::CAN_MTU) };
        let mut frame = [&kernel_id(REPLY_ID), &[data.len() as u8, flags, 0, 0], data].concat();
        frame.resize(size, 0);
        match self.file.write_all(&frame) {
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => Ok(false),
            sent => sent.map(|()| true),
        }
    }

    fn now(&mut self) -> u32 {
        self.start.elapsed().as_micros() as u32
    }
}

fn main() -> io::Result<()> {
    let interface = std::env::args().nth(1).ok_or_else(|| io::Error::other("name a CAN interface, such as vcan0"))?;
    let socket = Socket { file: open(&interface)?, start: Instant::now(), frame: [0; libc::CANFD_MTU], stamp: None };
    let (mut storage, mut logic) = (CanStorage::new(), Logic::new());
    let (mut bridge, mut port) = storage.bridge(socket, 1_000_000, 32).map_err(io::Error::other)?;
    println!("can:{interface}");
    loop {
        if !bridge.poll(&mut port, &mut logic)? {
            port.frames.sleep()?;
        }
    }
}
