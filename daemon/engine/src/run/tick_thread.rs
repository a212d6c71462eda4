//! Gives the state machine its clock and its bytes. Once ticks run, nothing here allocates,
//! locks, formats or waits for a reader.

use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::Granted;
use super::ring::Writer;
use crate::link::{Closed, Link};
use crate::lockstep::{Lockstep, Next};
use crate::os::scheduling;
use crate::plan::{Pace, Settings};

/// A sleep ends tens of microseconds late, so the last stretch before a boundary is spun.
const SPIN: Duration = Duration::from_micros(200);

fn prepare(settings: &Settings) -> Granted {
    scheduling::sharpen_timers();
    // At `fast` pace there is no deadline to protect, and the thread is seldom idle.
    let has_deadlines = settings.pace == Pace::Realtime;
    Granted {
        realtime_priority: has_deadlines && settings.realtime_priority && scheduling::raise_priority(),
        locked_memory: has_deadlines && scheduling::lock_memory(),
        cpu: settings.cpu.filter(|&cpu| scheduling::pin_to(cpu)),
    }
}

pub fn drive(
    mut lockstep: Lockstep,
    links: Vec<Link>,
    mut sink: Writer,
    interrupt: &OwnedFd,
    settings: &Settings,
) -> (Lockstep, Granted) {
    let granted = prepare(settings);
    let spin = SPIN.min(settings.wcrt / 2);
    let mut is_open = vec![true; links.len()];
    let mut watched: Vec<PollFd<'_>> = (0..=links.len()).map(|_| PollFd::new(interrupt, PollFlags::IN)).collect();
    let mut buffer = [0; 4096];
    let start = Instant::now();
    loop {
        let next = lockstep.advance(start.elapsed(), &mut sink);
        let mut has_lost_link = false;
        for (board, link) in links.iter().enumerate() {
            if is_open[board] && !lockstep.unsent(board).is_empty() {
                match link.write(lockstep.unsent(board)) {
                    Ok(len) => lockstep.mark_sent(board, len),
                    Err(Closed) => {
                        (is_open[board], has_lost_link) = (false, true);
                        lockstep.handle_closed(board);
                    }
                }
            }
            let wanted = if lockstep.unsent(board).is_empty() { PollFlags::IN } else { PollFlags::IN | PollFlags::OUT };
            // A closed link would wake every poll.
            watched[board] = if is_open[board] {
                PollFd::from_borrowed_fd(link.as_fd(), wanted)
            } else {
                PollFd::new(interrupt, PollFlags::empty())
            };
        }
        let wake_at = match next {
            Next::Done => return (lockstep, granted),
            Next::Again => continue,
            _ if has_lost_link => continue,
            Next::Wait(at) => at,
            Next::Boundary(at) => Some(at.saturating_sub(spin)),
        };

        let timeout = wake_at.and_then(|at| Timespec::try_from(at.saturating_sub(start.elapsed())).ok());
        match (poll(&mut watched, timeout.as_ref()), next) {
            (Ok(0), Next::Boundary(at)) => {
                while start.elapsed() < at {
                    std::hint::spin_loop();
                }
            }
            // A signal cut the wait short, and the state machine will ask for the rest.
            (Ok(0) | Err(_), _) => {}
            (Ok(_), _) => {
                for (board, link) in links
                    .iter()
                    .enumerate()
                    .filter(|(board, _)| !(watched[*board].revents() - PollFlags::OUT).is_empty())
                {
                    match link.read(&mut buffer) {
                        Ok(bytes) => lockstep.handle_bytes(board, start.elapsed(), bytes, &mut sink),
                        Err(Closed) => {
                            is_open[board] = false;
                            lockstep.handle_closed(board);
                        }
                    }
                }
                if !watched[links.len()].revents().is_empty() && rustix::io::read(interrupt, &mut buffer).is_ok() {
                    lockstep.interrupt(start.elapsed());
                }
            }
        }
    }
}
