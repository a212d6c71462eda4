//! What one run, or a suite's runs together, exercised of each controller.

use maud::{Markup, html};

use crate::run::{Covered, Run};
use crate::time;

struct Merged<'r> {
    run: &'r Run,
    half: &'r str,
    items: Vec<Covered>,
}

fn merge<'r>(runs: &[&'r Run]) -> Vec<Merged<'r>> {
    let mut all: Vec<Merged<'r>> = Vec::new();
    for (&run, board) in runs.iter().flat_map(|run| run.summary.boards.iter().map(move |board| (run, board))) {
        let Some(coverage) = &board.coverage else { continue };
        let key = |item: &Covered| (item.line, item.text.clone());
        // Other constants can fold a condition away, and the items then differ.
        let is_same = |it: &&mut Merged<'_>| {
            (it.half, &it.run.setup.model_source) == (&board.half, &run.setup.model_source)
                && it.items.iter().map(key).eq(coverage.items.iter().map(key))
        };
        match all.iter_mut().find(is_same) {
            Some(merged) => merged.items.iter_mut().zip(&coverage.items).for_each(|(sum, item)| {
                (sum.reactions, sum.worst_ns) =
                    (sum.reactions.saturating_add(item.reactions), sum.worst_ns.max(item.worst_ns));
            }),
            None => all.push(Merged { run, half: &board.half, items: coverage.items.clone() }),
        }
    }
    all
}

pub fn coverage(runs: &[&Run]) -> Markup {
    let all = merge(runs);
    let share = |items: &[Covered], kind: &str| {
        let of_kind = || items.iter().filter(|item| item.kind == kind);
        format!("{} of {} {kind}s", of_kind().filter(|item| item.reactions > 0).count(), of_kind().count())
    };
    html! {
        @if all.is_empty() { p { "There is none: the model holds no controller that ran in lockstep." } }
        @for Merged { run, half, items } in &all {
            p { code { (half) } " in " (run.setup.model_name) ": " strong { (share(items, "state")) " and " (share(items, "transition")) } "." }
            table.figures {
                thead { tr { th { "Line" } th.words { "State or transition" } th { "Reactions" } th { "Longest" } } }
                @for item in items {
                    tr {
                        td { (item.line) }
                        td.words { code { (item.text) } }
                        td { @if item.reactions == 0 { strong.fail { "never" } } @else { (item.reactions) } }
                        td { @if let Some(worst) = item.worst_ns { (time(worst)) } }
                    }
                }
            }
        }
    }
}
