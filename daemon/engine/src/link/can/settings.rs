use std::time::Duration;

use tickrig_bridge::wire::can::{DEFAULT_REPLY_ID, DEFAULT_REQUEST_ID};
use tickrig_can::{Bitrates, CanId, Frame, FrameKind, slcan};

use super::socket;
use crate::link::{LinkSettings, LinkSpec, serial, wire_time};

const DEFAULT_BITRATE: u32 = 500_000;
const DEFAULT_DATA_BITRATE: u32 = 2_000_000;
/// A USB adapter is polled each millisecond, and its firmware takes some time too.
const ADAPTER_LATENCY: Duration = Duration::from_millis(2);

/// As a rig file or flags give them.
#[derive(Clone, Copy, Debug, Default)]
pub struct CanOptions {
    pub request_id: Option<u32>,
    pub reply_id: Option<u32>,
    pub extended_ids: Option<bool>,
    pub fd: Option<bool>,
    pub bitrate: Option<u32>,
    pub data_bitrate: Option<u32>,
    pub adapter_latency: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
pub struct CanSettings {
    pub request_id: CanId,
    pub reply_id: CanId,
    pub is_fd: bool,
    pub bitrate: Option<u32>,
    pub data_bitrate: Option<u32>,
    pub adapter_latency: Option<Duration>,
    /// The controller has no bridge, so frames pass as they are.
    pub is_raw: bool,
}

impl CanOptions {
    /// Ids have 29 bits if that is asked for, or if one of them needs it.
    pub fn settings(&self) -> CanSettings {
        let numbers =
            [self.request_id.unwrap_or(DEFAULT_REQUEST_ID.into()), self.reply_id.unwrap_or(DEFAULT_REPLY_ID.into())];
        let is_extended = self.extended_ids == Some(true) || numbers.iter().any(|&it| CanId::new(it, false).is_none());
        let [request_id, reply_id] = numbers.map(|number| CanId { number, is_extended });
        let Self { bitrate, data_bitrate, adapter_latency, .. } = *self;
        let is_fd = self.fd.unwrap_or(false);
        CanSettings { request_id, reply_id, is_fd, bitrate, data_bitrate, adapter_latency, is_raw: false }
    }
}

impl CanSettings {
    /// A frame of the link protocol.
    pub fn frame(&self, id: CanId, data: &[u8]) -> Frame {
        let kind = if self.is_fd { FrameKind::Fd { switches_rate: true } } else { FrameKind::Classic };
        Frame::new(id, kind, data).expect("fragments fit their frames")
    }

    pub fn bitrates(&self) -> Bitrates {
        Bitrates {
            nominal: self.bitrate.unwrap_or(DEFAULT_BITRATE),
            data: self.data_bitrate.unwrap_or(DEFAULT_DATA_BITRATE),
        }
    }
}

/// What limits the speed of a CAN link.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speed {
    /// `None` on a virtual bus, unless one was given.
    pub bitrates: Option<Bitrates>,
    /// Of the serial line to an adapter.
    pub baud: Option<u32>,
    /// The longest that a frame is taken to spend between the bus and this process.
    pub adapter_latency: Duration,
}

impl Speed {
    pub fn of(link: &LinkSettings) -> Self {
        let given = link.can.bitrate.map(|_| link.can.bitrates());
        let (real, baud) = match &link.spec {
            LinkSpec::Can(name) => (socket::bitrates(name), None),
            LinkSpec::Slcan(path) => {
                (serial::is_real(path).then(|| link.can.bitrates()), serial::effective_baud(path, link.baud))
            }
            _ => return Self::default(),
        };
        // The kernel's slcan driver need not know its adapter's rate.
        let is_adapter = real.is_some() || matches!(&link.spec, LinkSpec::Can(name) if name.starts_with("slcan"));
        let usual_latency = if is_adapter { ADAPTER_LATENCY } else { Duration::ZERO };
        Self { bitrates: real.or(given), baud, adapter_latency: link.can.adapter_latency.unwrap_or(usual_latency) }
    }

    /// From the end of a frame on the bus until this process can read it.
    pub fn longest_delay(&self) -> Duration {
        self.adapter_latency + self.baud.map_or(Duration::ZERO, |baud| wire_time(slcan::LONGEST_LINE, baud))
    }

    /// On the bus with every stuff bit, and on the serial line to the adapter.
    pub fn longest_time(&self, frame: &Frame) -> Duration {
        self.bitrates.map_or(Duration::ZERO, |rates| rates.longest_time(frame))
            + self.baud.map_or(Duration::ZERO, |baud| wire_time(slcan::line_len(frame), baud))
    }
}
