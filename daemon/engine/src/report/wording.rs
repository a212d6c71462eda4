//! One sentence for each kind of fact.

use tickrig_bridge::{Alarm, wire};
use tickrig_hysysj::Half;

use crate::duration::Shown;
use crate::link::{DEFAULT_BAUD, LinkSettings, LinkSpec};
use crate::lockstep::{BoardFindings, Divergence, Failure, Findings};
use crate::plan::{BoardPlan, ClockKind, Plan};
use crate::session::{
    Breakdown, BusCounters, ClockFault, Heard, Identity, LinkCounters, Reaction, Refusal, SessionSettings, Unmeasured,
};
use crate::table::SignalTable;

const MOST_DIFFERENCES_SHOWN: usize = 8;

pub fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What every report must say of a board whose times are not a real one's.
pub fn clock_note(clock: ClockKind) -> Option<&'static str> {
    match clock {
        ClockKind::Wall => None,
        ClockKind::Virtual => Some("the board was virtual, and its reaction time is only the delay that it was given"),
        ClockKind::Emulated => {
            Some("the clock was emulated and does not follow wall time; its times are not a real board's")
        }
    }
}

pub fn pass(plan: &Plan, facts: &Findings, boards: &[BoardFindings]) -> String {
    if plan.boards.iter().any(|board| board.mapping.is_some()) {
        return super::responses::pass(plan, facts, &boards[0]);
    }
    let longest = boards.iter().filter_map(|board| Some(board.reaction.worst?.1)).max().unwrap_or_default();
    let (ticks, wcrt) = (count(facts.ticks, "tick"), Shown(plan.settings.wcrt));
    let checked = match (plan.settings.shadow, boards.len()) {
        (true, 1) => format!("the board matched the model for {ticks}"),
        (true, _) => format!("every board matched the model for {ticks}"),
        (false, _) => format!("{ticks} ran with no ERROR or failed assert"),
    };
    format!("{checked}, and the longest reaction was {}, within the WCRT of {wcrt:#}", Shown(longest))
}

pub fn overrun(plan: &Plan, found: &BoardFindings, tick: u64, reaction: Reaction) -> String {
    let (total, wcrt) = (Shown(reaction.total()), Shown(plan.settings.wcrt));
    let total = if total.to_string() == wcrt.to_string() { format!("{total:#}") } else { total.to_string() };
    let mut text = format!("the controller took {total} to react in tick {tick}, longer than the WCRT of {wcrt:#}");
    if reaction.compute <= plan.settings.wcrt && reaction.wait > reaction.compute {
        text += &format!("; {} of that was spent waiting for its main loop to poll", Shown(reaction.wait));
        if found.identity.as_ref().is_some_and(|identity| !identity.stamped) {
            text += " (poll more often, or stamp received bytes if it sleeps between polls)";
        }
    }
    if found.standing.overruns.count > 1 {
        text += &format!("; {} reactions were too long in all", found.standing.overruns.count);
    }
    text
}

fn alarm(alarm: Alarm) -> &'static str {
    match alarm {
        Alarm::Assert => "a failed assert",
        Alarm::Error => "ERROR",
        Alarm::Overflow => "an overflow",
        Alarm::DivisionByZero => "a division by zero",
        Alarm::Conflict => "conflicting writes",
        _ => "a result that is not a number",
    }
}

fn at_line(plan: &Plan, line: u32) -> String {
    if line == 0 { String::new() } else { format!(" ({}:{line})", plan.model.source().name()) }
}

pub fn divergence(plan: &Plan, board: &BoardPlan, tick: u64, divergence: Divergence) -> String {
    match divergence {
        Divergence::ExtraAlarm { alarm: raised, line } if !plan.settings.shadow => {
            format!("the board reported {} in tick {tick}{}", alarm(raised), at_line(plan, line))
        }
        _ => format!("the board differs from the model in tick {tick}: {}", difference(plan, board, divergence)),
    }
}

pub fn difference(plan: &Plan, board: &BoardPlan, divergence: Divergence) -> String {
    let (name, place) = (|output: usize| &board.half.outputs[output].name, |span| plan.model.source().place(span));
    let status = |present| if present { "present" } else { "absent" };
    match divergence {
        Divergence::Status { output, on_board, span } => {
            format!(
                "{} is {} on the board and {} in the model ({})",
                name(output),
                status(on_board),
                status(!on_board),
                place(span)
            )
        }
        Divergence::Value { output, on_board, in_model, span } => {
            format!("{} is {on_board} on the board and {in_model} in the model ({})", name(output), place(span))
        }
        Divergence::NotFinite { output, on_board } => {
            format!("{} is {on_board} on the board, which no model can give", name(output))
        }
        Divergence::ExtraAlarm { alarm: raised, line } => {
            format!("only the board has {}{}", alarm(raised), at_line(plan, line))
        }
        Divergence::MissingAlarm { alarm: raised, span } => {
            format!("only the model has {} ({})", alarm(raised), place(span))
        }
    }
}

pub fn failure(plan: &Plan, tick: u64, failure: Failure) -> String {
    match failure {
        Failure::Site(site) => {
            let message = crate::printable(plan.model.explain_raised(site, tick).message.as_bytes());
            format!("{message} ({})", plan.model.source().place(plan.model.site(site).span))
        }
        Failure::Board { board, is_assert, line } => {
            let what = alarm(if is_assert { Alarm::Assert } else { Alarm::Error });
            format!("`{}` reported {what} in tick {tick}{}", plan.boards[board].half.name, at_line(plan, line))
        }
    }
}

fn clock_fault(fault: ClockFault) -> String {
    let remedy = "check its rate and width, or set `clock = \"emulated\"` for an emulator";
    match fault {
        ClockFault::Stuck => "the board's clock is stuck; start its timer, and keep it running".into(),
        ClockFault::Slow { counted, at_least } => {
            format!("the board's clock counted {} while at least {} passed; {remedy}", Shown(counted), Shown(at_least))
        }
        ClockFault::Fast { counted, at_most } => {
            format!(
                "the board's clock counted {} while at most {} passed, so it is fast or ran backwards; {remedy}",
                Shown(counted),
                Shown(at_most)
            )
        }
    }
}

pub fn unmeasured(why: Unmeasured) -> String {
    match why {
        Unmeasured::Clock(fault) => clock_fault(fault),
        Unmeasured::Wrapped { round_trip, wrap } => {
            format!(
                "the round trip took {}, and the board's clock wraps after {}; use a wider clock",
                Shown(round_trip),
                Shown(wrap)
            )
        }
        Unmeasured::LongerThanRoundTrip { reading, round_trip } => {
            format!(
                "the board reported {}, which cannot fit in the round trip of {}",
                Shown(reading),
                Shown(round_trip)
            )
        }
        Unmeasured::TooCoarse { count } => {
            format!("the reaction was within one count ({}) of the WCRT; use a finer clock", Shown(count))
        }
    }
}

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
