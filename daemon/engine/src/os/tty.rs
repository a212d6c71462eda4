//! Terminals: pseudo ones, and what tokio-serial leaves undone on real ones.

use std::io;
use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd};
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
