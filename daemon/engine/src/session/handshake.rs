//! Hello, the table if it differs, and pings that time the link and test the clock.

use std::time::Duration;

use tickrig_bridge::wire::{self, BoardMessage, HostMessage, Welcome};

use super::clock::{ClockFault, ClockWatch};
use super::{Identity, SessionSettings};
use crate::plan::ClockKind;
use crate::printable;
use crate::table::SignalTable;

const FEWEST_PINGS: usize = 5;
/// A probe wants enough pings to show the link's jitter, if they come quickly enough.
const PROBE_PINGS: usize = 100;
const PROBE_TIME: Duration = Duration::from_secs(2);
/// Long enough for a rate that is a tenth off to stand out from a link's usual jitter.
const CLOCK_TEST: Duration = Duration::from_millis(100);
const PING_GAP: Duration = Duration::from_millis(5);
/// Far more than the largest table that fits a frame.
const MAX_TABLE_LEN: usize = 1 << 20;

/// Why a board that answers cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub enum Refusal {
    Version(u8),
    /// `None` if its table could not be read.
    Table(Option<SignalTable>),
    /// Its rate is 0, or its width is not from 8 to 32 bits.
    ClockDeclaration,
    Clock(ClockFault),
    /// The timeout does not fit 32 bits of its clock.
    Watchdog {
        longest: Duration,
    },
}

pub enum Step {
    /// The message answered nothing that is open.
    Ignore,
    /// Send [`Handshake::question`] after this pause.
    Ask(Duration),
    Done(Identity, ClockWatch),
    Refuse(Option<Identity>, Refusal),
}

#[derive(Debug)]
pub struct Handshake {
    settings: SessionSettings,
    /// `None` takes any board, and fetches its table.
    table_hash: Option<u32>,
    run_id: u32,
    board: Option<(Identity, ClockWatch)>,
    /// The board's table so far, while it is being fetched.
    table: Option<Vec<u8>>,
    first_pong_at: Option<Duration>,
    round_trips: Vec<Duration>,
}

impl Handshake {
    pub fn new(settings: SessionSettings, table_hash: Option<u32>, run_id: u32) -> Self {
        Self { settings, table_hash, run_id, board: None, table: None, first_pong_at: None, round_trips: Vec::new() }
    }

    pub fn question(&self) -> HostMessage<'static> {
        match (&self.board, &self.table) {
            (None, _) => HostMessage::Hello { version: wire::VERSION, run_id: self.run_id },
            (_, Some(table)) => HostMessage::Describe { offset: table.len() as u32 },
            (_, None) => HostMessage::Ping { token: self.round_trips.len() as u8, watchdog_counts: 0 },
        }
    }

    pub fn handle(&mut self, message: BoardMessage<'_>, sent_at: Duration, now: Duration) -> Step {
        match (self.question(), message) {
            (HostMessage::Hello { run_id, .. }, BoardMessage::Welcome(welcome)) if welcome.run_id == run_id => {
                self.welcomed(welcome)
            }
            (HostMessage::Hello { run_id, .. }, BoardMessage::ForeignWelcome { version, run_id: answered })
                if answered == run_id =>
            {
                Step::Refuse(None, Refusal::Version(version))
            }
            (HostMessage::Hello { .. }, _) => Step::Ignore,
            // Opening a port can reset a board just after its old firmware has answered.
            (_, BoardMessage::Boot | BoardMessage::Pong { in_session: false, .. }) => {
                *self = Self::new(self.settings, self.table_hash, self.run_id.wrapping_add(1));
                Step::Ask(Duration::ZERO)
            }
            (HostMessage::Describe { offset }, BoardMessage::Table { offset: answered, bytes })
                if answered == offset =>
            {
                self.described(bytes)
            }
            (HostMessage::Ping { token, .. }, BoardMessage::Pong { token: answered, clock, .. })
                if answered == token =>
            {
                self.ponged(clock, sent_at, now)
            }
            _ => Step::Ignore,
        }
    }

    fn refuse(&mut self, refusal: Refusal) -> Step {
        Step::Refuse(self.board.take().map(|(identity, _)| identity), refusal)
    }

    fn welcomed(&mut self, welcome: Welcome<'_>) -> Step {
        let Welcome { clock_hz, clock_bits, stamped, .. } = welcome;
        let clock = if welcome.is_virtual { ClockKind::Virtual } else { self.settings.clock };
        let firmware = printable(&welcome.firmware[..welcome.firmware.len().min(wire::MAX_NAME_LEN)]);
        let identity = Identity { firmware, clock, clock_hz, clock_bits, stamped, pings: Vec::new(), table: None };
        let watchdog_fits = identity.counts(self.settings.watchdog.unwrap_or_default()).is_some();
        self.board = Some((identity, ClockWatch::new(clock, clock_hz, clock_bits, stamped, self.settings.wcrt)));
        if clock_hz == 0 || !(8..=32).contains(&clock_bits) {
            return self.refuse(Refusal::ClockDeclaration);
        }
        if !watchdog_fits {
            return self.refuse(Refusal::Watchdog { longest: Duration::from_secs(u32::MAX.into()) / clock_hz });
        }
        self.table = (Some(welcome.table_hash) != self.table_hash).then(Vec::new);
        Step::Ask(Duration::ZERO)
    }

    fn described(&mut self, bytes: &[u8]) -> Step {
        let table = self.table.get_or_insert_default();
        table.extend_from_slice(bytes);
        if bytes.len() >= wire::TABLE_CHUNK_LEN && table.len() < MAX_TABLE_LEN {
            return Step::Ask(Duration::ZERO);
        }
        let table = SignalTable::parse(table);
        match &mut self.board {
            Some((identity, _)) if self.table_hash.is_none() && table.is_some() => {
                (identity.table, self.table) = (table, None);
                Step::Ask(Duration::ZERO)
            }
            _ => self.refuse(Refusal::Table(table)),
        }
    }

    fn ponged(&mut self, reading: u32, sent_at: Duration, now: Duration) -> Step {
        let Some((identity, clock)) = &mut self.board else { return Step::Ignore };
        if let Err(fault) = clock.observe(reading, sent_at, now) {
            return self.refuse(Refusal::Clock(fault));
        }
        self.round_trips.push(now - sent_at);
        let tested_for = sent_at.saturating_sub(*self.first_pong_at.get_or_insert(now));
        let is_clock_tested = match identity.clock {
            ClockKind::Virtual => true,
            ClockKind::Emulated => clock.has_advanced,
            ClockKind::Wall => clock.has_advanced && tested_for >= CLOCK_TEST,
        };
        if !is_clock_tested {
            return Step::Ask(PING_GAP.min(clock.wrap() / 3));
        }
        let is_probing = self.table_hash.is_none() && tested_for < PROBE_TIME;
        if self.round_trips.len() < if is_probing { PROBE_PINGS } else { FEWEST_PINGS } {
            return Step::Ask(Duration::ZERO);
        }
        self.round_trips.sort();
        Step::Done(Identity { pings: std::mem::take(&mut self.round_trips), ..identity.clone() }, clock.clone())
    }
}
