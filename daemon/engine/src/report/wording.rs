//! One sentence for each kind of fact.

use tickrig_bridge::Alarm;

use crate::duration::Shown;
use crate::lockstep::{BoardFindings, Divergence, Failure, Findings};
use crate::plan::{BoardPlan, ClockKind, Plan};
use crate::session::{ClockFault, Reaction, Unmeasured};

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

pub(super) fn clock_fault(fault: ClockFault) -> String {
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
