//! What a report needs of one recording.

use std::collections::VecDeque;
use std::path::Path;

use serde::Deserialize;
use tickrig_engine::Problem;
use tickrig_engine::recording::pb::event::What;
use tickrig_engine::recording::{Entry, Figures, Layout, Reader, Row, missing_end, pb};

const TICKS_BEFORE: u64 = 17;
const TICKS_AFTER: u64 = 6;
const MOST_DIAGRAMS: usize = 8;
const MOST_EVENTS: usize = 30;

/// The parts of a run's summary that a report shows.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub findings: Vec<Finding>,
    pub expectations: Vec<Expectation>,
    pub boards: Vec<Board>,
    pub misses: std::collections::BTreeMap<String, u64>,
    pub outlook: Option<Finding>,
    pub notes: Vec<String>,
}

#[derive(Deserialize)]
pub struct Finding {
    pub tick: Option<u64>,
    pub text: String,
}

#[derive(Deserialize)]
pub struct Expectation {
    pub text: String,
    pub verdict: String,
    pub tick: Option<u64>,
    pub detail: String,
}

#[derive(Deserialize)]
pub struct Board {
    pub half: String,
    pub coverage: Option<Coverage>,
}

#[derive(Deserialize)]
pub struct Coverage {
    pub items: Vec<Covered>,
}

#[derive(Clone, Deserialize)]
pub struct Covered {
    pub line: u32,
    pub kind: String,
    pub text: String,
    pub reactions: u64,
    pub worst_ns: Option<u64>,
}

/// The ticks around some that went wrong.
pub struct Excerpt {
    pub marked: Vec<u64>,
    pub rows: Vec<Row>,
}

pub struct Run {
    pub setup: pb::Setup,
    pub layout: Layout,
    pub end: pb::End,
    pub summary: Summary,
    pub timing: pb::Timing,
    pub firmware: Vec<pb::Firmware>,
    /// The last of its log lines, commands and gaps.
    pub events: VecDeque<pb::Event>,
    pub excerpts: Vec<Excerpt>,
}

impl Run {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let mut reader = Reader::open(path)?;
        // A suite's report holds every run, and shows no inputs.
        let (setup, layout) =
            (pb::Setup { inputs: Default::default(), ..reader.setup().clone() }, reader.layout().clone());
        let (mut figures, mut firmware, mut events) = (Figures::new(&layout), Vec::new(), VecDeque::new());
        let mut end = missing_end(0);
        let mut first_trouble = None;
        while let Some(entry) = reader.next_entry()? {
            match entry {
                Entry::Row(row) => {
                    figures.add(row);
                    let is_trouble = row.tick.failed || row.tick.boards.iter().any(|board| board.diverged);
                    (end.ticks, first_trouble) = (row.tick.tick, first_trouble.or(is_trouble.then_some(row.tick.tick)));
                }
                Entry::Event(pb::Event { what: Some(What::Firmware(it)), .. }) => firmware.push(it),
                Entry::Event(event) => {
                    events.push_back(event);
                    events.drain(..events.len().saturating_sub(MOST_EVENTS));
                }
                Entry::End(it) => end = it,
            }
        }
        let summary = match end.summary_json.as_str() {
            "" => Summary::default(),
            json => serde_json::from_str(json).map_err(|error| {
                Problem::new(
                    format!("the summary in {} makes no sense: {error}", path.display()),
                    "the file is damaged",
                )
            })?,
        };
        let marked = summary.findings.iter().filter_map(|finding| finding.tick).chain(first_trouble).collect();
        let excerpts = excerpts(path, marked)?;
        Ok(Self { setup, layout, end, summary, timing: figures.describe(), firmware, events, excerpts })
    }

    pub fn wcrt_ns(&self) -> u64 {
        self.setup.settings.as_ref().map_or(0, |settings| settings.wcrt_ns)
    }
}

/// Ticks that are close together share one excerpt.
fn excerpts(path: &Path, mut marked: Vec<u64>) -> Result<Vec<Excerpt>, Problem> {
    marked.sort_unstable();
    marked.dedup();
    let mut excerpts: Vec<Excerpt> = Vec::new();
    let ticks = |excerpt: &Excerpt| {
        let first = excerpt.marked[0].saturating_sub(TICKS_BEFORE).max(1);
        first..=first.saturating_add(TICKS_BEFORE + TICKS_AFTER)
    };
    for tick in marked {
        match excerpts.last_mut().filter(|last| ticks(last).contains(&tick)) {
            Some(last) => last.marked.push(tick),
            None => excerpts.push(Excerpt { marked: vec![tick], rows: Vec::new() }),
        }
    }
    excerpts.truncate(MOST_DIAGRAMS);
    let (mut reader, last) = (Reader::open(path)?, excerpts.last().map_or(0, |last| *ticks(last).end()));
    while let Some(entry) = reader.next_entry()? {
        let Entry::Row(row) = entry else { continue };
        if row.tick.tick > last {
            break;
        }
        excerpts.iter_mut().filter(|it| ticks(it).contains(&row.tick.tick)).for_each(|it| it.rows.push(row.clone()));
    }
    excerpts.retain(|excerpt| !excerpt.rows.is_empty());
    Ok(excerpts)
}
