//! A cable between a new pty and a board's, through which a test can meddle.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::OFlags;
use tickrig_engine::link::Pty;

pub struct Passing {
    pub to_board: bool,
    /// The rate that the host has set.
    pub baud: u32,
    pub bytes: Vec<u8>,
}

/// Dropping it unplugs it.
pub struct Relay {
    pub path: PathBuf,
    is_plugged: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Relay {
    pub fn to(board_link: &str, mut meddle: impl FnMut(&mut Passing) + Send + 'static) -> Self {
        let Pty { master, slave, path } = Pty::open().unwrap();
        let board = File::options()
            .read(true)
            .write(true)
            .custom_flags(OFlags::NOCTTY.bits() as i32)
            .open(board_link.strip_prefix("serial:").unwrap());
        let (ends, is_plugged) = ([File::from(master), board.unwrap()], Arc::new(AtomicBool::new(true)));
        let goes_on = is_plugged.clone();
        let thread = std::thread::spawn(move || {
            while goes_on.load(Ordering::Relaxed) {
                let mut watched = ends.each_ref().map(|end| PollFd::new(end, PollFlags::IN));
                poll(&mut watched, Some(&Timespec { tv_sec: 0, tv_nsec: 10_000_000 })).unwrap();
                for from in (0..2).filter(|&from| !watched[from].revents().is_empty()) {
                    let mut buffer = [0; 1024];
                    let Ok(len) = (&ends[from]).read(&mut buffer) else { return };
                    let baud = rustix::termios::tcgetattr(&slave).unwrap().output_speed();
                    let mut passing = Passing { to_board: from == 0, baud, bytes: buffer[..len].to_vec() };
                    meddle(&mut passing);
                    (&ends[1 - from]).write_all(&passing.bytes).unwrap();
                }
            }
        });
        Self { path, is_plugged, thread: Some(thread) }
    }

    pub fn link(&self) -> String {
        format!("serial:{}", self.path.display())
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.is_plugged.store(false, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
