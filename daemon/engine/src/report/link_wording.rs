//! What went wrong with a link or a handshake, and what to do about it.

use tickrig_bridge::wire;
use tickrig_hysysj::Half;

use super::wording::{clock_fault, count};
use crate::duration::Shown;
use crate::link::{DEFAULT_BAUD, LinkSettings, LinkSpec};
use crate::session::{Breakdown, BusCounters, Heard, Identity, LinkCounters, Refusal, SessionSettings};
use crate::table::SignalTable;

const MOST_DIFFERENCES_SHOWN: usize = 8;

/// What a message about a breakdown needs to know of the board.
#[derive(Clone, Copy)]
pub struct Witness<'a> {
    pub link: &'a LinkSettings,
    pub session: &'a SessionSettings,
    /// `None` for a probe, which takes any table.
    pub half: Option<&'a Half>,
    pub identity: Option<&'a Identity>,
    pub counters: LinkCounters,
}

pub fn breakdown(board: Witness<'_>, tick: u64, breakdown: &Breakdown) -> String {
    let link = &board.link.spec;
    let when = if tick == 0 { "before the first tick".into() } else { format!("in tick {tick}") };
    let trouble = bus_trouble(link, board.counters.bus);
    match breakdown {
        Breakdown::NoHandshake(Heard::Nothing) if link.is_can() => {
            let (ids, waited) = (board.link.can, Shown(board.session.handshake_timeout));
            let usual = match board.counters.bus.foreign_frames {
                0 => "check its power, the wiring and termination, the bit rate, and the ids".into(),
                heard => format!("the bus works, with {} from others, so check the ids", count(heard, "frame")),
            };
            format!(
                "no board on {link} answered id 0x{} with id 0x{} in {waited}; {}",
                ids.request_id,
                ids.reply_id,
                trouble.unwrap_or(usual)
            )
        }
        Breakdown::Silent if trouble.is_some() => {
            format!("the board's reply did not come {when}; {}", trouble.unwrap_or_default())
        }
        Breakdown::NoHandshake(heard) => no_handshake(board, *heard),
        Breakdown::Refused(why) => refusal(board, why),
        Breakdown::Silent => format!(
            "the board stopped answering {when}; it may have hung, or be held at a breakpoint, or the link may be cut"
        ),
        Breakdown::Abandoned => format!("the run was interrupted while the reply to tick {tick} was overdue"),
        Breakdown::Replugged => format!("{link} was unplugged {when}, and the board had restarted when it came back"),
        Breakdown::Rebooted => format!("the board rebooted {when}; it crashed, was reset or was reflashed"),
        Breakdown::LinkClosed if matches!(link, LinkSpec::Serial(_)) => {
            format!("{link} went away {when}; the board was unplugged, or its port was closed")
        }
        Breakdown::LinkClosed if link.is_can() => {
            format!("{link} went away {when}; its adapter was unplugged or removed")
        }
        Breakdown::LinkClosed => format!("{link} was closed by the other end {when}"),
    }
}

/// The worst that went wrong on a CAN bus, and what to do about it.
pub fn bus_trouble(link: &LinkSpec, bus: BusCounters) -> Option<String> {
    let wiring = "check the wiring, the termination and the bit rate";
    Some(match bus {
        BusCounters { interface_down: 1.., .. } => format!("the interface of {link} went down"),
        BusCounters { bus_off: 1.., .. } => format!("the interface went bus-off; {wiring}, and set its `restart-ms`"),
        BusCounters { unacknowledged: 1.., .. } => format!("no node acknowledged the host's frames; {wiring}"),
        BusCounters { adapter_errors: errors @ 1.., .. } => {
            format!("the adapter refused or garbled {}; check its baud rate, and `fd`", count(errors, "line"))
        }
        BusCounters { dropped_frames: 1.., .. } => {
            format!("the bus took no frames, as if no other node were on it; {wiring}")
        }
        BusCounters { error_frames: errors @ 1.., .. } => {
            format!("the bus had {}; {wiring}", count(errors, "error frame"))
        }
        _ => return None,
    })
}

fn no_handshake(board: Witness<'_>, heard: Heard) -> String {
    let (link, waited) = (&board.link.spec, Shown(board.session.handshake_timeout));
    let bytes = count(board.counters.messages.stray_bytes, "byte");
    match heard {
        Heard::Nothing => {
            format!(
                "the board on {link} was silent for {waited}; check its power and wiring, the baud rate, and that its firmware polls the tickrig bridge"
            )
        }
        Heard::Echo => format!(
            "{link} only echoes what is sent; remove the loopback, or flash firmware that has the tickrig bridge"
        ),
        Heard::Text => format!(
            "the board on {link} prints text but does not answer, so it runs other firmware; flash one that has the tickrig bridge"
        ),
        Heard::Noise => format!(
            "{link} gave {bytes} of noise and no answer in {waited}; check the ground wire and the cable, and that no other program uses the port"
        ),
        Heard::OtherBaud(baud) => format!(
            "the board on {link} answers at {baud} baud, not at {}; use `--baud {baud}`",
            board.link.baud.unwrap_or(DEFAULT_BAUD)
        ),
        Heard::Unanswering => format!(
            "the board on {link} speaks but does not hear; check the wire to its receive pin, and that it polls the bridge"
        ),
        Heard::Unsteady => format!(
            "the board on {link} answered but did not finish the handshake; it may be rebooting again and again"
        ),
    }
}

fn refusal(board: Witness<'_>, refusal: &Refusal) -> String {
    let firmware = board.identity.map_or("the firmware".into(), |identity| format!("firmware `{}`", identity.firmware));
    match refusal {
        Refusal::Version(version) => {
            format!(
                "{firmware} speaks version {version} of the link protocol, and this tickrig speaks {}; update the older one",
                wire::VERSION
            )
        }
        Refusal::Table(theirs) => {
            let mut differences =
                theirs.as_ref().zip(board.half).map_or(vec!["its table cannot be read".into()], |(theirs, half)| {
                    SignalTable::of(half).differences(theirs)
                });
            if differences.len() > MOST_DIFFERENCES_SHOWN {
                let more = differences.drain(MOST_DIFFERENCES_SHOWN..).count();
                differences.push(format!("and {more} more"));
            }
            let remedy = "Run `tickrig gen` again with the same constants, and flash the result";
            format!("{firmware} was not built for this model: {}. {remedy}", differences.join("; "))
        }
        Refusal::ClockDeclaration => {
            format!("{firmware} declares an impossible clock; it needs a rate above 0 and a width from 8 to 32 bits")
        }
        Refusal::Clock(fault) => format!("{firmware} cannot be timed: {}", clock_fault(*fault)),
        Refusal::Watchdog { longest } => {
            format!("the watchdog's timeout is too long for the clock of {firmware}; set at most {}", Shown(*longest))
        }
    }
}
