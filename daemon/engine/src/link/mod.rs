//! Opens the byte streams that lead to boards.

pub mod can;
mod commands;
mod ports;
mod reopen;
mod serial;

use std::fmt;
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rustix::io::Errno;

use self::can::{CanEnd, CanOptions, CanSettings};
pub use self::commands::BoardCommand;
pub use self::ports::{PortInfo, list_ports};
use self::reopen::Keeper;
pub use self::serial::{DEFAULT_BAUD, USUAL_BAUDS, latency_advice, wire_time};
use crate::Problem;
pub use crate::os::tty::Pty;
use crate::session::BusCounters;
use crate::virtual_board::{Delay, SharedDelay, VirtualBoard};

const CONNECT_RETRY: Duration = Duration::from_millis(50);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkSpec {
    Virtual,
    Serial(PathBuf),
    /// `HOST:PORT`
    Tcp(String),
    /// A SocketCAN interface.
    Can(String),
    /// A serial CAN adapter.
    Slcan(PathBuf),
}

impl LinkSpec {
    pub fn is_can(&self) -> bool {
        matches!(self, Self::Can(_) | Self::Slcan(_))
    }

    /// The serial port that it uses, if any.
    pub fn port(&self) -> Option<&Path> {
        if let Self::Serial(path) | Self::Slcan(path) = self { Some(path) } else { None }
    }

    pub fn with_port(self, change: impl FnOnce(PathBuf) -> PathBuf) -> Self {
        match self {
            Self::Serial(path) => Self::Serial(change(path)),
            Self::Slcan(path) => Self::Slcan(change(path)),
            other => other,
        }
    }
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
            Some(("slcan", path)) if !path.is_empty() => Ok(Self::Slcan(path.into())),
            Some(("can", path)) if path.contains('/') => Err(format!("for a serial adapter, write `slcan:{path}`")),
            Some(("can", name)) if !name.is_empty() => Ok(Self::Can(name.into())),
            _ if text.starts_with('/') => Err(format!("a link starts with its kind; write `serial:{text}`")),
            _ => Err(format!(
                "`{text}` is not a link; write `virtual`, `serial:PATH`, `can:INTERFACE`, `slcan:PATH` or `tcp:HOST:PORT`"
            )),
        }
    }
}

impl fmt::Display for LinkSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Virtual => write!(f, "virtual"),
            Self::Serial(path) => write!(f, "serial:{}", path.display()),
            Self::Tcp(address) => write!(f, "tcp:{address}"),
            Self::Can(name) => write!(f, "can:{name}"),
            Self::Slcan(path) => write!(f, "slcan:{}", path.display()),
        }
    }
}

/// Each kind of link reads its own settings and ignores the rest, so that `--link` can swap kinds.
#[derive(Clone, Debug)]
pub struct LinkSettings {
    pub spec: LinkSpec,
    pub baud: Option<u32>,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
    pub can: CanSettings,
    pub delay: Delay,
    /// Run in order before the link is opened.
    pub commands: Vec<BoardCommand>,
}

impl LinkSettings {
    pub fn new(spec: LinkSpec) -> Self {
        let can = CanOptions::default().settings();
        Self { spec, can, baud: None, dtr: None, rts: None, delay: Delay::default(), commands: Vec::new() }
    }

    /// The rate that limits this link, if one does.
    pub fn limiting_baud(&self) -> Option<u32> {
        if let LinkSpec::Serial(path) = &self.spec { serial::effective_baud(path, self.baud) } else { None }
    }
}

/// An open link that never blocks.
#[derive(Debug)]
pub struct Link {
    descriptor: Arc<OwnedFd>,
    /// For a port that can be found again after it has gone away.
    keeper: Option<Keeper>,
    /// Has an effect only on a virtual board.
    pub(crate) delay: SharedDelay,
    virtual_board: Option<JoinHandle<std::io::Result<()>>>,
    pub(crate) can: Option<CanEnd>,
}

/// The other end has gone.
#[derive(Clone, Copy, Debug)]
pub struct Closed;

impl Link {
    /// Waits up to `patience` for a board that is starting. `virtual_board` is called for a virtual link.
    pub fn open(
        settings: &LinkSettings,
        patience: Duration,
        virtual_board: impl FnOnce() -> Result<VirtualBoard, Problem>,
    ) -> Result<Self, Problem> {
        let spec = &settings.spec;
        let failed = |error| cannot_open(spec, error);
        if spec.is_can() {
            return Ok(Self::open_on_one_bus(&[settings], patience)?.remove(0));
        } else if *spec != LinkSpec::Virtual {
            settings.commands.iter().try_for_each(|command| command.run(spec))?;
        }
        let (mut delay, mut thread) = (SharedDelay::default(), None);
        let descriptor = Arc::new(match spec {
            // A board that has just been flashed or reset may need a moment to show up on USB.
            LinkSpec::Serial(path) if !settings.commands.is_empty() => {
                retry(patience, |_| serial::open(path, settings))?
            }
            LinkSpec::Serial(path) => serial::open(path, settings)?,
            LinkSpec::Tcp(address) => connect(address, patience)?.into(),
            LinkSpec::Can(_) | LinkSpec::Slcan(_) => unreachable!("a bus is opened above"),
            LinkSpec::Virtual => {
                let (board, (host_end, board_end)) = (virtual_board()?, UnixStream::pair().map_err(failed)?);
                delay = board.delay.clone();
                // It ends by itself when the host's end closes.
                let serve = move || board.serve(board_end.as_fd(), || {});
                thread = Some(std::thread::Builder::new().name("virtual board".into()).spawn(serve).map_err(failed)?);
                host_end.into()
            }
        });
        rustix::io::ioctl_fionbio(&descriptor, true).map_err(|error| failed(error.into()))?;
        let keeper = if let LinkSpec::Serial(path) = spec {
            Keeper::start(path, settings, &descriptor).map_err(failed)?
        } else {
            None
        };
        Ok(Self { descriptor, keeper, delay, virtual_board: thread, can: None })
    }

    /// All of `boards` have the same CAN link.
    pub(crate) fn open_on_one_bus(boards: &[&LinkSettings], patience: Duration) -> Result<Vec<Self>, Problem> {
        can::open(boards, patience)
    }

    /// A real-time tick thread would gain nothing while its bytes wait for an ordinary one.
    pub(crate) fn raise_priority(&self) {
        self.virtual_board.iter().for_each(crate::os::scheduling::raise_priority_of);
        self.can.iter().for_each(|can| can.bus.raise_priority());
    }

    pub fn bus_counters(&self) -> Option<BusCounters> {
        self.can.as_ref().map(|can| can.bus.counters())
    }

    /// Lets go of a link that has closed. Says whether it will be looked for again.
    pub fn release(&self) -> bool {
        self.keeper.as_ref().inspect(|keeper| keeper.report_lost()).is_some()
    }

    /// Whether a link that was released has been opened again.
    pub fn is_back(&self) -> bool {
        self.keeper.as_ref().is_some_and(Keeper::is_open)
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

fn cannot_open(spec: &LinkSpec, error: std::io::Error) -> Problem {
    Problem::new(format!("cannot open {spec}: {error}"), "check the limits on open files and threads")
}

/// Calls `attempt`, with the time that is left, until it succeeds or `patience` has run out.
fn retry<T, E>(patience: Duration, mut attempt: impl FnMut(Duration) -> Result<T, E>) -> Result<T, E> {
    let start = Instant::now();
    loop {
        match attempt(patience.saturating_sub(start.elapsed()).max(CONNECT_RETRY)) {
            Err(_) if start.elapsed() < patience => std::thread::sleep(CONNECT_RETRY),
            result => return result,
        }
    }
}

/// Keeps trying for `patience`, since the board may start after the host.
fn connect(address: &str, patience: Duration) -> Result<TcpStream, Problem> {
    let failed = |error, help| Problem::new(format!("cannot connect to tcp:{address}: {error}"), help);
    let targets: Vec<_> = address.to_socket_addrs().map_err(|error| failed(error, "check the host's name"))?.collect();
    let mut targets = targets.iter().cycle();
    let stream =
        retry(patience, |left| TcpStream::connect_timeout(targets.next().ok_or(std::io::ErrorKind::NotFound)?, left));
    let stream = stream.and_then(|stream| stream.set_nodelay(true).map(|()| stream));
    stream.map_err(|error| failed(error, "check that the board or emulator is listening on that port"))
}
