//! Coverage as a summary has it.

use serde::Serialize;
use tickrig_hysysj::Model;
use tickrig_verify::{Coverage, Covered, Item};

use crate::duration::nanos;

const LONGEST_TEXT: usize = 40;

#[derive(Clone, Debug, Serialize)]
pub struct CoverageSummary {
    /// The ticks that it counts, which are fewer than the run's if the trace has a gap.
    pub ticks: u64,
    /// In source order.
    pub items: Vec<CoveredItem>,
}

#[derive(Clone, Debug, Serialize)]
pub struct CoveredItem {
    pub line: u32,
    /// `state` or `transition`.
    pub kind: &'static str,
    /// The statement at which control rests, or the condition and its result.
    pub text: String,
    pub reactions: u64,
    pub worst_ns: Option<u64>,
    pub worst_tick: Option<u64>,
}

impl CoverageSummary {
    pub fn new(model: &Model, coverage: &Coverage, ticks: u64) -> Self {
        let item = |&Covered { span, item, reactions, worst }: &Covered| {
            let whole = model.source().text()[span.range()].split_whitespace().collect::<Vec<_>>().join(" ");
            let cut =
                whole.char_indices().nth(LONGEST_TEXT).map_or(whole.clone(), |(at, _)| format!("{}…", &whole[..at]));
            let source = crate::printable(cut.as_bytes());
            let (kind, text) = match item {
                Item::State => ("state", format!("at {source}")),
                Item::Transition(holds) => ("transition", format!("{source} is {holds}")),
            };
            let (worst_tick, worst_ns) = worst.map(|(tick, time)| (tick, nanos(time))).unzip();
            CoveredItem { line: model.source().line(span), kind, text, reactions, worst_ns, worst_tick }
        };
        Self { ticks, items: coverage.items().iter().map(item).collect() }
    }
}
