//! The bus's thread, on a device that fails as a kernel's would.

use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tickrig_bridge::wire::{Framer, Sink};
use tickrig_can::{CanId, Frame, FrameKind};

use super::{Device, Trouble, bus};
use crate::link::{Link, LinkSettings, LinkSpec};
use crate::report::link_wording::bus_trouble;
use crate::session::BusCounters;

struct Mock {
    never_ready: (UnixStream, UnixStream),
    /// What each send gives, and after that every further one.
    sends: (VecDeque<Trouble>, Result<(), Trouble>),
    received: VecDeque<Result<Frame, Trouble>>,
    sent: Arc<Mutex<Vec<Frame>>>,
}

impl AsFd for Mock {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.never_ready.0.as_fd()
    }
}

impl Device for Mock {
    fn send(&mut self, frame: &Frame) -> Result<(), Trouble> {
        self.sends.0.pop_front().map_or(self.sends.1, Err).map(|()| self.sent.lock().unwrap().push(*frame))
    }

    fn receive(&mut self) -> Result<Option<Frame>, Trouble> {
        self.received.pop_front().transpose()
    }
}

/// Sends a message of three fragments, and waits until they have been sent or given up.
fn send(
    first: &[Trouble],
    then: Result<(), Trouble>,
    received: &[Result<Frame, Trouble>],
) -> (usize, BusCounters, String) {
    let (sent, spec) = (Arc::<Mutex<Vec<Frame>>>::default(), LinkSpec::Can("mock0".into()));
    let device = Mock {
        never_ready: UnixStream::pair().unwrap(),
        sends: (first.iter().copied().collect(), then),
        received: received.iter().copied().collect(),
        sent: sent.clone(),
    };
    let mut link: Link = bus::start(Box::new(device), &[&LinkSettings::new(spec.clone())]).unwrap().remove(0);
    link.write(Framer::frame(&mut [0; 32], |sink| sink.put(&[0x40; 12]))).unwrap();
    while sent.lock().unwrap().len() + (link.bus_counters().unwrap().dropped_frames as usize) < 3 {
        std::thread::sleep(Duration::from_millis(1));
    }
    let mut bus = Arc::into_inner(link.can.take().unwrap().bus).unwrap();
    bus.stop();
    let sent = sent.lock().unwrap().len();
    (sent, bus.counters(), bus_trouble(&spec, bus.counters()).unwrap_or_default())
}

#[test]
fn a_full_queue_is_retried_and_told_from_a_dead_bus() {
    let (sent, counters, named) = send(&[Trouble::Full], Ok(()), &[]);
    assert_eq!((sent, counters, named), (3, BusCounters { send_retries: 1, ..Default::default() }, String::new()));
    let (sent, counters, named) = send(&[], Err(Trouble::Full), &[]);
    assert_eq!((sent, counters), (0, BusCounters { send_retries: 1, dropped_frames: 3, ..Default::default() }));
    assert!(named.contains("the bus took no frames"), "{named}");
}

#[test]
fn an_interface_that_goes_down_is_counted_once() {
    let (_, counters, named) = send(&[], Err(Trouble::Down), &[Err(Trouble::Down)]);
    assert_eq!((counters.interface_down, named.as_str()), (1, "the interface of can:mock0 went down"));
}

#[test]
fn error_frames_are_counted_by_class() {
    let error = |number| Ok(Frame::new(CanId { number, is_extended: true }, FrameKind::Error, &[0; 8]).unwrap());
    let (_, counters, named) = send(&[], Ok(()), &[error(0x08), error(0xA8), error(0x40)]);
    assert_eq!(counters, BusCounters { error_frames: 3, unacknowledged: 1, bus_off: 1, ..Default::default() });
    assert!(named.contains("bus-off"), "{named}");
}
