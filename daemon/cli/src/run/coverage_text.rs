//! Coverage as people read it.

use std::time::Duration;

use tickrig_engine::duration::Shown;
use tickrig_engine::report::{CoverageSummary, CoveredItem};

/// Of those that were exercised, and again of those that were not. The JSON has them all.
const MOST_SHOWN: usize = 10;

pub fn coverage_lines(coverage: &CoverageSummary, ticks: u64) -> Vec<String> {
    let share = |kind: &str| {
        let all = || coverage.items.iter().filter(|item| item.kind == kind);
        format!("{} of {} {kind}s", all().filter(|item| item.reactions > 0).count(), all().count())
    };
    let partial =
        if coverage.ticks < ticks { format!(", in the first {} ticks", coverage.ticks) } else { String::new() };
    let mut lines = vec![format!("{:10}{} and {}{partial}", "coverage", share("state"), share("transition"))];

    let (mut reached, missed): (Vec<_>, Vec<_>) =
        coverage.items.iter().enumerate().partition(|(_, it)| it.reactions > 0);
    reached.sort_by_key(|(_, item)| std::cmp::Reverse(item.worst_ns));
    let mut shown: Vec<(usize, &CoveredItem)> =
        reached.iter().take(MOST_SHOWN).chain(missed.iter().take(MOST_SHOWN)).copied().collect();
    shown.sort_by_key(|(at, _)| *at);
    let width = shown.iter().map(|(_, item)| item.text.chars().count()).max().unwrap_or(0);
    lines
        .extend((!shown.is_empty()).then(|| format!("{:>6}  {:width$}{:>11}{:>11}", "line", "", "reactions", "worst")));
    lines.extend(shown.iter().map(|(_, CoveredItem { line, text, reactions, worst_ns, .. })| {
        let worst = worst_ns.map_or(String::new(), |time| Shown(Duration::from_nanos(time)).to_string());
        let reactions = if *reactions == 0 { "never".into() } else { reactions.to_string() };
        format!("{line:>6}  {text:width$}{reactions:>11}{worst:>11}").trim_end().to_owned()
    }));
    let hidden = coverage.items.len() - shown.len();
    lines.extend((hidden > 0).then(|| format!("{:8}and {hidden} more, which the JSON lists", "")));
    lines
}
