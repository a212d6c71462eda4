//! What a session does with each message from its board, and with its silence.

use std::time::Duration;

use tickrig_bridge::wire::{BoardMessage, HostMessage, Reply};

use super::handshake::Step;
use super::{Answer, Breakdown, Heard, MessageCounters, Peer, Stage};
use crate::plan::ClockKind;

/// Added to the wait before a repeat, for the host's own jitter.
const REPEAT_MARGIN: Duration = Duration::from_millis(2);
/// An emulator can fall far behind wall time, and repeats would then overflow its UART.
const EMULATOR_MARGIN: Duration = Duration::from_millis(500);

impl Peer {
    pub(super) fn repeat_interval(&self) -> Duration {
        let margin = if self.settings.clock == ClockKind::Emulated { EMULATOR_MARGIN } else { REPEAT_MARGIN };
        self.identity.as_ref().map_or(Duration::ZERO, |identity| 2 * identity.usual_ping())
            + self.settings.wire_time
            + margin
    }

    /// When an idle board's watchdog wants a ping. Two can be lost before it trips.
    pub(super) fn feed_at(&self) -> Option<Duration> {
        self.settings.watchdog.map(|timeout| self.outbox.last_sent_at + timeout / 3)
    }

    pub(super) fn note_starvation(&mut self, now: Duration) {
        let is_armed = matches!(self.stage, Stage::Idle | Stage::Ticking);
        self.was_starved |=
            is_armed && self.settings.watchdog.is_some_and(|timeout| now > self.outbox.last_passed_at + timeout);
    }

    pub(super) fn ping(&mut self, now: Duration) {
        self.token = self.token.wrapping_add(1);
        let watchdog_counts =
            self.identity.as_ref().zip(self.settings.watchdog).and_then(|(identity, timeout)| identity.counts(timeout));
        let ping = HostMessage::Ping { token: self.token, watchdog_counts: watchdog_counts.unwrap_or(0) };
        // A feed that follows an unanswered one must not renew the board's time to answer.
        let limit = self.outbox.awaited.and_then(|awaited| awaited.give_up_at);
        let patience = limit.map(|limit| limit.saturating_sub(now)).or(self.settings.reply_timeout);
        self.outbox.ask(now, self.repeat_interval(), patience, &mut self.counters, |sink| ping.write(sink));
    }

    pub(super) fn break_down(&mut self, breakdown: Breakdown) {
        // Once every tick has been answered, a lost goodbye says nothing about them.
        if !matches!(self.stage, Stage::Closing | Stage::Ended) {
            self.breakdown = Some(match breakdown {
                Breakdown::Silent | Breakdown::NoHandshake(_) if self.is_unplugged => Breakdown::LinkClosed,
                Breakdown::Rebooted if self.is_unplugged => Breakdown::Replugged,
                other => other,
            });
        }
        (self.stage, self.outbox.awaited) = (Stage::Ended, None);
    }

    pub(super) fn heard(&self, text_bytes: u64) -> Heard {
        match self.counters {
            _ if self.was_welcomed => Heard::Unsteady,
            MessageCounters { frames_received: 1.., .. } => Heard::Unanswering,
            MessageCounters { echoed_frames: 1.., .. } => Heard::Echo,
            MessageCounters { stray_bytes: 0, .. } => Heard::Nothing,
            MessageCounters { stray_bytes, .. } if text_bytes * 2 > stray_bytes => Heard::Text,
            _ => Heard::Noise,
        }
    }

    pub(super) fn handle(&mut self, now: Duration, message: BoardMessage<'_>) {
        let awaited = self.outbox.awaited;
        match (&mut self.stage, message, awaited) {
            (Stage::Ended, ..) => {}
            (Stage::Connecting { .. }, ..) => self.handle_in_handshake(now, message),
            (Stage::Closing, BoardMessage::Pong { token, watchdog_tripped, clock, .. }, Some(awaited))
                if token == self.token =>
            {
                self.watchdog_tripped |= watchdog_tripped;
                self.final_clock_fault =
                    self.clock.as_mut().and_then(|watch| watch.observe(clock, awaited.sent_at, now).err());
                (self.stage, self.outbox.awaited) = (Stage::Ended, None);
            }
            (_, BoardMessage::Boot | BoardMessage::Pong { in_session: false, .. }, _) => {
                // A safe-state hook may reset the board, which then cannot tell of the trip.
                self.note_starvation(now);
                self.watchdog_tripped |= self.was_starved;
                self.break_down(Breakdown::Rebooted);
            }
            (Stage::Idle | Stage::Arming, BoardMessage::Pong { token, watchdog_tripped, .. }, Some(_))
                if token == self.token =>
            {
                self.watchdog_tripped |= watchdog_tripped;
                (self.stage, self.outbox.awaited) = (Stage::Idle, None);
            }
            (Stage::Ticking, BoardMessage::Reply { sequence, message }, Some(awaited)) if sequence == self.sequence => {
                let wants_clock = self.ticks_until_clock == 0;
                let parsed =
                    Reply::parse(message, &mut self.outputs).filter(|(reply, _)| reply.has_clock == wants_clock);
                let (Some((reply, timing)), Some(clock)) = (parsed, &mut self.clock) else {
                    self.counters.malformed_frames += 1;
                    return;
                };
                self.answer = Some(Answer {
                    sent_at: awaited.sent_at,
                    received_at: now,
                    was_repeated: awaited.was_repeated,
                    alarms: reply.alarms,
                    reaction: clock.measure(timing, wants_clock, awaited.sent_at, now),
                });
                // Only after a long round trip can a clock that lost time hide an overrun.
                self.ticks_until_clock = match self.ticks_until_clock {
                    _ if now - awaited.sent_at > self.settings.wcrt => 0,
                    0 => self.settings.clock_every - 1,
                    left => left - 1,
                };
                self.watchdog_tripped |= reply.watchdog_tripped;
                (self.stage, self.outbox.awaited) = (Stage::Idle, None);
            }
            _ => self.counters.stale_frames += 1,
        }
    }

    fn handle_in_handshake(&mut self, now: Duration, message: BoardMessage<'_>) {
        let Stage::Connecting { handshake, ask_at, give_up_at } = &mut self.stage else { return };
        // Between two questions, only a restart is news.
        let sent_at = self.outbox.awaited.map(|awaited| awaited.sent_at);
        let Some(sent_at) = sent_at.or((message == BoardMessage::Boot).then_some(now)) else { return };
        match handshake.handle(message, sent_at, now) {
            Step::Ignore => {}
            Step::Ask(pause) => {
                // The first answer earns the rest of the handshake its own time, but only once.
                if !std::mem::replace(&mut self.was_welcomed, true) || matches!(message, BoardMessage::Table { .. }) {
                    *give_up_at = now + self.settings.handshake_timeout.max(Duration::from_secs(5));
                }
                (*ask_at, self.outbox.awaited) = (Some(now + pause), None);
            }
            Step::Refuse(identity, refusal) => {
                self.identity = identity;
                self.break_down(Breakdown::Refused(refusal));
            }
            Step::Done(identity, clock) => {
                (self.identity, self.clock) = (Some(identity), Some(clock));
                // Hellos to a board that was still starting up are no fault of the link.
                self.counters.retries = 0;
                (self.stage, self.outbox.awaited) = (Stage::Idle, None);
                if self.settings.watchdog.is_some() {
                    self.stage = Stage::Arming;
                    self.ping(now);
                }
            }
        }
    }
}
