//! The parts of a report that tell of one run.

use maud::{Markup, html};
use sha2::{Digest, Sha256};
use tickrig_engine::recording::pb::event::What;
use tickrig_engine::recording::pb::{self, Distribution};

use crate::diagram::diagram;
use crate::histogram::histogram;
use crate::run::Run;
use crate::time;

pub fn badge(verdict: &str) -> Markup {
    let (class, sign) = match verdict {
        "pass" => ("pass", "✓"),
        "fail" => ("fail", "✗"),
        _ => ("doubt", "?"),
    };
    html! { span class={ "badge " (class) } { (sign) " " (verdict.to_uppercase()) } }
}

/// A sentence from the engine, which puts code between backticks.
pub fn sentence(text: &str) -> Markup {
    html! { @for (at, part) in text.split('`').enumerate() { @if at % 2 == 1 { code { (part) } } @else { (part) } } }
}

fn listed(constants: &[pb::Constant]) -> String {
    constants.iter().map(|it| format!("{} = {}", it.name, it.value)).collect::<Vec<_>>().join(", ")
}

/// What was tested: one label and one line for the model, each FMU and each board.
pub fn identity(run: &Run) -> Vec<(&'static str, Markup)> {
    let digest: String = Sha256::digest(&run.setup.model_source).iter().map(|byte| format!("{byte:02x}")).collect();
    let mut rows = vec![("Model", html! { (run.setup.model_name) ", SHA-256 " code { (digest) } })];
    rows.extend(run.setup.fmus.iter().map(|fmu| {
        let row = html! {
            (fmu.file_name) ": " (fmu.model_name) ", FMI " (fmu.fmi_version)
            @if !fmu.generation_tool.is_empty() { ", from " (fmu.generation_tool) }
            ", SHA-256 " code { (fmu.sha256) }
        };
        ("FMU", row)
    }));
    rows.extend(run.setup.boards.iter().map(|board| {
        let row = html! {
            @match run.firmware.iter().find(|firmware| firmware.half == board.half) {
                Some(it) => {
                    strong { (it.name) } ", signal table " code { (format!("{:08x}", it.table_hash)) }
                    ", " (it.clock) " clock of " (it.clock_hz) " Hz"
                }
                None if board.free_running => "unmodified, and unnamed",
                None => "none answered",
            }
            ", as " code { (board.half) } " on " code { (board.link) }
        };
        ("Firmware", row)
    }));
    rows.push(("tickrig", html! { (run.setup.tickrig_version) }));
    rows
}

/// How it was run.
pub fn conditions(run: &Run) -> Vec<(&'static str, Markup)> {
    let (setup, settings) = (&run.setup, run.setup.settings.clone().unwrap_or_default());
    let how = html! {
        (run.end.ticks) " ticks at " (settings.pace) " pace, WCRT " (format!("{:#}", time(settings.wcrt_ns)))
        ", on miss " (settings.on_miss) ", shadow " (if settings.shadow { "on" } else { "off" }) ", seed " (setup.seed)
    };
    let mut rows = vec![("Run", how), ("Constants", html! { (listed(&setup.constants)) })];
    let parameters = setup.fmus.iter().filter(|fmu| !fmu.parameters.is_empty());
    rows.extend(parameters.map(|fmu| ("Parameters", html! { (fmu.name) ": " (listed(&fmu.parameters)) })));
    rows.extend((1..).zip(&setup.faults).map(|(number, fault)| ("Fault", html! { (number) ": " (fault.text) })));
    let misses: Vec<String> = run.summary.misses.iter().map(|(cause, count)| format!("{cause} {count}")).collect();
    rows.extend((!misses.is_empty()).then(|| ("Misses", html! { (misses.join(", ")) })));
    rows
}

pub fn facts(rows: impl IntoIterator<Item = (&'static str, Markup)>) -> Markup {
    html! { dl { @for (label, row) in rows { dt { (label) } dd { (row) } } } }
}

pub fn expectations(run: &Run) -> Markup {
    html! {
        @if !run.summary.expectations.is_empty() {
            table {
                thead { tr { th { "Result" } th { "Expectation" } th { "Seen" } } }
                @for it in &run.summary.expectations {
                    tr {
                        td { (badge(&it.verdict)) }
                        td { code { (it.text) } }
                        td { @if let Some(tick) = it.tick { "tick " (tick) ": " } (it.detail) }
                    }
                }
            }
        }
    }
}

/// Each finding, above the diagram of its tick if it has one.
pub fn failures(run: &Run) -> Markup {
    let is_drawn = |tick: Option<u64>| run.excerpts.iter().any(|it| tick.is_some_and(|tick| it.marked.contains(&tick)));
    html! {
        @for finding in run.summary.findings.iter().filter(|finding| !is_drawn(finding.tick)) { p.finding { (sentence(&finding.text)) } }
        @for excerpt in &run.excerpts {
            figure {
                @for finding in run.summary.findings.iter().filter(|it| it.tick.is_some_and(|tick| excerpt.marked.contains(&tick))) {
                    p.finding { (sentence(&finding.text)) }
                }
                (diagram(run, excerpt))
            }
        }
        @if let Some(outlook) = &run.summary.outlook { p { "Outlook: " (sentence(&outlook.text)) "." } }
    }
}

pub fn timing(run: &Run) -> Markup {
    let is_free = run.setup.boards.iter().any(|board| board.free_running);
    let [own, whole] = if is_free { ["latency, at least", "latency, at most"] } else { ["reaction", "round trip"] };
    let row = |label: String, times: &Option<Distribution>| {
        html! {
            @if let Some(times) = times.as_ref().filter(|times| times.count > 0) {
                tr {
                    td.words { (label) } td { (times.count) } td { (time(times.p50_ns)) } td { (time(times.p99_ns)) } td { (time(times.max_ns)) }
                    td { @if let Some(worst) = times.worst.first() { (worst.tick) } }
                }
            }
        }
    };
    html! {
        @for board in &run.timing.boards {
            @let held_to_wcrt = if is_free { &board.round_trip } else { &board.reaction };
            @if let Some(times) = held_to_wcrt.as_ref().filter(|times| times.count > 0) {
                (distribution(&format!("{}: {}", board.half, if is_free { whole } else { own }), times, run.wcrt_ns()))
            }
        }
        table.figures {
            thead { tr { th.words { "Time" } th { "Count" } th { "p50" } th { "p99" } th { "Max" } th { "Worst tick" } } }
            @for board in &run.timing.boards {
                (row(format!("{}: {own}", board.half), &board.reaction))
                (row(format!("{}: {whole}", board.half), &board.round_trip))
            }
            (row("host lateness".into(), &run.timing.lateness))
        }
    }
}

pub fn distribution(label: &str, times: &Distribution, wcrt_ns: u64) -> Markup {
    html! {
        figure {
            figcaption {
                (label) ". The longest of " (times.count) " is " strong { (time(times.max_ns)) } ", which is "
                @if times.max_ns > wcrt_ns { strong.fail { (time(times.max_ns - wcrt_ns)) " over" } } @else { (time(wcrt_ns - times.max_ns)) " under" }
                " the WCRT. Both axes are logarithmic."
            }
            (histogram(times, wcrt_ns))
        }
    }
}

pub fn notes<'n>(notes: impl IntoIterator<Item = &'n String>) -> Markup {
    html! { ul.notes { @for note in notes { li { (sentence(note)) } } } }
}

pub fn events(run: &Run) -> Markup {
    html! {
        table {
            thead { tr { th { "Tick" } th { "The last log lines and commands" } } }
            @for event in &run.events {
                tr {
                    td { (event.tick) }
                    td {
                        @match &event.what {
                            Some(What::Log(log)) => { (log.half) ": " code { (log.text) } }
                            Some(What::Command(it)) => { (it.action) " " (it.signal) " " (it.value.as_deref().unwrap_or_default()) }
                            Some(What::Gap(gap)) => { "ticks up to " (gap.last_tick) " were not recorded" }
                            _ => {}
                        }
                    }
                }
            }
        }
    }
}
