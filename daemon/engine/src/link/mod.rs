//! Opens the byte streams that lead to boards.

mod serial;

use std::fmt;
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::{Duration, Instant};

use rustix::io::Errno;

pub use self::serial::effective_baud;
use crate::Problem;
pub use crate::os::tty::Pty;
use crate::plan::{BoardPlan, Plan};
use crate::virtual_board::{Delay, VirtualBoard};

const CONNECT_RETRY: Duration = Duration::from_millis(50);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkSpec {
    Virtual,
    Serial(PathBuf),
    /// `HOST:PORT`
    Tcp(String),
}

impl FromStr for LinkSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "virtual" => Ok(Self::Virtual),
            Some(("serial", path)) if !path.is_empty() => Ok(Self::Serial(path.into())),
            Some(("tcp", address))
                if address
                    .rsplit_once(':')
                    .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok()) =>
            {
                Ok(Self::Tcp(address.into()))
            }
            Some(("can" | "slcan", _)) => {
                Err("this version has no CAN links; use `virtual`, `serial:PATH` or `tcp:HOST:PORT`".into())
            }
            _ if text.starts_with('/') => Err(format!("a link starts with its kind; write `serial:{text}`")),
            _ => Err(format!("`{text}` is not a link; write `virtual`, `serial:PATH` or `tcp:HOST:PORT`")),
        }
    }
}

impl fmt::Display for LinkSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Virtual => write!(f, "virtual"),
            Self::Serial(path) => write!(f, "serial:{}", path.display()),
            Self::Tcp(address) => write!(f, "tcp:{address}"),
        }
    }
}

/// Each kind of link reads its own settings and ignores the rest, so that `--link` can swap kinds.
#[derive(Clone, Debug)]
pub struct LinkSettings {
    pub spec: LinkSpec,
    pub baud: Option<u32>,
    pub delay: Delay,
}

/// An open link that never blocks.
#[derive(Debug)]
pub struct Link {
    descriptor: OwnedFd,
}

/// The other end has gone.
#[derive(Clone, Copy, Debug)]
pub struct Closed;

impl Link {
    pub fn open(plan: &Plan, board: &BoardPlan) -> Result<Self, Problem> {
        let spec = &board.link.spec;
        let failed = |error: std::io::Error| {
            Problem::new(format!("cannot open {spec}: {error}"), "check the limits on open files and threads")
        };
        let descriptor = match spec {
            LinkSpec::Serial(path) => serial::open(path, &board.link)?,
            LinkSpec::Tcp(address) => connect(address, board.session.handshake_timeout)?.into(),
            LinkSpec::Virtual => {
                let virtual_board = VirtualBoard::new(&plan.model, &board.half, board.link.delay)?;
                let (host_end, board_end) = UnixStream::pair().map_err(failed)?;
                // It ends by itself when the host's end closes.
                std::thread::Builder::new()
                    .name("virtual board".into())
                    .spawn(move || virtual_board.serve(board_end.as_fd(), || {}))
                    .map_err(failed)?;
                host_end.into()
            }
        };
        rustix::io::ioctl_fionbio(&descriptor, true).map_err(|error| failed(error.into()))?;
        Ok(Self { descriptor })
    }

    /// Gives the bytes that are waiting, which may be none.
    pub fn read<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], Closed> {
        match rustix::io::read(&self.descriptor, &mut *buffer) {
            Err(Errno::AGAIN | Errno::INTR) => Ok(&[]),
            // An unplugged adapter gives empty reads for ever.
            Ok(0) | Err(_) => Err(Closed),
            Ok(len) => Ok(&buffer[..len]),
        }
    }

    /// Gives how many of the bytes were taken.
    pub fn write(&self, bytes: &[u8]) -> Result<usize, Closed> {
        match rustix::io::write(&self.descriptor, bytes) {
            Err(Errno::AGAIN | Errno::INTR) => Ok(0),
            result => result.map_err(|_| Closed),
        }
    }
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.descriptor.as_fd()
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // A pty stays exclusive while its master is open. On a socket this fails, harmlessly.
        let _ = rustix::termios::ioctl_tiocnxcl(&self.descriptor);
    }
}

/// Keeps trying for `patience`, since the board may start after the host.
fn connect(address: &str, patience: Duration) -> Result<TcpStream, Problem> {
    let failed = |error, help| Problem::new(format!("cannot connect to tcp:{address}: {error}"), help);
    let targets: Vec<_> = address.to_socket_addrs().map_err(|error| failed(error, "check the host's name"))?.collect();
    let (start, mut last_error) = (Instant::now(), std::io::ErrorKind::NotFound.into());
    for target in targets.iter().cycle() {
        let Some(left) = patience.checked_sub(start.elapsed()).filter(|left| !left.is_zero()) else { break };
        match TcpStream::connect_timeout(target, left).and_then(|stream| stream.set_nodelay(true).map(|()| stream)) {
            Ok(stream) => return Ok(stream),
            Err(error) => last_error = error,
        }
        std::thread::sleep(CONNECT_RETRY);
    }
    Err(failed(last_error, "check that the board or emulator is listening on that port"))
}
