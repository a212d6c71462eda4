//! A bus's thread, and the handles by which others use it with no lock.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};
use rustix::event::{EventfdFlags, eventfd};
use tickrig_can::Frame;

use super::settings::Speed;
use super::worker::{Endpoint, Worker};
use super::{CanEnd, Device};
use crate::free_running::Sighting;
use crate::link::{Link, LinkSettings};
use crate::session::BusCounters;

/// Two seconds of a full bus at 1 Mbit/s.
const RING_FRAMES: usize = 16_384;
const OUTGOING_FRAMES: usize = 1024;

/// A frame that was on the bus, for the recording.
#[derive(Clone, Copy, Debug)]
pub struct Sighted {
    /// Counts a bus's frames from 1, so that a gap shows.
    pub number: u64,
    pub frame: Frame,
    pub is_ours: bool,
    pub at: Instant,
}

pub type Tap = Consumer<Sighted>;

#[derive(Debug)]
pub(super) struct Shared {
    pub bell: OwnedFd,
    pub wants_stop: AtomicBool,

    pub counters: [AtomicU64; BusCounters::COUNT],
    pub started: Instant,
    /// Every frame that was on the bus by this many nanoseconds after the start has been passed on.
    pub seen_until: AtomicU64,
}

impl Shared {
    fn ring(&self) {
        // This can only fail on a full counter, and then the thread has been woken already.
        let _ = rustix::io::write(&self.bell, &1_u64.to_ne_bytes());
    }
}

#[derive(Debug)]
pub struct Bus {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Bus {
    pub fn counters(&self) -> BusCounters {
        BusCounters::from_counts(self.shared.counters.each_ref().map(|count| count.load(Ordering::Relaxed)))
    }

    pub fn raise_priority(&self) {
        self.thread.iter().for_each(crate::os::scheduling::raise_priority_of);
    }

    /// Returns once the device is closed, since the next run may want it at once.
    pub(super) fn stop(&mut self) {
        self.shared.wants_stop.store(true, Ordering::Release);
        self.shared.ring();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Frames to and from a controller that has no bridge.
#[derive(Debug)]
pub struct Wire {
    shared: Arc<Shared>,
    outgoing: Producer<(u64, Frame)>,
    sightings: Consumer<Sighting<Instant>>,
}

impl Wire {
    /// A frame for which there is no room is never sighted, which its sender notices.
    pub fn send(&mut self, frames: impl Iterator<Item = (u64, Frame)>) {
        if frames.filter(|&frame| self.outgoing.push(frame).is_ok()).count() > 0 {
            self.shared.ring();
        }
    }

    /// Hands over what has been sighted, and gives the time up to which that is all.
    pub fn drain(&mut self, mut take: impl FnMut(Sighting<Instant>)) -> Instant {
        let seen_until = self.shared.started + Duration::from_nanos(self.shared.seen_until.load(Ordering::Acquire));
        (0..self.sightings.slots()).filter_map(|_| self.sightings.pop().ok()).for_each(&mut take);
        seen_until
    }
}

pub(super) fn start(device: Box<dyn Device>, boards: &[&LinkSettings]) -> io::Result<Vec<Link>> {
    let shared = Arc::new(Shared {
        bell: eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?,
        wants_stop: AtomicBool::new(false),

        counters: Default::default(),
        started: Instant::now(),
        seen_until: AtomicU64::new(0),
    });
    let (mut endpoints, mut streams) = (Vec::new(), Vec::new());
    for board in boards {
        let (host_end, bus_end) = UnixStream::pair()?;
        host_end.set_nonblocking(true).and_then(|()| bus_end.set_nonblocking(true))?;
        endpoints.push(Endpoint::new(bus_end, board.can));
        streams.push(host_end);
    }
    let (recorded, tap) = RingBuffer::new(RING_FRAMES);
    let (mut wire, raw) = boards[0]
        .can
        .is_raw
        .then(|| {
            let ((outgoing, to_send), (sighted, sightings)) =
                (RingBuffer::new(OUTGOING_FRAMES), RingBuffer::new(RING_FRAMES));
            (Wire { shared: shared.clone(), outgoing, sightings }, (to_send, sighted))
        })
        .unzip();
    let worker = Worker::new(device, Speed::of(boards[0]), shared.clone(), endpoints, recorded, raw);
    let thread = std::thread::Builder::new().name("CAN bus".into()).spawn(move || worker.run())?;
    let (bus, mut tap) = (Arc::new(Bus { shared, thread: Some(thread) }), Some(tap));
    let link = |stream: UnixStream| Link {
        descriptor: Arc::new(stream.into()),
        keeper: None,
        virtual_board: None,
        delay: Default::default(),
        can: Some(CanEnd { bus: bus.clone(), tap: tap.take(), wire: wire.take() }),
    };
    Ok(streams.into_iter().map(link).collect())
}
