//! From the summaries of a suite's runs to its result.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::exit;
use crate::report::{Culprit, Finding, Summary, Verdict};

/// The version of `suite.json`. Keys may be added within one.
pub const VERSION: u32 = 1;
pub const FILE_NAME: &str = "suite.json";

/// How a scenario's run must fail. What is `None` may be anything.
#[derive(Clone, Debug, Default)]
pub struct ExpectedFailure {
    pub tick: Option<u64>,
    /// A part of the reason.
    pub words: Option<String>,
    pub by: Option<Culprit>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Suite {
    pub version: u32,
    /// RFC 3339, in UTC.
    pub started_at: String,
    pub cases: Vec<Case>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    pub name: String,
    /// The path of its scenario.
    pub file: String,
    pub description: String,
    pub verdict: Verdict,
    pub exit_status: u8,
    pub reason: String,
    /// That the reason is about.
    pub tick: Option<u64>,
    /// All else that was found, and the run's notes.
    pub details: Vec<String>,
    pub ticks: u64,
    pub seconds: f64,
    /// A file's name in the same folder.
    pub recording: Option<String>,
}

impl Suite {
    pub fn new(cases: Vec<Case>, started_at: SystemTime) -> Self {
        Self { version: VERSION, started_at: humantime::format_rfc3339_seconds(started_at).to_string(), cases }
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| case.verdict == verdict).count()
    }

    pub fn verdict(&self) -> Verdict {
        let worst = [Verdict::Fail, Verdict::Inconclusive].into_iter().find(|&verdict| self.count(verdict) > 0);
        worst.unwrap_or(if self.cases.is_empty() { Verdict::Inconclusive } else { Verdict::Pass })
    }

    /// A failure comes before bad input, and that before a doubt.
    pub fn exit_status(&self) -> u8 {
        let worst = self.cases.iter().map(|case| case.exit_status).filter(|&status| status != exit::PASS).min();
        worst.unwrap_or(if self.cases.is_empty() { exit::INCONCLUSIVE } else { exit::PASS })
    }

    pub fn tally(&self) -> String {
        let [passed, failed, doubtful] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(|it| self.count(it));
        format!("{passed} passed, {failed} failed, {doubtful} inconclusive")
    }
}

impl Case {
    /// Until it has run it is inconclusive, so that a suite that is cut short never passes.
    pub fn new(name: String, file: String, description: String) -> Self {
        let (verdict, reason) = (Verdict::Inconclusive, "it was not run".into());
        Self {
            name,
            file,
            description,
            verdict,
            exit_status: exit::INCONCLUSIVE,
            reason,
            tick: None,
            details: Vec::new(),
            ticks: 0,
            seconds: 0.0,
            recording: None,
        }
    }

    pub fn judge(&mut self, summary: &Summary, expected: Option<&ExpectedFailure>) {
        let first = summary.findings.first().filter(|first| first.text == summary.reason);
        (self.verdict, self.exit_status, self.reason) = (summary.verdict, summary.exit_status, summary.reason.clone());
        (self.tick, self.ticks) = (first.and_then(|first| first.tick), summary.ticks);
        match (expected, first) {
            (Some(expected), Some(first)) if summary.verdict == Verdict::Fail => match expected.surprise(summary) {
                None => {
                    (self.verdict, self.exit_status, self.reason) =
                        (Verdict::Pass, exit::PASS, format!("it failed as expected: {}", first.text))
                }
                Some(finding) => {
                    let lead = if finding.verdict == Verdict::Fail {
                        format!(
                            "`fails.{}` does not fit, so it did not fail as expected",
                            expected.key_against(finding).unwrap_or("by")
                        )
                    } else {
                        "it failed, but is in doubt".into()
                    };
                    (self.verdict, self.exit_status, self.tick) =
                        (finding.verdict, finding.exit_status(), finding.tick);
                    self.reason = format!("{lead}: {}", finding.text);
                }
            },
            (Some(_), _) if summary.verdict == Verdict::Pass => {
                (self.verdict, self.exit_status, self.reason) =
                    (Verdict::Fail, exit::FAIL, "it was expected to fail, and passed".into());
            }
            _ => {}
        }
        let others = summary.findings.iter().filter(|finding| !self.reason.ends_with(&finding.text));
        let notes = summary.run.iter().flat_map(|run| &run.notes).map(|note| format!("note: {note}"));
        self.details = others.map(|finding| format!("also: {}", finding.text)).chain(notes).collect();
    }
}

/// Whether a finding says `words`. They must be whole words, and no part of a file's name.
fn says(finding: &Finding, words: &str) -> bool {
    // A place reads `(path:line:column)`.
    let after_place = |part: &'_ str| {
        let (inside, rest) = part.split_once(')')?;
        inside.rsplit_once(':')?.1.parse::<u32>().is_ok().then(|| rest.to_owned())
    };
    let text =
        finding.text.split('(').map(|part| after_place(part).unwrap_or(part.into())).collect::<Vec<_>>().join("(");
    let joins = |inner: Option<char>, outer: Option<char>| {
        [inner, outer].iter().all(|c| c.is_some_and(|c| c.is_alphanumeric() || c == '_'))
    };
    text.match_indices(words).any(|(at, _)| {
        // `ERROR` must not fit `eventually ERROR`, whose failure is that there was none.
        (!finding.is_expectation || at <= "`".len())
            && !joins(words.chars().next(), text[..at].chars().next_back())
            && !joins(words.chars().next_back(), text[at + words.len()..].chars().next())
    })
}

impl ExpectedFailure {
    /// Which of `tick` and `with` does not fit `finding`, if either.
    fn key_against(&self, finding: &Finding) -> Option<&'static str> {
        match (self.tick, &self.words) {
            (Some(tick), _) if finding.tick != Some(tick) => Some("tick"),
            (_, Some(words)) if !says(finding, words) => Some("with"),
            _ => None,
        }
    }

    /// The first finding that this does not account for. Expecting one failure must not hide another.
    fn surprise<'s>(&self, summary: &'s Summary) -> Option<&'s Finding> {
        let fits = |finding: &Finding| self.key_against(finding).is_none();
        let is_accounted_for = |at: usize, finding: &Finding| match finding.at_fault {
            _ if finding.verdict != Verdict::Fail => false,
            Some(Culprit::Controller) if self.by != Some(Culprit::Controller) => false,
            at_fault if at == 0 => fits(finding) && self.by.is_none_or(|by| at_fault == Some(by)),
            // What then goes wrong in the plant follows from the controller's failure.
            None if self.by == Some(Culprit::Controller) && !finding.is_expectation => true,
            _ => fits(finding),
        };
        summary
            .findings
            .iter()
            .enumerate()
            .find(|(at, finding)| !is_accounted_for(*at, finding))
            .map(|(_, finding)| finding)
    }
}
