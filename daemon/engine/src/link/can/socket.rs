//! Linux's SocketCAN.

use std::fs;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use rustix::io::Errno;
use socketcan::id::FdFlags;
use socketcan::nl::{InterfaceDetails, Mtu};
use socketcan::{
    CanAddr, CanAnyFrame, CanDataFrame, CanFdFrame, CanFdSocket, CanInterface, EmbeddedFrame, ExtendedId, Frame as _,
    Id, Socket as _, SocketOptions, StandardId,
};
use tickrig_can::{Bitrates, CanId, Frame, FrameKind};

use super::{Device, Trouble};
use crate::Problem;
use crate::os::{devices, sockets};

/// `ARPHRD_CAN`
const CAN_HARDWARE_TYPE: &str = "280";
const IFF_ECHO: u32 = 1 << 18;
/// The kernel grants what its limit allows.
const RECEIVE_BUFFER_BYTES: usize = 4 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InterfaceInfo {
    pub name: String,
    pub is_up: bool,
    pub has_fd: bool,
    /// `None` for a virtual one, or one that has not been set up.
    pub bitrates: Option<Bitrates>,
}

pub fn list_interfaces() -> Vec<InterfaceInfo> {
    let is_can = |folder: &std::path::PathBuf| {
        fs::read_to_string(folder.join("type")).is_ok_and(|text| text.trim() == CAN_HARDWARE_TYPE)
    };
    let mut found: Vec<_> = devices::entries("/sys/class/net")
        .filter(is_can)
        .filter_map(|folder| describe(folder.file_name()?.to_str()?))
        .collect();
    found.sort_by(|one, other| one.name.cmp(&other.name));
    found
}

fn describe(name: &str) -> Option<InterfaceInfo> {
    let InterfaceDetails { is_up, mtu, can, .. } = CanInterface::open(name).ok()?.details().ok()?;
    let [nominal, data] =
        [can.bit_timing, can.data_bit_timing].map(|timing| timing.map(|it| it.bitrate).filter(|&rate| rate > 0));
    let bitrates = nominal.map(|nominal| Bitrates { nominal, data: data.unwrap_or(nominal) });
    Some(InterfaceInfo { name: name.into(), is_up, has_fd: mtu != Some(Mtu::Standard), bitrates })
}

pub(super) fn bitrates(name: &str) -> Option<Bitrates> {
    describe(name)?.bitrates
}

#[derive(Debug)]
pub struct Socket {
    socket: CanFdSocket,
    echoes: bool,
}

impl Socket {
    pub fn open(name: &str, needs_fd: bool) -> Result<Self, Problem> {
        // An index that nothing has, so that a kernel with no CAN is found out before a wrong name.
        let address = CanAddr::from_iface(name).unwrap_or(CanAddr::new(i32::MAX as u32));
        let socket = CanFdSocket::open_addr(&address)
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
            .map_err(|error| cannot_open(name, &error))?;
        let _ = socket.as_raw_socket().set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
        match describe(name) {
            Some(InterfaceInfo { is_up: false, .. }) => Err(Problem::new(
                format!("the CAN interface {name} is down"),
                format!("run `sudo ip link set {name} up type can bitrate 500000`, or for vcan just `… {name} up`"),
            )),
            Some(InterfaceInfo { has_fd: false, .. }) if needs_fd => Err(Problem::new(
                format!("the CAN interface {name} is not set up for CAN FD"),
                "take it down, and bring it up with `dbitrate 2000000 fd on`, or for vcan with `mtu 72`",
            )),
            _ => Ok(Self { socket, echoes: false }),
        }
    }

    /// Also receives error frames, and its own frames if the driver says when they have been on the bus.
    pub(super) fn for_host(self, name: &str) -> Self {
        let _ = self.socket.set_error_filter_accept_all();
        // For any other driver the kernel echoes at once, which says nothing.
        let flags = fs::read_to_string(format!("/sys/class/net/{name}/flags")).unwrap_or_default();
        let driver_echoes =
            u32::from_str_radix(flags.trim().trim_start_matches("0x"), 16).is_ok_and(|it| it & IFF_ECHO != 0);
        Self { echoes: driver_echoes && self.socket.set_recv_own_msgs(true).is_ok(), ..self }
    }
}

fn cannot_open(name: &str, error: &io::Error) -> Problem {
    match Errno::from_io_error(error) {
        Some(Errno::AFNOSUPPORT | Errno::PROTONOSUPPORT) => Problem::new(
            format!("this kernel has no CAN support, so there is no {name}"),
            "load it with `sudo modprobe can_raw`; a serial adapter needs none, with `--link slcan:PATH`",
        ),
        Some(Errno::NODEV) => {
            let names: Vec<String> = list_interfaces().into_iter().map(|interface| interface.name).collect();
            let help = if names.is_empty() {
                "this host has none; plug in the adapter, or add one with `sudo ip link add vcan0 type vcan`".into()
            } else {
                format!("this host has {}", names.join(", "))
            };
            Problem::new(format!("there is no CAN interface {name}"), help)
        }
        _ => Problem::new(format!("cannot open can:{name}: {error}"), "check that this process may use CAN sockets"),
    }
}

fn trouble(error: &io::Error) -> Trouble {
    match Errno::from_io_error(error) {
        Some(Errno::NOBUFS | Errno::AGAIN | Errno::INTR) => Trouble::Full,
        Some(Errno::NETDOWN) => Trouble::Down,
        Some(Errno::NODEV | Errno::NXIO) => Trouble::Gone,
        _ => Trouble::Adapter,
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Device for Socket {
    fn send(&mut self, frame: &Frame) -> Result<(), Trouble> {
        let CanId { number, is_extended } = frame.id;
        let id = if is_extended {
            ExtendedId::new(number).map(Id::from)
        } else {
            StandardId::new(number as u16).map(Id::from)
        };
        let written = id.and_then(|id| match frame.kind {
            FrameKind::Fd { switches_rate } => {
                let flags = if switches_rate { FdFlags::BRS } else { FdFlags::empty() };
                CanFdFrame::with_flags(id, frame.data(), flags).map(|frame| self.socket.write_frame(&frame))
            }
            _ => CanDataFrame::new(id, frame.data()).map(|frame| self.socket.write_frame(&frame)),
        });
        written.ok_or(Trouble::Adapter)?.map_err(|error| trouble(&error))
    }

    fn receive(&mut self) -> Result<Option<Frame>, Trouble> {
        let frame = match self.socket.read_frame() {
            Ok(frame) => frame,
            Err(error) if trouble(&error) == Trouble::Full => return Ok(None),
            Err(error) => return Err(trouble(&error)),
        };
        let id = CanId { number: frame.raw_id(), is_extended: frame.is_extended() };
        let converted = match &frame {
            CanAnyFrame::Normal(frame) => Frame::new(id, FrameKind::Classic, frame.data()),
            CanAnyFrame::Remote(frame) => Frame::new(id, FrameKind::Remote, &[0; 8][..frame.dlc().min(8)]),
            CanAnyFrame::Fd(frame) => Frame::new(id, FrameKind::Fd { switches_rate: frame.is_brs() }, frame.data()),
            CanAnyFrame::Error(frame) => {
                Frame::new(CanId { number: frame.error_bits(), is_extended: true }, FrameKind::Error, frame.data())
            }
        };
        converted.map(Some).ok_or(Trouble::Adapter)
    }

    fn overflows(&self) -> u64 {
        sockets::drops(self.socket.as_fd())
    }

    fn echoes(&self) -> bool {
        self.echoes
    }
}
