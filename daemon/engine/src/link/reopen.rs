//! Finds a serial port again after it was unplugged, perhaps under another name.
//!
//! A thread of its own does the closing and opening, which can block. It puts the new port under
//! the old descriptor, so the tick thread has nothing to swap.

use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::thread::{self, Thread};

use super::{CONNECT_RETRY, LinkSettings, list_ports, serial};
use crate::os::tty;

/// What tells this port from whichever device gets its number next.
enum Anchor {
    /// A symbolic link, such as udev's, and when it was made.
    Link(PathBuf, Option<(u64, i64, i64)>),
    SerialNumber(Option<(u16, u16)>, String),
}

fn made_at(link: &Path) -> Option<(u64, i64, i64)> {
    fs::symlink_metadata(link).ok().map(|link| (link.ino(), link.ctime(), link.ctime_nsec()))
}

impl Anchor {
    fn of(path: &Path) -> Option<Self> {
        let link = |path: &Path| Self::Link(path.to_owned(), made_at(path));
        if path.is_symlink() {
            return Some(link(path));
        }
        let port = list_ports().ok()?.into_iter().find(|port| port.device == path)?;
        port.stable_path
            .as_deref()
            .map(link)
            .or(port.serial_number.map(|number| Self::SerialNumber(port.usb_id, number)))
    }

    fn reopen(&mut self, settings: &LinkSettings) -> Option<OwnedFd> {
        match self {
            // A link that was left behind could lead to anything by now.
            Self::Link(path, made) if made_at(path) == *made => None,
            Self::Link(path, made) => serial::open(path, settings).ok().inspect(|_| *made = made_at(path)),
            Self::SerialNumber(id, number) => {
                let ports = list_ports().ok()?;
                let matching: Vec<_> = ports
                    .iter()
                    .filter(|port| port.usb_id == *id && port.serial_number.as_ref() == Some(number))
                    .collect();
                if let [only] = matching[..] { serial::open(&only.device, settings).ok() } else { None }
            }
        }
    }
}

#[derive(Debug)]
pub struct Keeper {
    /// The thread ends once this has been dropped.
    is_open: Option<Arc<AtomicBool>>,
    thread: Thread,
}

impl Keeper {
    /// `None` for a port that could not be told from another.
    pub fn start(path: &Path, settings: &LinkSettings, descriptor: &Arc<OwnedFd>) -> io::Result<Option<Self>> {
        let Some(anchor) = Anchor::of(path) else { return Ok(None) };
        let is_open = Arc::new(AtomicBool::new(true));
        let (settings, flag, descriptor) = (settings.clone(), Arc::downgrade(&is_open), Arc::downgrade(descriptor));
        let thread = thread::Builder::new()
            .name("port keeper".into())
            .spawn(move || keep(anchor, &settings, &flag, &descriptor))?;
        Ok(Some(Self { is_open: Some(is_open), thread: thread.thread().clone() }))
    }

    pub fn report_lost(&self) {
        self.is_open.iter().for_each(|is_open| is_open.store(false, Ordering::Release));
        self.thread.unpark();
    }

    pub fn is_open(&self) -> bool {
        self.is_open.as_ref().is_some_and(|is_open| is_open.load(Ordering::Acquire))
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.is_open = None;
        self.thread.unpark();
    }
}

fn keep(
    mut anchor: Anchor,
    settings: &LinkSettings,
    is_open: &Weak<AtomicBool>,
    descriptor: &Weak<OwnedFd>,
) -> Option<()> {
    loop {
        while is_open.upgrade()?.load(Ordering::Acquire) {
            thread::park();
        }
        // While the dead port is held, the kernel gives the returning device another name.
        tty::redirect(&*descriptor.upgrade()?, &File::open("/dev/null").ok()?.into()).ok()?;
        tracing::warn!("{} went away; waiting for it to come back", settings.spec);
        let port = loop {
            thread::sleep(CONNECT_RETRY);
            is_open.upgrade()?;
            if let Some(port) = anchor.reopen(settings) {
                break port;
            }
        };
        rustix::io::ioctl_fionbio(&port, true).ok()?;
        tty::redirect(&*descriptor.upgrade()?, &port).ok()?;
        is_open.upgrade()?.store(true, Ordering::Release);
        tracing::info!("{} is back", settings.spec);
    }
}
