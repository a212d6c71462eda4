//! A session driven by plain blocking calls, for work that has no schedule to keep.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tickrig_bridge::Sample;
use tickrig_hysysj::Half;

use crate::exit;
use crate::link::{Closed, Link, LinkSettings};
use crate::probe::look_for_other_baud;
use crate::report::link_wording::{self, Witness};
use crate::run::new_run_id;
use crate::session::{Answer, Breakdown, Identity, Line, Session, SessionSettings};
use crate::table::SignalTable;

/// Why a conversation ended early.
#[derive(Debug)]
pub struct NoAnswer {
    pub reason: String,
    pub breakdown: Breakdown,
}

impl NoAnswer {
    /// As a run would have it.
    pub fn exit_status(&self) -> u8 {
        match self.breakdown {
            Breakdown::Rebooted => exit::FAIL,
            Breakdown::Refused(_) => exit::BAD_INPUT,
            _ => exit::INCONCLUSIVE,
        }
    }
}

pub struct Conversation<'a> {
    link: &'a Link,
    link_settings: &'a LinkSettings,
    settings: SessionSettings,
    half: Option<&'a Half>,
    session: Session,
    start: Instant,
}

pub(crate) fn wait_for_bytes<'b>(link: &Link, timeout: Duration, buffer: &'b mut [u8]) -> Result<&'b [u8], Closed> {
    let is_ready = poll(&mut [PollFd::new(link, PollFlags::IN)], Timespec::try_from(timeout).ok().as_ref())
        .is_ok_and(|ready| ready > 0);
    if is_ready { link.read(buffer) } else { Ok(&[]) }
}

impl<'a> Conversation<'a> {
    /// Shakes hands, which resets the controller. With no `half`, any board will do, but not for ticks.
    pub fn open(
        link: &'a Link,
        link_settings: &'a LinkSettings,
        settings: SessionSettings,
        half: Option<&'a Half>,
        lines: &mut impl FnMut(&Line),
    ) -> Result<Self, NoAnswer> {
        // Nothing feeds a watchdog between two calls.
        let settings = SessionSettings { watchdog: None, ..settings };
        let session = Session::new(settings, half.map(SignalTable::of).as_ref(), new_run_id());
        let mut conversation = Self { link, link_settings, settings, half, session, start: Instant::now() };
        conversation.wait(0, lines).map(|()| conversation)
    }

    pub fn identity(&self) -> &Identity {
        self.session.identity().expect("the handshake has succeeded")
    }

    /// One reaction, and its outputs. `tick` is only for messages.
    pub fn react(
        &mut self,
        tick: u64,
        inputs: &[Sample],
        lines: &mut impl FnMut(&Line),
    ) -> Result<(Answer, &[Sample]), NoAnswer> {
        // A reboot can come right behind the last reply.
        self.wait(tick, lines)?;
        self.session.request(self.start.elapsed(), inputs, Default::default());
        self.wait(tick, lines)?;
        Ok((self.session.take_answer().expect("it is idle again"), self.session.outputs()))
    }

    /// Says goodbye. Says whether the board's clock held up to the end.
    pub fn close(&mut self, lines: &mut impl FnMut(&Line)) -> bool {
        self.session.close(self.start.elapsed());
        self.wait(0, lines).is_ok() && self.session.final_clock_fault().is_none()
    }

    fn wait(&mut self, tick: u64, lines: &mut impl FnMut(&Line)) -> Result<(), NoAnswer> {
        let (session, mut buffer) = (&mut self.session, [0; 4096]);
        while !session.is_idle() && !session.has_ended() {
            session.advance(self.start.elapsed(), Duration::ZERO, lines);
            let timeout = session.wake_at().unwrap_or_default().saturating_sub(self.start.elapsed());
            let sent = self.link.write(session.unsent()).map(|len| session.mark_sent(len));
            match sent.and_then(|()| wait_for_bytes(self.link, timeout, &mut buffer)) {
                Ok(bytes) => session.handle_bytes(self.start.elapsed(), bytes, lines),
                Err(Closed) => session.handle_closed(false),
            }
        }
        session.bus = self.link.bus_counters().unwrap_or_default();
        let Some(mut breakdown) = session.breakdown().cloned() else { return Ok(()) };
        look_for_other_baud(self.link, self.link_settings, &mut breakdown);
        let (identity, counters) = (session.identity(), session.counters());
        let witness =
            Witness { link: self.link_settings, session: &self.settings, half: self.half, identity, counters };
        Err(NoAnswer { reason: link_wording::breakdown(witness, tick, &breakdown), breakdown })
    }
}
