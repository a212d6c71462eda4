//! Holds a board's clock against the host's, and says whether a reaction time can be believed.
//!
//! The host knows only that a reading was taken between its request and the answer. Every test
//! here uses the end of that span that favours the board, so a noisy host cannot fault a good clock.

use std::time::Duration;

use tickrig_bridge::wire::Timing;

use crate::plan::ClockKind;

/// RC oscillators are off by 1 or 2 percent. A wrong prescaler is off by far more.
const RATE_TOLERANCE: f64 = 0.05;
/// Bounds the jitter that a clock is allowed, which is otherwise a twentieth of the WCRT.
const MOST_JITTER: f64 = 0.002;
/// Two equal readings can be a whole wrap apart by chance. Three, this many counts apart, are not.
const STUCK_AFTER_COUNTS: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockFault {
    Stuck,
    Slow {
        counted: Duration,
        at_least: Duration,
    },
    /// Also what a clock that ran backwards looks like.
    Fast {
        counted: Duration,
        at_most: Duration,
    },
}

/// Why a tick has no reaction time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unmeasured {
    Clock(ClockFault),
    Wrapped {
        round_trip: Duration,
        wrap: Duration,
    },
    LongerThanRoundTrip {
        reading: Duration,
        round_trip: Duration,
    },
    /// The reading is within one count of the WCRT.
    TooCoarse {
        count: Duration,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reaction {
    /// The call of the reaction function.
    pub compute: Duration,
    /// Waiting for a poll, and the bridge's own work.
    pub wait: Duration,
}

impl Reaction {
    pub fn total(self) -> Duration {
        self.compute + self.wait
    }
}

/// A reading: the board's time since the first, and the host's before and after. In seconds.
#[derive(Clone, Copy, Debug)]
struct Sighting {
    board: f64,
    earliest: f64,
    latest: f64,
}

impl Sighting {
    fn lead_at_least(self) -> f64 {
        self.board - (1.0 - RATE_TOLERANCE) * self.latest
    }

    fn lead_at_most(self) -> f64 {
        self.board - (1.0 + RATE_TOLERANCE) * self.earliest
    }
}

#[derive(Clone, Copy, Debug)]
struct History {
    reading: u32,
    last: Sighting,
    /// Of all earlier sightings, the one that would show a slow clock best, and a fast one.
    /// Testing against these two tests against all.
    witness_of_slow: Sighting,
    witness_of_fast: Sighting,
}

#[derive(Clone, Debug)]
pub struct ClockWatch {
    kind: ClockKind,
    hz: u32,
    bits: u8,
    stamped: bool,
    wcrt: Duration,
    history: Option<History>,
    /// How often the reading has come back unchanged, and since when.
    unchanged: (u32, f64),
    pub has_advanced: bool,
}

impl ClockWatch {
    pub fn new(kind: ClockKind, hz: u32, bits: u8, stamped: bool, wcrt: Duration) -> Self {
        Self { kind, hz, bits, stamped, wcrt, history: None, unchanged: (0, 0.0), has_advanced: false }
    }

    fn time(&self, counts: u64) -> Duration {
        Duration::from_nanos(counts * 1_000_000_000 / u64::from(self.hz))
    }

    pub fn wrap(&self) -> Duration {
        self.time(1 << self.bits)
    }

    fn slack(&self) -> f64 {
        2.0 / f64::from(self.hz) + (self.wcrt.as_secs_f64() * RATE_TOLERANCE).min(MOST_JITTER)
    }

    /// Takes a reading that the board made between `sent_at` and `received_at`.
    pub fn observe(&mut self, reading: u32, sent_at: Duration, received_at: Duration) -> Result<(), ClockFault> {
        if self.kind == ClockKind::Virtual {
            return Ok(());
        }
        let mut now = Sighting { board: 0.0, earliest: sent_at.as_secs_f64(), latest: received_at.as_secs_f64() };
        let afresh = History { reading, last: now, witness_of_slow: now, witness_of_fast: now };
        let Some(history) = self.history.replace(afresh) else {
            self.unchanged = (0, now.latest);
            return Ok(());
        };
        let counts = reading.wrapping_sub(history.reading) & (u32::MAX >> (32 - self.bits));
        self.has_advanced |= counts > 0;
        self.unchanged =
            if counts > 0 { (0, now.latest) } else { (self.unchanged.0.saturating_add(1), self.unchanged.1) };
        if self.unchanged.0 >= 2 && (now.earliest - self.unchanged.1) * f64::from(self.hz) >= STUCK_AFTER_COUNTS {
            return Err(ClockFault::Stuck);
        }

        let (wrap, slack) = (self.wrap().as_secs_f64(), self.slack());
        let shortest = (1.0 - RATE_TOLERANCE) * (now.earliest - history.last.latest) - slack;
        let longest = (1.0 + RATE_TOLERANCE) * (now.latest - history.last.earliest) + slack;
        if self.kind == ClockKind::Emulated || longest - shortest >= wrap {
            // There is no telling how often it wrapped, so the comparison starts over.
            return Ok(());
        }
        let counted = f64::from(counts) / f64::from(self.hz);
        let wraps = ((f64::midpoint(shortest, longest) - counted) / wrap).round().max(0.0);
        now.board = history.last.board + counted + wraps * wrap;

        let History { witness_of_slow: slow, witness_of_fast: fast, .. } = history;
        let span = |seconds: f64| Duration::from_secs_f64(seconds.max(0.0));
        if now.board - slow.board < (1.0 - RATE_TOLERANCE) * (now.earliest - slow.latest) - slack {
            let slow =
                ClockFault::Slow { counted: span(now.board - slow.board), at_least: span(now.earliest - slow.latest) };
            return Err(if self.has_advanced { slow } else { ClockFault::Stuck });
        }
        if now.board - fast.board > (1.0 + RATE_TOLERANCE) * (now.latest - fast.earliest) + slack {
            return Err(ClockFault::Fast {
                counted: span(now.board - fast.board),
                at_most: span(now.latest - fast.earliest),
            });
        }
        self.history = Some(History {
            reading,
            last: now,
            witness_of_slow: if now.lead_at_least() > slow.lead_at_least() { now } else { slow },
            witness_of_fast: if now.lead_at_most() < fast.lead_at_most() { now } else { fast },
        });
        Ok(())
    }

    /// The reaction time in a reply, if it can be held against the WCRT.
    pub fn measure(
        &mut self,
        timing: Timing,
        has_reading: bool,
        sent_at: Duration,
        received_at: Duration,
    ) -> Result<Reaction, Unmeasured> {
        let compute = self.time(timing.compute.into());
        let total = self.time(u64::from(timing.compute) + u64::from(timing.wait));
        let reaction = Reaction { compute, wait: total - compute };
        if self.kind == ClockKind::Virtual {
            return Ok(reaction);
        }
        let (round_trip, count) = (received_at - sent_at, self.time(1));
        let is_surely_over = total > self.wcrt && total.saturating_sub(count) >= self.wcrt;
        match if has_reading { self.observe(timing.clock, sent_at, received_at) } else { Ok(()) } {
            // A clock that loses time can only have made the reaction look shorter.
            Err(ClockFault::Slow { .. }) if is_surely_over => {}
            Err(fault) => return Err(Unmeasured::Clock(fault)),
            Ok(()) => {}
        }
        if round_trip > self.wrap() {
            return Err(Unmeasured::Wrapped { round_trip, wrap: self.wrap() });
        }
        // Without stamps, the wait is a bound that may reach back to before the request.
        let reading = if self.stamped { total } else { compute };
        let follows_wall = self.kind == ClockKind::Wall;
        if follows_wall && reading.as_secs_f64() > round_trip.as_secs_f64() * (1.0 + RATE_TOLERANCE) + self.slack() {
            return Err(Unmeasured::LongerThanRoundTrip { reading, round_trip });
        }
        if is_surely_over || total + count <= self.wcrt {
            Ok(reaction)
        } else if follows_wall && round_trip <= self.wcrt {
            // The clock is too coarse to tell, but the round trip is not.
            let compute = compute.min(round_trip);
            Ok(Reaction { compute, wait: total.min(round_trip) - compute })
        } else {
            Err(Unmeasured::TooCoarse { count })
        }
    }
}
