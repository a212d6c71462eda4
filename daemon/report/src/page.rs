//! The whole page, for one run or for a suite.

use std::collections::BTreeMap;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use tickrig_engine::recording::pb::{Bucket, Distribution};
use tickrig_engine::report::Verdict;
use tickrig_engine::suite::{Case, Suite};

use crate::coverage::coverage;
use crate::run::Run;
use crate::section::{self, badge, facts, sentence};
use crate::time;

fn page(title: &str, started_at: &str, verdict: &str, reason: &str, body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="generator" content="tickrig";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (verdict.to_uppercase()) ": " (title) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                header {
                    p.small { "tickrig report · " (started_at) }
                    h1 { (title) }
                    p.verdict { (badge(verdict)) " " (sentence(reason)) }
                }
                (body)
            }
        }
    }
}

pub fn of_run(run: &Run) -> Markup {
    let body = html! {
        h2 { "What was tested" }
        (facts(section::identity(run).into_iter().chain(section::conditions(run))))
        (section::expectations(run))
        @if !run.summary.findings.is_empty() || !run.excerpts.is_empty() {
            h2 { "What went wrong" }
            (section::failures(run))
        }
        h2 { "Timing" }
        (section::timing(run))
        (section::notes(&run.summary.notes))
        h2 { "Coverage" }
        (coverage(&[run]))
        @if !run.events.is_empty() {
            h2 { "Events" }
            (section::events(run))
        }
    };
    page(&run.setup.rig, &run.setup.started_at, &run.end.verdict, &run.end.reason, body)
}

/// `runs` has one entry for each case.
pub fn of_suite(suite: &Suite, runs: &[Option<Run>]) -> Markup {
    let recorded: Vec<&Run> = runs.iter().flatten().collect();
    let mut identity: Vec<(&str, Markup)> = Vec::new();
    for row in recorded.iter().flat_map(|run| section::identity(run)) {
        identity.extend(identity.iter().all(|(_, other)| other.0 != row.1.0).then_some(row));
    }
    identity.sort_by_key(|(label, _)| ["Model", "FMU", "Firmware"].iter().position(|it| it == label).unwrap_or(3));
    let is_shared = |note: &&String| recorded.iter().all(|run| run.summary.notes.contains(note));
    let shared_notes: Vec<&String> =
        recorded.iter().take(1).flat_map(|run| &run.summary.notes).filter(is_shared).collect();
    let mut cases: Vec<_> = suite.cases.iter().zip(runs).enumerate().collect();
    cases.sort_by_key(|(_, (case, _))| case.verdict == Verdict::Pass);
    let body = html! {
        h2 { "What was tested" }
        (facts(identity))
        h2 { "Cases" }
        table {
            thead { tr { th { "Result" } th { "Case" } th { "Ticks" } th { "Longest reaction" } th { "Why" } } }
            @for (at, (case, run)) in suite.cases.iter().zip(runs).enumerate() {
                tr {
                    td { (badge(&case.verdict.to_string())) }
                    td.name { a href={ "#case-" (at) } { (case.name) } }
                    td { (case.ticks) }
                    td.name { @if let Some(longest) = run.iter().flat_map(reactions).map(|(_, times)| times.max_ns).max() { (time(longest)) } }
                    td { @if case.verdict != Verdict::Pass { (sentence(&case.reason)) } @else if case.tick.is_some() { "it failed as expected" } }
                }
            }
        }
        h2 { "Timing, over all cases" }
        @for ((half, wcrt_ns), times) in merged_reactions(&recorded) { (section::distribution(half, &times, wcrt_ns)) }
        (section::notes(shared_notes.iter().copied()))
        h2 { "Coverage, over all cases" }
        (coverage(&recorded))
        @for (at, (case, run)) in cases { (of_case(at, case, run.as_ref(), &shared_notes)) }
    };
    page("Test suite", &suite.started_at, &suite.verdict().to_string(), &suite.tally(), body)
}

fn of_case(at: usize, case: &Case, run: Option<&Run>, shared_notes: &[&String]) -> Markup {
    html! {
        section.case id={ "case-" (at) } {
            h2 { (badge(&case.verdict.to_string())) " " (case.name) }
            @if !case.description.is_empty() { p { em { (case.description) } } }
            @if run.is_none_or(|run| run.summary.findings.iter().all(|it| it.text != case.reason)) { p { (sentence(&case.reason)) } }
            @if let Some(run) = run {
                (facts(std::iter::once(("Scenario", html! { code { (case.file) } })).chain(section::conditions(run))))
                (section::expectations(run))
                (section::failures(run))
                @if case.verdict != Verdict::Pass {
                    (section::timing(run))
                    @if !run.events.is_empty() { (section::events(run)) }
                }
                (section::notes(run.summary.notes.iter().filter(|note| !shared_notes.contains(note))))
            }
        }
    }
}

/// The times that are held to the WCRT, for each half.
fn reactions(run: &Run) -> impl Iterator<Item = (&str, &Distribution)> {
    run.timing.boards.iter().zip(&run.setup.boards).filter_map(|(timing, board)| {
        let times = if board.free_running { &timing.round_trip } else { &timing.reaction };
        Some((timing.half.as_str(), times.as_ref().filter(|times| times.count > 0)?))
    })
}

/// By half and WCRT. They have counts, buckets and a maximum, and no quantiles.
fn merged_reactions<'r>(runs: &[&'r Run]) -> BTreeMap<(&'r str, u64), Distribution> {
    let mut merged: BTreeMap<_, Distribution> = BTreeMap::new();
    for (run, (half, times)) in runs.iter().flat_map(|run| reactions(run).map(move |it| (run, it))) {
        let sum = merged.entry((half, run.wcrt_ns())).or_default();
        (sum.count, sum.max_ns) = (sum.count + times.count, sum.max_ns.max(times.max_ns));
        for bucket in &times.buckets {
            match sum.buckets.binary_search_by_key(&bucket.from_ns, |it: &Bucket| it.from_ns) {
                Ok(at) => sum.buckets[at].count += bucket.count,
                Err(at) => sum.buckets.insert(at, *bucket),
            }
        }
    }
    merged
}
