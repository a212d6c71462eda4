//! Terminals: pseudo ones, and what tokio-serial leaves undone on real ones.

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, OwnedFd};
use std::path::PathBuf;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

/// A raw pseudo-terminal.
#[derive(Debug)]
pub struct Pty {
    pub master: OwnedFd,
    /// Held open so that the master never sees a hang-up between two users.
    pub slave: OwnedFd,
    pub path: PathBuf,
}

impl Pty {
    pub fn open() -> io::Result<Self> {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let path = PathBuf::from(ptsname(&master, Vec::new())?.to_string_lossy().into_owned());
        let slave = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
        let mut settings = tcgetattr(&slave)?;
        settings.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &settings)?;
        Ok(Self { master, slave, path })
    }
}

#[allow(unsafe_code)]
pub fn into_descriptor(port: impl IntoRawFd) -> OwnedFd {
    // SAFETY: `into_raw_fd` gives up an open descriptor that nothing else will close.
    unsafe { OwnedFd::from_raw_fd(port.into_raw_fd()) }
}

/// Makes `target` lead to what `source` leads to, closing what it led to before.
#[allow(unsafe_code)]
pub fn redirect(target: &OwnedFd, source: &OwnedFd) -> io::Result<()> {
    // SAFETY: both descriptors are open, and `target` stays open under the same number.
    let result = unsafe { libc::dup3(source.as_raw_fd(), target.as_raw_fd(), libc::O_CLOEXEC) };
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Asks the driver not to hold received bytes back. An FTDI adapter then waits 1 ms, not 16.
/// Most other drivers have no such setting, so a refusal means nothing.
#[allow(unsafe_code)]
pub fn ask_for_low_latency(port: &OwnedFd) {
    const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;
    /// `struct serial_struct` of linux/serial.h, with room to spare for what follows `flags`.
    #[repr(C)]
    #[derive(Default)]
    struct Serial {
        before: [libc::c_int; 4],
        flags: libc::c_int,
        after: [u64; 16],
    }
    let mut serial = Serial::default();
    // SAFETY: the kernel reads and writes no more than its own struct, which is smaller.
    unsafe {
        if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, &raw mut serial) == 0 {
            serial.flags |= ASYNC_LOW_LATENCY;
            libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, &raw const serial);
        }
    }
}
