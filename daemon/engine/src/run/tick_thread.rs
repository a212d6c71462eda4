//! Gives the state machine its clock and its bytes. Once ticks run, nothing here allocates,
//! locks, formats or waits for a reader.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::lookout::Lookout;
use super::ring::Writer;
use super::{Bell, Granted};
use crate::link::{Closed, Link};
use crate::lockstep::{Findings, Lockstep, Next};
use crate::os::scheduling::{self, SPIN};
use crate::plan::{Pace, Settings};
use crate::session::Identity;

/// Tunes the calling thread.
pub fn prepare(settings: &Settings) -> Granted {
    scheduling::sharpen_timers();
    // At `fast` pace there is no deadline to protect, and the thread is seldom idle.
    let has_deadlines = settings.pace == Pace::Realtime;
    Granted {
        realtime_priority: has_deadlines && settings.realtime_priority && scheduling::raise_priority(),
        locked_memory: has_deadlines && scheduling::lock_memory(),
        cpu: settings.cpu.filter(|&cpu| scheduling::pin_to(cpu)),
    }
}

pub struct Driver<'a> {
    pub links: &'a [Link],
    pub sink: Writer,
    pub bell: &'a Bell,
    pub period: Duration,
    pub pace: Pace,
}

impl Driver<'_> {
    pub fn drive(mut self, mut lockstep: Lockstep, mut on_connected: impl FnMut(Vec<Identity>)) -> Findings {
        let (links, bell) = (self.links, &self.bell.event);
        let mut is_open = vec![true; links.len()];
        let mut watched: Vec<PollFd<'_>> = (0..=links.len()).map(|_| PollFd::new(bell, PollFlags::IN)).collect();
        let (mut buffer, mut lookout) = ([0; 4096], Lookout::default());
        let start = Instant::now();
        loop {
            links.iter().enumerate().for_each(|(board, link)| lockstep.note_bus(board, link.bus_counters()));
            let mut next = lockstep.advance(start.elapsed(), &mut self.sink);
            for (board, link) in links.iter().enumerate() {
                // The session goes on repeating its request, which is when this is looked at.
                is_open[board] = is_open[board] || link.is_back();
                let unsent = lockstep.unsent(board);
                match if is_open[board] && !unsent.is_empty() { link.write(unsent) } else { Ok(unsent.len()) } {
                    Ok(len) => lockstep.mark_sent(board, len),
                    Err(Closed) => {
                        is_open[board] = false;
                        lockstep.handle_closed(board, link.release());
                        next = if matches!(next, Next::Wait(_) | Next::Boundary(_)) { Next::Again } else { next };
                    }
                }
                let wanted =
                    if lockstep.unsent(board).is_empty() { PollFlags::IN } else { PollFlags::IN | PollFlags::OUT };
                // A closed link would wake every poll.
                watched[board] = if is_open[board] {
                    PollFd::from_borrowed_fd(link.as_fd(), wanted)
                } else {
                    PollFd::new(bell, PollFlags::empty())
                };
            }
            let wake_at = match next {
                Next::Done => return lockstep.into_findings(),
                Next::Connected => {
                    on_connected(lockstep.identities());
                    continue;
                }
                Next::Again => continue,
                Next::Wait(at) => at,
                Next::Boundary(at) => Some(at.saturating_sub(SPIN.min(self.period / 2))),
            };

            // In a longer period, a reply loses nothing by waiting for this thread to wake.
            let is_in_a_hurry = self.pace == Pace::Fast || self.period <= 2 * SPIN;
            if is_in_a_hurry && matches!(next, Next::Wait(_)) && wake_at.is_none_or(|at| at > start.elapsed()) {
                lookout.watch(links);
            }
            let timeout = wake_at.and_then(|at| Timespec::try_from(at.saturating_sub(start.elapsed())).ok());
            match (poll(&mut watched, timeout.as_ref()), next) {
                (Ok(0), Next::Boundary(at)) => scheduling::spin_until(start + at),
                // A signal cut the wait short, and the state machine will ask for the rest.
                (Ok(0) | Err(_), _) => {}
                (Ok(_), _) => {
                    for (board, link) in links
                        .iter()
                        .enumerate()
                        .filter(|(board, _)| !(watched[*board].revents() - PollFlags::OUT).is_empty())
                    {
                        match link.read(&mut buffer) {
                            Ok(bytes) => lockstep.handle_bytes(board, start.elapsed(), bytes, &mut self.sink),
                            Err(Closed) => {
                                is_open[board] = false;
                                lockstep.handle_closed(board, link.release());
                            }
                        }
                    }
                    if !watched[links.len()].revents().is_empty() && self.bell.answer() {
                        lockstep.interrupt(start.elapsed());
                    }
                }
            }
        }
    }
}
