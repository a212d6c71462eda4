//! Measures a link and this host, with no model and no ticks.

use std::time::{Duration, Instant};

use rustix::termios::{OptionalActions, QueueSelector, tcflush, tcgetattr, tcsetattr};
use tickrig_bridge::wire::{self, BoardMessage, Framer, HostMessage};

use crate::conversation::{Conversation, NoAnswer, wait_for_bytes};
use crate::duration::Shown;
use crate::files::longest_wire_time;
use crate::link::{Link, LinkSettings, USUAL_BAUDS, latency_advice, wire_time};
use crate::os::scheduling::{SPIN, spin_until};
use crate::plan::Settings;
use crate::run::{Granted, prepare};
use crate::session::{Breakdown, Heard, Identity, Inbox, Line, MessageCounters, SessionSettings};

/// A ping and its answer, framed.
const PING_BYTES: usize = 10 + 14;
const TIMER_PERIOD: Duration = Duration::from_millis(1);
const TIMER_SAMPLES: u32 = 1000;
/// A ping at 9600 baud, with room for an adapter's delay and a slow main loop.
const WAIT_AT_EACH_BAUD: Duration = Duration::from_millis(150);

pub struct Probe {
    pub identity: Identity,
    pub baud: Option<u32>,
    /// What a tick of this board's table spends on the wire, with the longest values.
    pub tick_wire_time: Duration,
    /// How late the host's timer was at each of its samples, shortest first.
    pub lateness: Vec<Duration>,
    pub granted: Granted,
}

/// The value that this share of the sorted times does not exceed.
pub fn quantile(sorted: &[Duration], share: f64) -> Duration {
    sorted.get(((sorted.len() as f64 * share).ceil() as usize).saturating_sub(1)).copied().unwrap_or_default()
}

/// The part of a ping's round trip that was not spent on the wire.
pub fn latency(ping: Duration, baud: Option<u32>) -> Duration {
    ping.saturating_sub(baud.map_or(Duration::ZERO, |baud| wire_time(PING_BYTES, baud)))
}

impl Probe {
    /// Tunes the calling thread as a run would, and resets the board's controller.
    pub fn take(
        link: &Link,
        settings: &LinkSettings,
        session: SessionSettings,
        host: &Settings,
        mut lines: impl FnMut(&Line),
    ) -> Result<Self, NoAnswer> {
        let granted = prepare(host);
        let mut board = Conversation::open(link, settings, session, None, &mut lines)?;
        let identity = board.identity().clone();
        board.close(&mut lines);
        let tick_wire_time = identity.table.as_ref().map_or(Duration::ZERO, |table| longest_wire_time(settings, table));
        Ok(Self { identity, tick_wire_time, baud: settings.limiting_baud(), lateness: timer_lateness(), granted })
    }

    /// The period that would have held for all that was seen, with half as much again to spare.
    /// The controller's own reaction comes on top.
    pub fn shortest_period(&self) -> Duration {
        let worst = |times: &[Duration]| quantile(times, 1.0);
        let needed = (latency(worst(&self.identity.pings), self.baud) + worst(&self.lateness)).mul_f64(1.5)
            + self.tick_wire_time;
        let step = 10_u64.pow(crate::duration::nanos(needed).max(10).ilog10() - 1);
        Duration::from_nanos(crate::duration::nanos(needed).next_multiple_of(step))
    }

    /// What to change for a shorter period, the largest gain first.
    pub fn advice(&self, settings: &LinkSettings) -> Vec<String> {
        let (usual, worst) =
            (latency(self.identity.usual_ping(), self.baud), latency(quantile(&self.identity.pings, 1.0), self.baud));
        let (wire, host) = (self.tick_wire_time, quantile(&self.lateness, 1.0));
        let link = latency_advice(&settings.spec, usual).unwrap_or_else(|| {
            if worst > 3 * usual {
                "it is uneven, so free the host of other work, and avoid shared USB hubs"
            } else if settings.spec.is_can() {
                "an adapter with a SocketCAN driver is quickest"
            } else {
                "a native UART or native USB is quickest"
            }
            .into()
        });
        let priority = if self.granted.realtime_priority { "" } else { "allow real-time priority (`ulimit -r 40`), " };
        let mut parts = vec![
            (worst, format!("the link adds up to {}: {link}", Shown(worst))),
            (
                host,
                format!(
                    "the host's timer was up to {} late: {priority}give the run a CPU of its own (`cpu` under `[host]`), or use a real-time kernel",
                    Shown(host)
                ),
            ),
        ];
        parts.extend(self.baud.map(|baud| {
            (
                wire,
                format!("a tick takes up to {} on the wire at {baud} baud: raise the rate at both ends", Shown(wire)),
            )
        }));
        if settings.spec.is_can() && !wire.is_zero() {
            let remedy = if settings.can.is_fd { "raise the bit rates" } else { "raise the bit rate, or use CAN FD" };
            parts.push((wire, format!("a tick takes up to {} on the bus, with stuff bits: {remedy}", Shown(wire))));
        }
        parts.sort_by_key(|(time, _)| std::cmp::Reverse(*time));
        parts.into_iter().map(|(_, text)| text).collect()
    }
}

fn timer_lateness() -> Vec<Duration> {
    let mut lateness: Vec<Duration> = (0..TIMER_SAMPLES)
        .map(|_| {
            let due = Instant::now() + TIMER_PERIOD;
            std::thread::sleep(TIMER_PERIOD - SPIN);
            spin_until(due);
            due.elapsed()
        })
        .collect();
    lateness.sort();
    lateness
}

/// A bridge at another baud rate looks like silence or noise, so ask it at each usual rate.
/// The port stays open throughout, since opening it can reset the board.
pub(crate) fn look_for_other_baud(link: &Link, settings: &LinkSettings, breakdown: &mut Breakdown) {
    let (Breakdown::NoHandshake(heard @ (Heard::Nothing | Heard::Noise)), Some(tried)) =
        (breakdown, settings.limiting_baud())
    else {
        return;
    };
    if let Some(baud) = USUAL_BAUDS.into_iter().find(|&baud| baud != tried && answers_at(link, baud).is_some()) {
        *heard = Heard::OtherBaud(baud);
    }
}

fn answers_at(link: &Link, baud: u32) -> Option<()> {
    let mut settings = tcgetattr(link).ok()?;
    settings
        .set_speed(baud)
        .and_then(|()| tcsetattr(link, OptionalActions::Now, &settings))
        .and_then(|()| tcflush(link, QueueSelector::IOFlush))
        .ok()?;
    let (mut buffer, mut inbox, start) = ([0; wire::MAX_MESSAGE_LEN], Inbox::default(), Instant::now());
    // The token ties an answer to this rate, and not to one that was tried just before.
    let token = USUAL_BAUDS.iter().position(|&usual| usual == baud)? as u8;
    link.write(Framer::frame(&mut buffer, |sink| HostMessage::Ping { token, watchdog_counts: 0 }.write(sink))).ok()?;
    loop {
        let mut bytes = wait_for_bytes(link, WAIT_AT_EACH_BAUD.checked_sub(start.elapsed())?, &mut buffer).ok()?;
        while let Some(message) = inbox.next(&mut bytes, &mut MessageCounters::default(), &mut |_| {}) {
            if matches!(message, BoardMessage::Pong { token: answered, .. } if answered == token) {
                return Some(());
            }
        }
    }
}
