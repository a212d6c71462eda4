//! What does not decide the verdict, but belongs beside it.

use tickrig_hysysj::{Diagnostic, SiteKind};

use super::link_wording::bus_trouble;
use super::responses;
use super::wording::{clock_note, count};
use crate::control::Script;
use crate::duration::Shown;
use crate::lockstep::{Blame, BoardFindings, Ending, Evidence, Findings};
use crate::plan::{ClockKind, Pace, Plan};

pub fn notes(plan: &Plan, facts: &Findings, script: &Script) -> Vec<String> {
    let mut notes = plan.warnings.clone();
    for (board, found) in plan.boards.iter().zip(&facts.boards) {
        let prefix = if plan.boards.len() > 1 { format!("{}: ", board.half.name) } else { String::new() };
        let own = board.mapping.as_ref().map_or_else(|| of_board(plan, found), |it| responses::notes(it, found));
        let trouble = bus_trouble(&board.link.spec, found.standing.counters.bus).filter(|_| found.breakdown.is_none());
        notes.extend(own.into_iter().chain(trouble).map(|note| format!("{prefix}{note}")));
    }
    notes.extend(facts.fmus.iter().filter_map(|fmu| fmu.slowness.clone()));
    for (fault, struck) in plan.faults.list.iter().zip(&facts.faults) {
        let effect = struck.first.map_or("it had no effect".into(), |(first, ())| {
            format!("it took effect in {}, first in tick {first}", count(struck.count, "tick"))
        });
        notes.push(format!("injected: {}; {effect}", fault.text));
    }
    for (blame, name) in [(Blame::Link, "link"), (Blame::Host, "host"), (Blame::Unknown, "unknown")] {
        notes.extend(
            facts.standing.first_misses[blame as usize]
                .map(|(tick, seen)| format!("first {name} miss, tick {tick}: {}", evidence(plan, seen))),
        );
    }
    if facts.standing.dropped_records + facts.standing.dropped_lines > 0 {
        let (ticks, lines) =
            (count(facts.standing.dropped_records, "tick"), count(facts.standing.dropped_lines, "log line"));
        notes.push(format!("output fell behind and lacks {ticks} and {lines}; times, the shadow and asserts were still checked in every tick"));
    }
    if let Some(tick) = facts.standing.disturbed_from {
        notes.push(format!("from tick {tick} on, the trace may differ from `sim` through no fault of the controller"));
    }
    if script.changes_signals_by(facts.ticks) {
        notes.push("commands set or forced signals during the run; its recording lists them".into());
    }
    if !plan.settings.shadow && plan.boards[0].mapping.is_none() {
        notes.push("the shadow was off, so outputs were not compared with a model".into());
    }
    if facts.boards.iter().any(|board| board.reaction.worst.is_some()) {
        notes.push("a measured maximum is a lower bound on the true WCRT".into());
    }
    notes
}

fn of_board(plan: &Plan, found: &BoardFindings) -> Vec<String> {
    let mut notes =
        Vec::from_iter(found.identity.as_ref().and_then(|identity| clock_note(identity.clock)).map(str::to_owned));
    let is_virtual = found.identity.as_ref().is_some_and(|identity| identity.clock == ClockKind::Virtual);
    if is_virtual && plan.boards.iter().any(|board| board.session.watchdog.is_some()) {
        notes.push("a virtual board's clock stands still while it waits, so its watchdog cannot trip".into());
    }
    let (usual, wcrt) = (found.round_trip.quantile(0.5), plan.settings.wcrt);
    if plan.settings.pace == Pace::Realtime && usual > wcrt && found.reaction.quantile(0.5) <= wcrt {
        notes.push(format!(
            "a usual round trip takes {}, so real time cannot keep a period of {}; use `--pace fast`",
            Shown(usual),
            Shown(wcrt)
        ));
    }
    if found.standing.counters.messages.disconnections > 0 && found.breakdown.is_none() {
        notes.push(format!(
            "the link closed {} during the run",
            count(found.standing.counters.messages.disconnections, "time")
        ));
    }
    if found.standing.lost_events > 0 {
        notes
            .push(format!("the board lost {} that came while it was busy", count(found.standing.lost_events, "event")));
    }
    notes
}

fn evidence(plan: &Plan, seen: Evidence) -> String {
    let is_notable = |time| time > plan.settings.wcrt / 100;
    let parts = [
        seen.is_injected.then(|| "a fault was injected".into()),
        is_notable(seen.lateness).then(|| format!("the host started it {} late", Shown(seen.lateness))),
        is_notable(seen.stall).then(|| format!("the host overslept by {}", Shown(seen.stall))),
        seen.round_trip.map(|time| format!("the round trip took {}", Shown(time))),
        seen.reaction.map(|time| format!("the board reacted in {}", Shown(time))),
        seen.was_repeated.then(|| "the request was repeated".into()),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "no reply came".into() } else { parts.join(", ") }
}

/// Broken invariants and an error in the model, to show with their source lines.
pub fn diagnostics(plan: &Plan, facts: &Findings) -> Vec<Diagnostic> {
    let flows = facts.raised.iter().flatten().filter(|(_, site)| plan.model.site(*site).kind == SiteKind::Flow);
    let mut diagnostics: Vec<_> = flows.map(|&(tick, site)| plan.model.explain_raised(site, tick)).collect();
    if let Some(Ending::ModelFault { tick, fault }) = facts.ending {
        diagnostics.push(fault.explain(&plan.model, tick));
    }
    diagnostics
}
