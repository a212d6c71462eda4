//! Words for a controller that has no bridge.

use super::link_wording::bus_trouble;
use super::wording::count;
use crate::duration::Shown;
use crate::free_running::{Binding, Doubt, Latency, Mapping};
use crate::lockstep::{BoardFindings, Findings};
use crate::plan::{BoardPlan, Plan};

pub const SEEN_FROM_THE_BUS: &str = "the controller was not in lockstep; its latencies are as seen from the bus, \
    and include the time that a response takes to get onto it";

fn stimulus(mapping: &Mapping, pair: usize) -> &str {
    &mapping.sent[mapping.pairs[pair].stimulus].key
}

fn responses(mapping: &Mapping, pair: usize) -> String {
    let keys: Vec<&str> = mapping.pairs[pair].responses.iter().map(|&at| mapping.received[at].key.as_str()).collect();
    keys.join(" or ")
}

fn latency(mapping: &Mapping, tick: u64, Latency { pair, at_least, at_most }: Latency) -> String {
    let (stimulus, at_least) = (stimulus(mapping, pair), Shown(at_least));
    match at_most.map(Shown) {
        Some(at_most) => format!("the response to {stimulus} in tick {tick} took from {at_least} to {at_most}"),
        None => format!("{stimulus} in tick {tick} got no {} in {at_least}", responses(mapping, pair)),
    }
}

fn outside(mapping: &Mapping, binding: &Binding) -> String {
    let (signal, message) = (mapping.signal(binding), &mapping.messages[binding.message].name);
    let (least, most) = signal.range();
    format!("outside the range of {message}.{}, which is {least:?} to {most:?}", signal.name)
}

pub fn pass(plan: &Plan, facts: &Findings, found: &BoardFindings) -> String {
    let (ticks, responses) = (count(facts.ticks, "tick"), count(found.standing.responses.answered, "response"));
    let (longest, wcrt) = (Shown(found.round_trip.worst.unwrap_or_default().1), Shown(plan.settings.wcrt));
    format!(
        "{ticks} ran with no ERROR or failed assert, and the slowest of {responses} took at most {longest} \
        as seen from the bus, within the WCRT of {wcrt:#}"
    )
}

pub fn late(plan: &Plan, mapping: &Mapping, found: &BoardFindings) -> Option<(u64, String)> {
    let late = found.standing.responses.late;
    let (tick, first) = late.first?;
    let more = if late.count > 1 { format!("; {} were late or missing in all", late.count) } else { String::new() };
    let wcrt = Shown(plan.settings.wcrt);
    Some((tick, format!("{}, as seen from the bus, and the WCRT is {wcrt:#}{more}", latency(mapping, tick, first))))
}

pub fn unsendable(mapping: &Mapping, found: &BoardFindings) -> Option<(u64, String)> {
    let (tick, binding, value) = found.standing.responses.unsendable?;
    let binding = &mapping.sent[binding];
    let text = format!(
        "{} is {value} at the start of tick {tick}, {}; it was not sent",
        binding.key,
        outside(mapping, binding)
    );
    Some((tick, text))
}

/// Tick 0 stands for the whole run.
pub fn doubts(plan: &Plan, board: &BoardPlan, mapping: &Mapping, found: &BoardFindings) -> Vec<(u64, String)> {
    let (standing, link) = (found.standing.responses, &board.link.spec);
    let trouble = |otherwise: &str| bus_trouble(link, found.standing.counters.bus).unwrap_or(otherwise.into());
    let first = standing.doubts.first.map(|(tick, doubt)| {
        let text = match doubt {
            Doubt::TooClose(it) => format!(
                "{}, so the host cannot tell whether it was within the WCRT of {:#}",
                latency(mapping, tick, it),
                Shown(plan.settings.wcrt)
            ),
            Doubt::Disturbed(it) => {
                format!("{}, but {}", latency(mapping, tick, it), trouble("frames were lost or held up meanwhile"))
            }
            Doubt::Unheard(it) => format!(
                "{}, and the controller has not been heard since; it may have hung, or the bus may be cut",
                latency(mapping, tick, it)
            ),
            Doubt::AlreadyOn { pair } => format!(
                "the response to {} in tick {tick} cannot be timed, since {} was on already",
                stimulus(mapping, pair),
                responses(mapping, pair)
            ),
            Doubt::Unchanged { pair } => format!(
                "{} did not change after {} in tick {tick}, so there was nothing to time",
                responses(mapping, pair),
                stimulus(mapping, pair)
            ),
            Doubt::Starting(it) => {
                format!("{}, but the controller had not been heard by then, and may have been starting", latency(mapping, tick, it))
            }
            Doubt::Unasked { binding } => format!(
                "{} came in tick {tick} with no stimulus, so a frame of it proves no response; map its edge or its value",
                mapping.received[binding].key
            ),
            Doubt::FirstFrame { binding } => format!(
                "the first frame with {} may have been no response, since it came again in tick {tick}; give {} a `GenMsgCycleTime`",
                mapping.received[binding].key, mapping.messages[mapping.received[binding].message].name
            ),
            Doubt::FellSilent => {
                format!("the controller's periodic messages had stopped by tick {tick}; {}", trouble("it may have hung, or the bus may be cut"))
            }
            Doubt::Unsent { pair } => format!(
                "{} in tick {tick} never got onto the bus: {}",
                stimulus(mapping, pair),
                trouble("no other node acknowledged it")
            ),
            Doubt::Merged { binding } => format!(
                "{} came again by tick {tick}, before a frame had shown the end of the last; set `on_change = true` for {}",
                mapping.sent[binding].key, mapping.messages[mapping.sent[binding].message].name
            ),
            Doubt::OutOfRange { binding, value } => {
                format!("the controller sent {value} in tick {tick}, {}", outside(mapping, &mapping.received[binding]))
            }
            Doubt::Short { message, len } => {
                let message = &mapping.messages[message];
                let bytes = count(len as u64, "byte");
                format!("{} came with {bytes} in tick {tick}, and the DBC file gives it {}", message.name, message.len)
            }
        };
        (tick, if standing.doubts.count > 1 { format!("{text} ({} doubts in all)", standing.doubts.count) } else { text })
    });
    let whole_run = if !standing.is_heard {
        let usual = "check its power and wiring, the bit rate, and that the DBC file is the right one";
        Some(format!("the controller has sent none of its messages on {link}; {}", trouble(usual)))
    } else {
        let is_untested = standing.answered + standing.late.count == 0 && first.is_none();
        is_untested.then(|| "no stimulus has had a response, so nothing was held against the WCRT".into())
    };
    whole_run.map(|text| (0, text)).into_iter().chain(first).collect()
}

pub fn notes(mapping: &Mapping, found: &BoardFindings) -> Vec<String> {
    let standing = found.standing.responses;
    let untested = (0..mapping.pairs.len()).filter(|pair| standing.stimulated_pairs >> pair & 1 == 0);
    let mut notes = vec![SEEN_FROM_THE_BUS.to_owned()];
    notes
        .extend(untested.map(|pair| format!("{} never came, so its response was not tested", stimulus(mapping, pair))));
    notes.extend(standing.held_back.map(|binding| &mapping.sent[binding]).map(|Binding { key, message, .. }| {
        format!(
            "{key} had to wait for a later frame of {}; `on_change = true` sends it at once",
            mapping.messages[*message].name
        )
    }));
    if standing.unasked > 0 {
        notes.push(format!(
            "responses came {} with no stimulus, so some may have come by chance",
            count(standing.unasked, "time")
        ));
    }
    if standing.counter_jumps > 0 {
        notes.push(format!("a rolling counter of the controller's jumped {}", count(standing.counter_jumps, "time")));
    }
    notes
}
