//! What a bus's thread does: it moves frames, bounds their times, and counts what goes wrong.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tickrig_bridge::wire::can::{self, Assembler};
use tickrig_bridge::wire::{self, Framer, Sink};
use tickrig_can::{Frame, FrameKind};

use super::bus::{Shared, Sighted};
use super::settings::Speed;
use super::{CanSettings, Device, Trouble};
use crate::duration::nanos;
use crate::free_running::{Passage, Sighting};
use crate::os::scheduling;
use crate::session::BusCounters;
use crate::session::MAX_FRAME_LEN;

/// No descriptor says when a full queue has room. And a frame is known to have come only after
/// the last look that found none, so this is also how sharp a latency's lower bound is.
const LOOK_EVERY: Timespec = Timespec { tv_sec: 0, tv_nsec: 250_000 };
/// A bus that takes no frame for this long is dead, and what waits for it would only go stale.
const DEAD_AFTER: Duration = Duration::from_millis(100);
/// So that a flood cannot keep the thread from sending.
const MOST_RECEIVED_AT_ONCE: usize = 256;
const MOST_QUEUED: usize = 1024;
// From linux/can/error.h.
const ERROR_NO_ACK: u32 = 0x20;
const ERROR_BUS_OFF: u32 = 0x40;

/// One board's byte stream.
pub(super) struct Endpoint {
    stream: UnixStream,
    settings: CanSettings,
    /// The host's bytes since the last zero.
    open: Vec<u8>,
    assembler: Assembler<Vec<u8>>,
}

impl Endpoint {
    pub fn new(stream: UnixStream, settings: CanSettings) -> Self {
        let assembler = Assembler::new(vec![0; can::stream_len(wire::MAX_MESSAGE_LEN)]);
        Self { stream, settings, open: Vec::with_capacity(MAX_FRAME_LEN), assembler }
    }

    fn take_requests(&mut self, mut take: impl FnMut(Frame)) {
        let mut buffer = [0; 4096];
        let len = self.stream.read(&mut buffer).unwrap_or(0);
        for &byte in &buffer[..len] {
            if byte != 0 {
                self.open.push(byte);
                continue;
            }
            if let Some(message) = wire::decode_frame(&mut self.open) {
                let Ok(()) = can::split::<Infallible>(message, self.settings.is_fd, |data| {
                    take(self.settings.frame(self.settings.request_id, data));
                    Ok(())
                });
            }
            self.open.clear();
        }
    }

    /// Gives the number of messages that turned out to have lost a fragment.
    fn deliver(&mut self, frame: &Frame) -> u32 {
        if let Some(message) = self.assembler.push(frame.data()) {
            // A host that does not read loses the message, as it would on a wire.
            let _ = self.stream.write(Framer::frame(&mut [0; MAX_FRAME_LEN], |sink| sink.put(message)));
        }
        std::mem::take(&mut self.assembler.abandoned)
    }
}

/// Frames to send, each with its sender's number, and word of all that was on the bus.
type RawEnds = (Consumer<(u64, Frame)>, Producer<Sighting<Instant>>);

pub(super) struct Worker {
    device: Box<dyn Device>,
    speed: Speed,
    shared: Arc<Shared>,
    endpoints: Vec<Endpoint>,
    recorded: Producer<Sighted>,
    raw: Option<RawEnds>,
    counters: BusCounters,
    queue: VecDeque<(u64, Frame)>,
    /// Sent, and not yet echoed.
    in_flight: VecDeque<(u64, Frame, Instant)>,
    /// Since when the frame at the front of the queue has found no room.
    blocked_since: Option<Instant>,
    is_down: bool,
    /// Just before the last look that found no frame.
    quiet_at: Instant,
    /// When all that was handed to the device has been on the bus, at the latest.
    busy_until: Instant,
    frames_seen: u64,
}

impl Worker {
    pub fn new(
        device: Box<dyn Device>,
        speed: Speed,
        shared: Arc<Shared>,
        endpoints: Vec<Endpoint>,
        recorded: Producer<Sighted>,
        raw: Option<RawEnds>,
    ) -> Self {
        Self {
            quiet_at: shared.started,
            busy_until: shared.started,
            device,
            speed,
            shared,
            endpoints,
            recorded,
            raw,
            counters: BusCounters::default(),
            queue: VecDeque::with_capacity(MOST_QUEUED),
            in_flight: VecDeque::with_capacity(MOST_QUEUED),
            blocked_since: None,
            is_down: false,
            frames_seen: 0,
        }
    }

    /// Ends when told to or when the device has gone, and so closes every board's stream.
    pub fn run(mut self) {
        scheduling::sharpen_timers();
        loop {
            let is_last = self.shared.wants_stop.load(Ordering::Acquire);
            let outcome = self.receive().and_then(|is_drained| Ok((is_drained, self.send()?)));
            for (shared, (_, count)) in self.shared.counters.iter().zip(self.counters.named()) {
                shared.store(count, Ordering::Relaxed);
            }
            match outcome {
                Ok((is_drained, is_sent)) if !is_last && is_drained => self.wait(!is_sent || self.raw.is_some()),
                Ok(_) if !is_last => {}
                _ => return,
            }
        }
    }

    fn wait(&self, is_brief: bool) {
        let streams = self.endpoints.iter().map(|endpoint| endpoint.stream.as_fd());
        let mut watched: Vec<_> = [self.shared.bell.as_fd(), self.device.as_fd()]
            .into_iter()
            .chain(streams)
            .map(|descriptor| PollFd::from_borrowed_fd(descriptor, PollFlags::IN))
            .collect();
        if poll(&mut watched, is_brief.then_some(&LOOK_EVERY)).is_ok() && !watched[0].revents().is_empty() {
            let _ = rustix::io::read(&self.shared.bell, &mut [0; 8]);
        }
    }

    fn count(&mut self, trouble: Trouble) -> Result<(), Trouble> {
        match trouble {
            Trouble::Full => self.counters.send_retries += 1,
            Trouble::Down => self.counters.interface_down += u64::from(!std::mem::replace(&mut self.is_down, true)),
            Trouble::Adapter => self.counters.adapter_errors += 1,
            Trouble::Gone => return Err(trouble),
        }
        Ok(())
    }

    /// Says whether it has taken all that was waiting.
    fn receive(&mut self) -> Result<bool, Trouble> {
        for _ in 0..MOST_RECEIVED_AT_ONCE {
            let before = Instant::now();
            match self.device.receive() {
                Ok(Some(frame)) => self.take(frame),
                Ok(None) => {
                    self.quiet_at = before;
                    self.counters.receive_overflows = self.device.overflows();
                    let seen_until = (before - self.shared.started).saturating_sub(self.speed.longest_delay());
                    self.shared.seen_until.store(nanos(seen_until), Ordering::Release);
                    return Ok(true);
                }
                Err(trouble) => self.count(trouble)?,
            }
        }
        Ok(false)
    }

    fn take(&mut self, frame: Frame) {
        let now = Instant::now();
        if let Some(at) = self.in_flight.iter().position(|(_, sent, _)| *sent == frame) {
            let (number, _, earliest) = self.in_flight.remove(at).expect("it was found");
            return self.pass_on(Sighting { frame, passage: Passage::Sent(number), earliest, latest: now }, now);
        }
        let is_replys = |endpoint: &&mut Endpoint| frame.has_data() && endpoint.settings.reply_id == frame.id;
        if frame.kind == FrameKind::Error {
            self.counters.error_frames += 1;
            self.counters.bus_off += u64::from(frame.id.number & ERROR_BUS_OFF != 0);
            self.counters.unacknowledged += u64::from(frame.id.number & ERROR_NO_ACK != 0);
        } else if self.raw.is_none() {
            match self.endpoints.iter_mut().find(is_replys) {
                Some(endpoint) => self.counters.broken_messages += u64::from(endpoint.deliver(&frame)),
                None => self.counters.foreign_frames += 1,
            }
        }
        let earliest = self.quiet_at.checked_sub(self.speed.longest_delay()).unwrap_or(self.shared.started);
        self.pass_on(Sighting { frame, passage: Passage::Received, earliest, latest: now }, now);
    }

    fn pass_on(&mut self, sighting: Sighting<Instant>, now: Instant) {
        if let Some((_, sighted)) = &mut self.raw {
            self.counters.dropped_frames += u64::from(sighted.push(sighting).is_err());
        }
        if !matches!(sighting.passage, Passage::Handed(_)) {
            self.frames_seen += 1;
            let is_ours = sighting.passage != Passage::Received;
            // With no room it is left out, and the gap in the numbers says so.
            let _ = self.recorded.push(Sighted { number: self.frames_seen, frame: sighting.frame, is_ours, at: now });
        }
    }

    /// Says whether nothing is left to send.
    fn send(&mut self) -> Result<bool, Trouble> {
        let Self { queue, counters, endpoints, raw, .. } = self;
        let mut enqueue = |numbered| {
            if queue.len() < MOST_QUEUED { queue.push_back(numbered) } else { counters.dropped_frames += 1 }
        };
        endpoints.iter_mut().for_each(|endpoint| endpoint.take_requests(|frame| enqueue((0, frame))));
        raw.iter_mut().for_each(|(to_send, _)| std::iter::from_fn(|| to_send.pop().ok()).for_each(&mut enqueue));

        while let Some(&(number, frame)) = self.queue.front() {
            let earliest = Instant::now();
            match self.device.send(&frame) {
                Ok(()) => self.note_handed(number, frame, earliest),
                Err(Trouble::Full) => {
                    if self.blocked_since.is_none() {
                        self.count(Trouble::Full)?;
                    }
                    if earliest - *self.blocked_since.get_or_insert(earliest) < DEAD_AFTER {
                        return Ok(false);
                    }
                    self.counters.dropped_frames += self.queue.drain(..).count() as u64;
                }
                Err(trouble) => {
                    self.counters.dropped_frames += 1;
                    self.count(trouble)?;
                }
            }
            self.queue.pop_front();
            self.blocked_since = None;
        }
        self.device
            .flush()
            .map(|()| true)
            .or_else(|trouble| if trouble == Trouble::Full { Ok(false) } else { Err(trouble) })
    }

    fn note_handed(&mut self, number: u64, frame: Frame, earliest: Instant) {
        let now = Instant::now();
        self.is_down = false;
        self.pass_on(Sighting { frame, passage: Passage::Handed(number), earliest, latest: now }, now);
        if self.device.echoes() {
            if self.in_flight.len() == MOST_QUEUED {
                self.in_flight.pop_front();
            }
            self.in_flight.push_back((number, frame, earliest));
        } else {
            self.busy_until = self.busy_until.max(now) + self.speed.longest_time(&frame);
            let latest = self.busy_until + self.speed.adapter_latency;
            self.pass_on(Sighting { frame, passage: Passage::Sent(number), earliest, latest }, now);
        }
    }
}
