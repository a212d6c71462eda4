//! The summary as people read it.

use std::time::Duration;

use tickrig_engine::duration::Shown;
use tickrig_engine::plan::Pace;
use tickrig_engine::report::{BoardSummary, RunSummary, Summary, Times};
use tickrig_engine::session::LinkCounters;

fn shown(nanos: u64) -> Shown {
    Shown(Duration::from_nanos(nanos))
}

pub fn render(summary: &Summary) -> String {
    let mut lines = vec![format!("{}: {}", summary.verdict.to_string().to_uppercase(), summary.reason)];
    lines.extend(
        summary
            .findings
            .iter()
            .filter(|finding| finding.text != summary.reason)
            .map(|finding| format!("also: {}", finding.text)),
    );
    lines.extend(summary.run.iter().flat_map(|run| &run.outlook).map(|outlook| format!("model: {}", outlook.text)));
    if let Some(run) = summary.run.as_ref().filter(|run| run.host.lateness.is_some()) {
        lines.push(String::new());
        lines.extend(figures(summary, run));
        lines.push(String::new());
        lines.extend(run.notes.iter().map(|note| format!("note: {note}")));
    }
    lines.join("\n").trim_end().to_owned() + "\n"
}

fn labelled(label: &str, text: impl std::fmt::Display) -> String {
    format!("{label:10}{text}")
}

fn times(label: &str, times: Option<Times>) -> Option<String> {
    let Times { p50_ns, p99_ns, max_ns, worst_tick } = times?;
    Some(format!("{label:15}{:>10}{:>11}{:>11}{worst_tick:>12}", shown(p50_ns), shown(p99_ns), shown(max_ns)))
}

fn figures(summary: &Summary, run: &RunSummary) -> Vec<String> {
    let misses = summary.misses;
    let mut lines = vec![
        labelled(
            "ticks",
            format!(
                "{} at {} pace, WCRT {:#} ({} in the model), on miss {}",
                summary.ticks,
                run.pace,
                shown(run.wcrt_ns),
                run.model_wcrt,
                run.on_miss
            ),
        ),
        labelled(
            "misses",
            format!(
                "controller {}, link {}, host {}, unknown {}",
                misses.controller, misses.link, misses.host, misses.unknown
            ),
        ),
    ];
    if run.pace == Pace::Realtime {
        let granted = run.host.granted;
        let pinned = granted.cpu.map_or(String::new(), |cpu| format!(", pinned to CPU {cpu}"));
        let priority = if granted.realtime_priority { "real-time" } else { "normal" };
        lines.push(labelled(
            "host",
            format!("{priority} priority, memory {}locked{pinned}", if granted.locked_memory { "" } else { "not " }),
        ));
    }
    for board in &run.boards {
        if run.boards.len() > 1 {
            lines.extend([String::new(), labelled("half", format!("{}: {}", board.half, board.verdict))]);
        }
        lines.extend(board_figures(board));
    }
    lines.extend(times("host lateness", run.host.lateness));
    for (board, coverage) in run.boards.iter().filter_map(|board| Some((board, board.coverage.as_ref()?))) {
        lines.push(String::new());
        lines.extend((run.boards.len() > 1).then(|| labelled("half", &board.half)));
        lines.extend(super::coverage_lines(coverage, summary.ticks));
    }
    lines
}

fn board_figures(board: &BoardSummary) -> Vec<String> {
    let mut lines = vec![labelled(
        "board",
        format!(
            "{} on {}",
            board.firmware.as_deref().unwrap_or(if board.latency.is_some() {
                "unmodified firmware"
            } else {
                "unknown firmware"
            }),
            board.link
        ),
    )];
    lines.extend(link_trouble(board.link_counters).map(|trouble| labelled("link", trouble)));
    lines.extend(board.margin_ns.map(|margin| match shown(margin.unsigned_abs()) {
        size if margin < 0 => labelled("margin", format!("none: {size} over the WCRT")),
        size => labelled("margin", format!("{size} to the WCRT")),
    }));
    lines.extend([String::new(), format!("{:15}{:>10}{:>11}{:>11}{:>12}", "", "p50", "p99", "max", "worst tick")]);
    lines.extend(times("reaction", board.reaction));
    if board.wait.is_some_and(|wait| wait.max_ns > 0) {
        lines.extend([times("  computing", board.compute), times("  waiting", board.wait)].into_iter().flatten());
    }
    lines.extend(times("round trip", board.round_trip));
    lines.extend(
        board
            .latency
            .iter()
            .flat_map(|it| [times("latency from", it.at_least), times("latency to", it.at_most)])
            .flatten(),
    );
    lines
}

fn link_trouble(counters: LinkCounters) -> Option<String> {
    let seen: Vec<String> =
        counters.troubles().map(|(what, count)| format!("{} {count}", what.replace('_', " "))).collect();
    (!seen.is_empty()).then(|| seen.join(", "))
}
