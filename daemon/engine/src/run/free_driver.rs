//! The tick thread for a controller that has no bridge. It too never allocates, locks or formats.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::tick_thread::Driver;
use crate::free_running::Sighting;
use crate::link::can::Wire;
use crate::lockstep::{Findings, Lockstep, Next};
use crate::os::scheduling::{self, SPIN};

/// Often enough that the ring of sightings never fills, however long a tick or a pause is.
const DRAIN_EVERY: Duration = Duration::from_millis(100);

impl Driver<'_> {
    pub fn drive_free(mut self, mut lockstep: Lockstep, mut wire: Wire, mut on_connected: impl FnMut()) -> Findings {
        let (link, start) = (&self.links[0], Instant::now());
        let mut watched = [PollFd::new(&self.bell.event, PollFlags::IN), PollFd::new(link, PollFlags::IN)];
        loop {
            let seen_until = wire.drain(|Sighting { frame, passage, earliest, latest }| {
                lockstep.note_bus(0, link.bus_counters());
                lockstep.handle_sighting(&Sighting {
                    frame,
                    passage,
                    earliest: earliest - start,
                    latest: latest - start,
                });
            });
            lockstep.note_bus(0, link.bus_counters());
            lockstep.seen_until(seen_until - start);
            let next = lockstep.advance(start.elapsed(), &mut self.sink);
            wire.send(lockstep.take_frames());
            let wake_at = match next {
                Next::Done => return lockstep.into_findings(),
                Next::Connected => {
                    on_connected();
                    continue;
                }
                Next::Again => continue,
                Next::Wait(at) => at.unwrap_or(Duration::MAX),
                Next::Boundary(at) => at.saturating_sub(SPIN.min(self.period / 2)),
            };
            let sleep = wake_at.saturating_sub(start.elapsed());
            match (poll(&mut watched, Timespec::try_from(sleep.min(DRAIN_EVERY)).ok().as_ref()), next) {
                (Ok(0), Next::Boundary(at)) if sleep <= DRAIN_EVERY => scheduling::spin_until(start + at),
                (Ok(0) | Err(_), _) => {}
                // Nothing is ever written to the link, so it is ready only once it has closed.
                (Ok(_), _) if !watched[1].revents().is_empty() => lockstep.handle_closed(0, false),
                (Ok(_), _) if self.bell.answer() => lockstep.interrupt(start.elapsed()),
                (Ok(_), _) => {}
            }
        }
    }
}
