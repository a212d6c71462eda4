//! The host's side of the protocol with one board. It knows nothing of models or schedules.

mod clock;
mod counters;
mod handshake;
mod inbox;
mod mishaps;
mod outbox;
mod outcomes;
mod peer;

use std::time::Duration;

use tickrig_bridge::Sample;
use tickrig_bridge::wire::{self, HostMessage};

use self::clock::ClockWatch;
pub use self::clock::{ClockFault, Reaction, Unmeasured};
pub use self::counters::{BusCounters, LinkCounters, MessageCounters};
use self::handshake::Handshake;
pub use self::handshake::Refusal;
pub use self::inbox::{Inbox, Line, TextKind};
pub use self::mishaps::{Mishaps, Spoil};
use self::outbox::Outbox;
pub use self::outcomes::{Answer, Breakdown, Heard, Identity};
use crate::plan::ClockKind;
use crate::table::SignalTable;

pub(crate) const MAX_FRAME_LEN: usize = wire::frame_len(wire::MAX_MESSAGE_LEN);
const HANDSHAKE_REPEAT: Duration = Duration::from_millis(50);
const FAREWELL_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub struct SessionSettings {
    pub wcrt: Duration,
    pub clock: ClockKind,
    pub handshake_timeout: Duration,
    /// `None` waits without limit.
    pub reply_timeout: Option<Duration>,
    pub watchdog: Option<Duration>,
    /// How long the longest request and its reply spend on the wire, where that is known.
    pub wire_time: Duration,
    /// The board's clock is asked for in one of this many ticks, and whenever there is doubt.
    pub clock_every: u8,
}

impl SessionSettings {
    pub fn new(wcrt: Duration) -> Self {
        Self {
            wcrt,
            clock: ClockKind::Wall,
            // Opening a port resets some boards for up to 3 s.
            handshake_timeout: Duration::from_secs(5),
            reply_timeout: Some((10 * wcrt).max(Duration::from_secs(3))),
            watchdog: None,
            wire_time: Duration::ZERO,
            clock_every: 1,
        }
    }
}

#[derive(Debug)]
enum Stage {
    Connecting {
        handshake: Box<Handshake>,
        ask_at: Option<Duration>,
        give_up_at: Duration,
    },
    Idle,
    /// A ping that sets the watchdog is open.
    Arming,
    Ticking,
    Closing,
    Ended,
}

#[derive(Debug)]
pub struct Session {
    inbox: Inbox,
    peer: Peer,
    /// Kept up to date by the driver of a CAN link.
    pub bus: BusCounters,
}

/// All of a session but its inbox, which a message borrows while it is handled.
#[derive(Debug)]
struct Peer {
    settings: SessionSettings,
    stage: Stage,
    outbox: Outbox,
    counters: MessageCounters,
    identity: Option<Identity>,
    clock: Option<ClockWatch>,
    was_welcomed: bool,
    sequence: u8,
    /// The open request asked for the clock if this is 0.
    ticks_until_clock: u8,
    token: u8,
    outputs: Vec<Sample>,
    answer: Option<Answer>,
    watchdog_tripped: bool,
    /// The host has been silent for longer than the watchdog allows.
    was_starved: bool,
    is_hurried: bool,
    /// The link has closed, and the board has not been heard from since.
    is_unplugged: bool,
    /// Found by the last reading, which is the only witness to the last reaction.
    final_clock_fault: Option<ClockFault>,
    breakdown: Option<Breakdown>,
}

impl Session {
    /// Starts the handshake at time zero. With no `table`, it can shake hands but not tick.
    pub fn new(settings: SessionSettings, table: Option<&SignalTable>, run_id: u32) -> Self {
        let handshake = Box::new(Handshake::new(settings, table.map(SignalTable::hash), run_id));
        let peer = Peer {
            settings,
            stage: Stage::Connecting {
                handshake,
                ask_at: Some(Duration::ZERO),
                give_up_at: settings.handshake_timeout,
            },
            outbox: Outbox::new(),
            counters: MessageCounters::default(),
            identity: None,
            clock: None,
            was_welcomed: false,
            sequence: 0,
            ticks_until_clock: 0,
            // Far from the handshake's tokens, whose repeats may still be answered.
            token: 128,
            outputs: table.iter().flat_map(|table| &table.outputs).map(|(_, kind)| Sample::absent(*kind)).collect(),
            answer: None,
            watchdog_tripped: false,
            was_starved: false,
            is_hurried: false,
            is_unplugged: false,
            final_clock_fault: None,
            breakdown: None,
        };
        Self { inbox: Inbox::default(), peer, bus: BusCounters::default() }
    }

    pub fn handle_bytes(&mut self, now: Duration, mut bytes: &[u8], lines: &mut impl FnMut(&Line)) {
        if now < self.peer.outbox.outage_until {
            return;
        }
        while let Some(message) = self.inbox.next(&mut bytes, &mut self.peer.counters, lines) {
            self.peer.handle(now, message);
            // Only an answer shows that the board is back with its session.
            self.peer.is_unplugged &= self.peer.outbox.awaited.is_some();
        }
    }

    /// If the link `may_return`, the open message is repeated for as long as an answer is waited for.
    pub fn handle_closed(&mut self, may_return: bool) {
        self.peer.counters.disconnections += 1;
        self.peer.is_unplugged = true;
        if !may_return {
            self.peer.break_down(Breakdown::LinkClosed);
        }
    }

    /// Does what is due. `stall` is how long the host has just failed to look.
    pub fn advance(&mut self, now: Duration, stall: Duration, lines: &mut impl FnMut(&Line)) {
        let peer = &mut self.peer;
        peer.note_starvation(now);
        peer.outbox.forgive(stall);
        let has_timed_out = peer.outbox.has_timed_out(now, &mut peer.counters);
        let is_feed_due = peer.feed_at().is_some_and(|at| now >= at);
        match &mut peer.stage {
            Stage::Connecting { handshake, ask_at, give_up_at } => {
                *give_up_at += stall;
                if now >= *give_up_at {
                    self.inbox.finish(&mut peer.counters, lines);
                    let heard = peer.heard(self.inbox.text_bytes);
                    peer.break_down(Breakdown::NoHandshake(heard));
                } else if ask_at.take_if(|at| now >= *at).is_some() {
                    let question = handshake.question();
                    peer.outbox.ask(now, HANDSHAKE_REPEAT, None, &mut peer.counters, |sink| question.write(sink));
                }
            }
            Stage::Idle | Stage::Ticking | Stage::Arming | Stage::Closing if has_timed_out => {
                peer.break_down(if peer.is_hurried { Breakdown::Abandoned } else { Breakdown::Silent })
            }
            Stage::Idle if is_feed_due => peer.ping(now),
            _ => {}
        }
    }

    pub fn wake_at(&self) -> Option<Duration> {
        let own = match self.peer.stage {
            Stage::Connecting { ask_at, give_up_at, .. } => Some(ask_at.map_or(give_up_at, |at| at.min(give_up_at))),
            Stage::Idle => self.peer.feed_at(),
            _ => None,
        };
        own.into_iter().chain(self.peer.outbox.wake_at()).min()
    }

    /// Sends the next tick's inputs. The session must be idle.
    pub fn request(&mut self, now: Duration, inputs: &[Sample], mishaps: Mishaps) {
        debug_assert!(self.is_idle());
        let peer = &mut self.peer;
        (peer.outbox.mishaps, self.inbox.spoil) = (mishaps, mishaps.reply);
        (peer.sequence, peer.stage) = (peer.sequence.wrapping_add(1), Stage::Ticking);
        let header =
            HostMessage::Tick { sequence: peer.sequence, wants_clock: peer.ticks_until_clock == 0, inputs: &[] };
        // A good board may take the whole WCRT, and a repeat would only disturb it.
        let interval = peer.settings.wcrt + peer.repeat_interval();
        peer.outbox.ask(now, interval, peer.settings.reply_timeout, &mut peer.counters, |sink| {
            header.write(sink);
            wire::write_samples(sink, inputs);
        });
    }

    /// Gives the open request no more than `patience` from now.
    pub fn hurry(&mut self, now: Duration, patience: Duration) {
        self.peer.is_hurried = true;
        if let Some(awaited) = &mut self.peer.outbox.awaited {
            awaited.give_up_at = Some(awaited.give_up_at.map_or(now + patience, |limit| limit.min(now + patience)));
        }
    }

    /// Says goodbye, so that the board goes to its safe state.
    pub fn close(&mut self, now: Duration) {
        let peer = &mut self.peer;
        if matches!(peer.stage, Stage::Idle | Stage::Arming | Stage::Ticking) {
            (peer.token, peer.stage) = (peer.token.wrapping_add(1), Stage::Closing);
            let bye = HostMessage::Bye { token: peer.token };
            peer.outbox
                .ask(now, peer.repeat_interval(), Some(FAREWELL_PATIENCE), &mut peer.counters, |sink| bye.write(sink));
        } else {
            (peer.stage, peer.outbox.awaited) = (Stage::Ended, None);
        }
    }

    /// Hands over text that no frame has closed.
    pub fn flush_text(&mut self, lines: &mut impl FnMut(&Line)) {
        self.inbox.finish(&mut self.peer.counters, lines);
    }

    pub fn take_answer(&mut self) -> Option<Answer> {
        self.peer.answer.take()
    }

    pub fn outputs(&self) -> &[Sample] {
        &self.peer.outputs
    }

    pub fn unsent(&self) -> &[u8] {
        self.peer.outbox.unsent()
    }

    pub fn mark_sent(&mut self, len: usize) {
        self.peer.outbox.mark_sent(len);
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.peer.stage, Stage::Idle)
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.peer.stage, Stage::Ended)
    }

    pub fn breakdown(&self) -> Option<&Breakdown> {
        self.peer.breakdown.as_ref()
    }

    pub fn identity(&self) -> Option<&Identity> {
        self.peer.identity.as_ref()
    }

    pub fn counters(&self) -> LinkCounters {
        LinkCounters { messages: self.peer.counters, bus: self.bus }
    }

    pub fn watchdog_tripped(&self) -> bool {
        self.peer.watchdog_tripped
    }

    pub fn final_clock_fault(&self) -> Option<ClockFault> {
        self.peer.final_clock_fault
    }
}
