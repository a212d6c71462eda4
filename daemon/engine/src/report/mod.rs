//! From the facts of a run to its verdict and summary.

mod coverage;
pub(crate) mod link_wording;
mod notes;
mod outlook;
mod responses;
mod verdict;
pub(crate) mod wording;

use std::time::Duration;

use serde::Serialize;
use tickrig_hysysj::Diagnostic;

pub use self::coverage::{CoverageSummary, CoveredItem};
pub use self::outlook::Outlook;
pub use self::verdict::{Culprit, Finding, Verdict};
use crate::Problem;
use crate::control::Script;
use crate::duration::nanos;
use crate::exit;
use crate::expect::Checked;
use crate::lockstep::{BoardFindings, Distribution, Findings, Misses};
use crate::plan::{BoardPlan, ClockKind, MissPolicy, Pace, Plan};
use crate::recording::pb;
use crate::run::Granted;
use crate::session::LinkCounters;

/// The version of the summary's JSON. Keys may be added within one.
const VERSION: u32 = 1;

/// What `--summary` writes. Times are in nanoseconds.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub version: u32,
    pub verdict: Verdict,
    pub reason: String,
    pub exit_status: u8,
    /// The ticks that were completed.
    pub ticks: u64,
    pub misses: Misses,
    /// All that stands against a pass, with the deciding one first.
    pub findings: Vec<Finding>,
    /// `None` if the run could not be started.
    #[serde(flatten)]
    pub run: Option<RunSummary>,
}

#[derive(Clone, Debug, Serialize)]
pub struct RunSummary {
    pub model: String,
    pub wcrt_ns: u64,
    /// The WCRT in the model's own unit of time, as a whole number or a fraction.
    pub model_wcrt: String,
    pub pace: Pace,
    pub on_miss: MissPolicy,
    pub shadow: bool,
    pub host: HostSummary,
    pub boards: Vec<BoardSummary>,
    /// Once a run with too long a reaction has ended.
    pub outlook: Option<Outlook>,
    pub expectations: Vec<ExpectationSummary>,
    /// What a reader must know to weigh the figures.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ExpectationSummary {
    pub text: String,
    pub verdict: Verdict,
    /// In which it failed.
    pub tick: Option<u64>,
    pub detail: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct HostSummary {
    pub lateness: Option<Times>,
    #[serde(flatten)]
    pub granted: Granted,
    /// Ticks that are missing from the trace, because its writer fell behind.
    pub dropped_ticks: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct BoardSummary {
    pub half: String,
    pub link: String,
    pub verdict: Verdict,
    pub reason: String,
    pub firmware: Option<String>,
    pub clock: Option<ClockSummary>,
    pub reaction: Option<Times>,
    pub compute: Option<Times>,
    pub wait: Option<Times>,
    pub round_trip: Option<Times>,
    /// In place of the four above, for a controller that has no bridge.
    pub latency: Option<LatencySummary>,
    /// The WCRT less the longest reaction, or the highest upper bound of a latency.
    pub margin_ns: Option<i64>,
    pub unmeasured_ticks: u64,
    pub misses: Misses,
    pub lost_events: u64,
    pub link_counters: LinkCounters,
    pub coverage: Option<CoverageSummary>,
}

/// From stimulus to response, as seen from the bus.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct LatencySummary {
    pub responses: u64,
    pub at_least: Option<Times>,
    pub at_most: Option<Times>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ClockSummary {
    pub kind: ClockKind,
    pub hz: u32,
    pub bits: u8,
    pub stamped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Times {
    pub p50_ns: u64,
    pub p99_ns: u64,
    pub max_ns: u64,
    pub worst_tick: u64,
}

impl Times {
    pub fn of(distribution: &Distribution) -> Option<Self> {
        let (worst_tick, max) = distribution.worst?;
        let [p50_ns, p99_ns] = [0.5, 0.99].map(|quantile| nanos(distribution.quantile(quantile)));
        Some(Self { p50_ns, p99_ns, max_ns: nanos(max), worst_tick })
    }
}

impl Summary {
    pub fn new(plan: &Plan, facts: &Findings, granted: Granted, script: &Script) -> Self {
        let findings = verdict::findings(plan, facts, script);
        let (verdict, reason) = decide(findings.first(), || wording::pass(plan, facts, &facts.boards));
        let boards = plan
            .boards
            .iter()
            .zip(&facts.boards)
            .map(|(board, found)| board_summary(plan, facts, board, found, &findings));
        let run = RunSummary {
            model: plan.model.source().name().to_owned(),
            wcrt_ns: nanos(plan.settings.wcrt),
            model_wcrt: plan.model.parameters().wcrt.to_string(),
            pace: plan.settings.pace,
            on_miss: plan.settings.on_miss,
            shadow: plan.settings.shadow,
            host: HostSummary {
                lateness: Times::of(&facts.lateness),
                granted,
                dropped_ticks: facts.standing.dropped_records,
            },
            boards: boards.collect(),
            outlook: None,
            expectations: plan
                .expectations
                .iter()
                .zip(&facts.expectations)
                .map(|(expectation, checked)| {
                    let (verdict, tick, detail) = match checked.clone() {
                        Checked::Holds(detail) => (Verdict::Pass, None, detail),
                        Checked::Broken(tick, detail) => (Verdict::Fail, Some(tick), detail),
                        Checked::Undecided(detail) => (Verdict::Inconclusive, None, detail),
                        Checked::Uncomputable(tick, detail) => (Verdict::Inconclusive, Some(tick), detail),
                    };
                    ExpectationSummary { text: expectation.text.clone(), verdict, tick, detail }
                })
                .collect(),
            notes: notes::notes(plan, facts, script),
            diagnostics: notes::diagnostics(plan, facts),
        };
        let exit_status = findings.first().map_or(exit::PASS, Finding::exit_status);
        Self {
            version: VERSION,
            verdict,
            reason,
            exit_status,
            ticks: facts.ticks,
            misses: facts.standing.misses,
            findings,
            run: Some(run),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("it holds only strings and numbers") + "\n"
    }

    /// As the end of a recording, apart from its timing.
    pub fn to_end(&self) -> pb::End {
        let (verdict, reason) = (self.verdict.to_string(), self.reason.clone());
        pb::End { verdict, reason, ticks: self.ticks, summary_json: self.to_json(), ..pb::End::default() }
    }

    /// Takes back anything short of a failure, for a run whose output could not be written.
    pub fn withhold(&mut self, problem: &Problem) {
        if self.verdict != Verdict::Fail {
            (self.verdict, self.reason, self.exit_status) =
                (Verdict::Inconclusive, problem.headline().into(), exit::BAD_INPUT);
        }
    }

    /// For a run that has no result, so that no earlier summary can be taken for its own.
    pub fn without_result(reason: &str, exit_status: u8) -> Self {
        let (verdict, misses) = (Verdict::Inconclusive, Misses::default());
        Self {
            version: VERSION,
            verdict,
            reason: reason.into(),
            exit_status,
            ticks: 0,
            misses,
            findings: Vec::new(),
            run: None,
        }
    }
}

fn decide(finding: Option<&Finding>, pass: impl FnOnce() -> String) -> (Verdict, String) {
    finding.map_or_else(|| (Verdict::Pass, pass()), |finding| (finding.verdict, finding.text.clone()))
}

fn board_summary(
    plan: &Plan,
    facts: &Findings,
    board: &BoardPlan,
    found: &BoardFindings,
    findings: &[Finding],
) -> BoardSummary {
    let (verdict, reason) = match findings.iter().find(|finding| finding.concerns(&board.half.name, plan.boards.len()))
    {
        // Something else that ended the run early leaves this one unjudged, not failed.
        Some(finding) if plan.boards.len() > 1 && finding.board.as_ref() != Some(&board.half.name) => {
            (Verdict::Inconclusive, finding.text.clone())
        }
        finding => decide(finding, || wording::pass(plan, facts, std::slice::from_ref(found))),
    };
    let signed = |time: Duration| i64::try_from(time.as_nanos()).unwrap_or(i64::MAX);
    let identity = found.identity.as_ref();
    let latency = board.mapping.is_some().then(|| LatencySummary {
        responses: found.standing.responses.answered,
        at_least: Times::of(&found.reaction),
        at_most: Times::of(&found.round_trip),
    });
    let in_lockstep = |times| Times::of(times).filter(|_| latency.is_none());
    BoardSummary {
        half: board.half.name.clone(),
        link: board.link.spec.to_string(),
        verdict,
        reason,
        firmware: identity.map(|identity| identity.firmware.clone()),
        clock: identity.map(|it| ClockSummary {
            kind: it.clock,
            hz: it.clock_hz,
            bits: it.clock_bits,
            stamped: it.stamped,
        }),
        reaction: in_lockstep(&found.reaction),
        compute: in_lockstep(&found.compute),
        wait: in_lockstep(&found.wait),
        round_trip: in_lockstep(&found.round_trip),
        latency,
        margin_ns: if latency.is_some() { &found.round_trip } else { &found.reaction }
            .worst
            .map(|(_, worst)| signed(plan.settings.wcrt) - signed(worst)),
        unmeasured_ticks: found.standing.unmeasured.count,
        misses: found.standing.misses,
        lost_events: found.standing.lost_events,
        link_counters: found.standing.counters,
        coverage: None,
    }
}
