//! The link over a CAN bus: wrap a [`FramePort`] in [`OverCan`], and poll the bridge with that.

use core::ops::Range;

pub use embedded_can;
use embedded_can::nb::Can;
use embedded_can::{Frame, Id, StandardId};

use crate::stopwatch::Stopwatch;
use crate::wire::can::{self, Assembler};
use crate::wire::{self, Framer, Sink};
use crate::{Config, Port, Received, SetupError, Table};

/// A bus that takes no frame for this part of a second is cut, and the main loop must go on.
const PATIENCE_DIVISOR: u32 = 20;

/// A frame from the host, whose data has been put into the caller's buffer.
#[derive(Clone, Copy, Debug)]
pub struct ReceivedFrame {
    /// The length of its data.
    pub len: usize,
    /// The clock when the receive interrupt took it. Read only if [`FramePort::STAMPED`].
    pub stamp: u32,
}

/// Frames in, frames out and a clock.
pub trait FramePort {
    /// What a failed receive or send gives.
    type Error;

    /// Whether received frames carry stamps. See [`Port::STAMPED`].
    const STAMPED: bool = false;

    #[doc(hidden)]
    const VIRTUAL: bool = false;

    /// Whether it sends CAN FD frames, of up to 64 bytes.
    fn is_fd(&self) -> bool {
        false
    }

    /// The next frame with the request id, or `None` at once if none is waiting.
    fn receive(&mut self, data: &mut [u8; 64]) -> Result<Option<ReceivedFrame>, Self::Error>;

    /// Queues a frame with the reply id. Says at once whether there was room for it.
    fn send(&mut self, data: &[u8]) -> Result<bool, Self::Error>;

    /// As [`Port::now`].
    fn now(&mut self) -> u32;
}

/// The size of the buffer that [`OverCan::new`] needs for this table.
pub const fn buffer_len(table: &Table<'_>) -> usize {
    stream_len(table) + wire::frame_len(table.receive_len()) + outgoing_len(table)
}

const fn stream_len(table: &Table<'_>) -> usize {
    can::stream_len(table.receive_len())
}

const fn outgoing_len(table: &Table<'_>) -> usize {
    let control = wire::frame_len(wire::MAX_CONTROL_LEN);
    if table.reply_len() > control { table.reply_len() } else { control }
}

/// A [`Port`] that carries the bridge's messages in CAN frames.
#[derive(Debug)]
pub struct OverCan<'a, F> {
    /// The CAN controller.
    pub frames: F,
    assembler: Assembler<&'a mut [u8]>,
    /// The last message as the bridge would get it from a byte stream.
    incoming: &'a mut [u8],
    unread: Range<usize>,
    stamp: u32,
    outgoing: &'a mut [u8],
    stopwatch: Stopwatch,
    patience: u32,
}

impl<'a, F: FramePort> OverCan<'a, F> {
    /// `config` is the bridge's, and `buffer` has at least [`buffer_len`] bytes.
    pub fn new(frames: F, config: &Config<'_>, buffer: &'a mut [u8]) -> Result<Self, SetupError> {
        config.check_clock()?;
        let buffer = buffer.get_mut(..buffer_len(&config.table)).ok_or(SetupError::Memory)?;
        let (stream, rest) = buffer.split_at_mut(stream_len(&config.table));
        let (outgoing, incoming) = rest.split_at_mut(outgoing_len(&config.table));
        Ok(Self {
            frames,
            assembler: Assembler::new(stream),
            incoming,
            unread: 0..0,
            stamp: 0,
            outgoing,
            stopwatch: Stopwatch::new(config.clock_bits),
            patience: config.clock_hz / PATIENCE_DIVISOR,
        })
    }
}

impl<F: FramePort> Port for OverCan<'_, F> {
    type Error = F::Error;
    const STAMPED: bool = F::STAMPED;
    const VIRTUAL: bool = F::VIRTUAL;

    fn read(&mut self) -> Result<Option<Received>, F::Error> {
        while self.unread.is_empty() {
            let mut data = [0; can::FD_LEN];
            let Some(ReceivedFrame { len, stamp }) = self.frames.receive(&mut data)? else { return Ok(None) };
            if let Some(message) = data.get(..len).and_then(|frame| self.assembler.push(frame)) {
                (self.unread, self.stamp) = (0..Framer::frame(self.incoming, |sink| sink.put(message)).len(), stamp);
            }
        }
        Ok(self.unread.next().map(|at| Received { byte: self.incoming[at], stamp: self.stamp }))
    }

    fn write(&mut self, frame: &[u8]) -> Result<(), F::Error> {
        let Self { frames, outgoing, stopwatch, patience, .. } = self;
        let between_zeros = frame.iter().filter(|&&byte| byte != 0);
        let len = outgoing.iter_mut().zip(between_zeros).map(|(slot, &byte)| *slot = byte).count();
        let Some(message) = wire::decode_frame(&mut outgoing[..len]) else { return Ok(()) };
        let sent = can::split(message, frames.is_fd(), |data| {
            let (mut waited, mut since) = (0_u32, None);
            while !frames.send(data).map_err(Some)? {
                let now = frames.now();
                waited = waited.saturating_add(stopwatch.between(since.replace(now).unwrap_or(now), now));
                if waited > *patience {
                    return Err(None);
                }
            }
            Ok(())
        });
        // A message that was given up is as one lost on the wire: the host asks again.
        sent.err().flatten().map_or(Ok(()), Err)
    }

    fn now(&mut self) -> u32 {
        self.frames.now()
    }
}

/// A [`FramePort`] made of an `embedded-can` controller and a function that reads the clock.
///
/// It drops frames with other ids, so set the controller's filter if the bus is busy.
pub struct PolledCan<C: Can, K> {
    /// The CAN controller.
    pub can: C,
    /// Reads the clock.
    pub clock: K,
    /// The id of the host's frames.
    pub request_id: Id,
    /// The id of the board's frames.
    pub reply_id: Id,
    /// A frame that lost its mailbox to a more urgent one.
    displaced: Option<C::Frame>,
}

impl<C: Can, K> PolledCan<C, K> {
    /// With the ids that a rig has by default.
    pub fn new(can: C, clock: K) -> Self {
        let [request_id, reply_id] = [can::DEFAULT_REQUEST_ID, can::DEFAULT_REPLY_ID]
            .map(|id| Id::Standard(StandardId::new(id).unwrap_or(StandardId::MAX)));
        Self { can, clock, request_id, reply_id, displaced: None }
    }

    fn transmit(&mut self, frame: &C::Frame) -> Result<bool, C::Error> {
        match self.can.transmit(frame) {
            Ok(displaced) => {
                self.displaced = displaced;
                Ok(true)
            }
            Err(nb::Error::WouldBlock) => Ok(false),
            Err(nb::Error::Other(error)) => Err(error),
        }
    }

    /// Says whether no displaced frame is left.
    fn requeue(&mut self) -> Result<bool, C::Error> {
        if let Some(frame) = self.displaced.take()
            && !self.transmit(&frame)?
        {
            self.displaced = Some(frame);
        }
        Ok(self.displaced.is_none())
    }
}

impl<C: Can, K: FnMut() -> u32> FramePort for PolledCan<C, K> {
    type Error = C::Error;

    fn receive(&mut self, data: &mut [u8; 64]) -> Result<Option<ReceivedFrame>, C::Error> {
        self.requeue()?;
        loop {
            match self.can.receive() {
                Ok(frame) if frame.id() == self.request_id && frame.is_data_frame() => {
                    let len = data.iter_mut().zip(frame.data()).map(|(slot, &byte)| *slot = byte).count();
                    return Ok(Some(ReceivedFrame { len, stamp: 0 }));
                }
                Ok(_) => {}
                Err(nb::Error::WouldBlock) => return Ok(None),
                Err(nb::Error::Other(error)) => return Err(error),
            }
        }
    }

    fn send(&mut self, data: &[u8]) -> Result<bool, C::Error> {
        match C::Frame::new(self.reply_id, data) {
            Some(frame) if self.requeue()? => self.transmit(&frame),
            _ => Ok(false),
        }
    }

    fn now(&mut self) -> u32 {
        (self.clock)()
    }
}
