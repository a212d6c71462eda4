//! A CAN bus made of slcan lines: what one member sends, all others get.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Arc, Mutex};

use rustix::fs::OFlags;
use tickrig_engine::link::Pty;

/// Gives the text that the others get for a frame's line, which has no line end.
type Meddler = Box<dyn FnMut(&str) -> String + Send>;

struct Shared {
    members: Vec<File>,
    meddle: Meddler,
    log: Vec<String>,
}

#[derive(Clone)]
pub struct Hub(Arc<Mutex<Shared>>);

impl Hub {
    pub fn new(meddle: impl FnMut(&str) -> String + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(Shared { members: Vec::new(), meddle: Box::new(meddle), log: Vec::new() })))
    }

    pub fn plain() -> Self {
        Self::new(|line| format!("{line}\r"))
    }

    /// A new adapter, which never acknowledges. Gives its path.
    pub fn adapter(&self) -> String {
        let Pty { master, slave, path } = Pty::open().unwrap();
        self.join(master.into(), Some(slave.into()));
        path.display().to_string()
    }

    /// Joins the bus behind the adapter that `tickrig board --can` has printed.
    pub fn connect(&self, link: &str) {
        let mut options = File::options();
        options.read(true).write(true).custom_flags(OFlags::NOCTTY.bits() as i32);
        let mut port = options.open(link.split_once(':').unwrap().1).unwrap();
        port.write_all(b"O\r").unwrap();
        self.join(port, None);
    }

    fn join(&self, port: File, kept_open: Option<File>) {
        let mut shared = self.0.lock().unwrap();
        shared.members.push(port.try_clone().unwrap());
        let (own, hub) = (shared.members.len() - 1, self.clone());
        std::thread::spawn(move || {
            let _kept_open = kept_open;
            let lines = BufReader::new(port).split(b'\r').map_while(Result::ok);
            for line in lines.filter(|line| line.first().is_some_and(|letter| b"tTdDbB".contains(letter))) {
                let (line, shared) = (String::from_utf8(line).unwrap(), &mut *hub.0.lock().unwrap());
                let text = (shared.meddle)(&line);
                shared.log.push(line);
                for (_, member) in shared.members.iter_mut().enumerate().filter(|(at, _)| *at != own) {
                    let _ = member.write_all(text.as_bytes());
                }
            }
        });
    }

    /// Every frame that a member has sent.
    pub fn log(&self) -> Vec<String> {
        self.0.lock().unwrap().log.clone()
    }
}
