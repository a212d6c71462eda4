//! A timing diagram of a few ticks, with every value written out.

use maud::{Markup, html};
use tickrig_engine::files::decimal;
use tickrig_engine::recording::Row;
use tickrig_hysysj::Value;

use crate::run::{Excerpt, Run};

const NAMES: usize = 124;
const COLUMN: usize = 31;
const LANE: usize = 21;
const MOST_SIGNALS: usize = 28;
const LONGEST_NAME: usize = 17;

/// What one lane shows in one tick.
#[derive(Default, PartialEq)]
struct Cell {
    is_high: bool,
    text: String,
    /// The text in full.
    exact: String,
}

struct Lane {
    name: String,
    /// A pulse is drawn as a wave, and anything else as text.
    is_wave: bool,
    cells: Vec<Cell>,
}

/// At most five characters.
fn short(value: Value) -> String {
    let (whole, number) = (decimal(value).trim_end_matches(".0").to_owned(), value.to_f64());
    let rounded = (0..=3).rev().map(|places| format!("{number:.places$}")).filter(|_| number.abs() >= 0.01);
    [whole].into_iter().chain(rounded).find(|text| text.len() <= 5).unwrap_or_else(|| format!("{number:.0e}"))
}

fn signal_lanes(run: &Run, excerpt: &Excerpt) -> Vec<Lane> {
    let lane = |(index, signal): (usize, &tickrig_engine::files::TraceColumn)| {
        let cell = |row: &Row| {
            let (is_high, value) = row.cells[index];
            Cell { is_high, text: value.map(short).unwrap_or_default(), exact: value.map(decimal).unwrap_or_default() }
        };
        let mark = if run.setup.signals[index].from_shadow { "*" } else { "" };
        Lane {
            name: format!("{}{mark}", signal.name),
            is_wave: signal.ty.is_none(),
            cells: excerpt.rows.iter().map(cell).collect(),
        }
    };
    let mut lanes: Vec<Lane> = run.layout.signals.iter().enumerate().map(lane).collect();
    if lanes.len() > MOST_SIGNALS {
        // Those that a finding names come first, and then those that move.
        let is_named = |lane: &Lane| run.summary.findings.iter().any(|finding| finding.text.contains(&lane.name));
        lanes.sort_by_cached_key(|lane| (!is_named(lane), lane.cells.iter().all(|cell| *cell == lane.cells[0])));
        lanes.truncate(MOST_SIGNALS);
    }
    lanes
}

fn run_lanes(run: &Run, excerpt: &Excerpt) -> Vec<Lane> {
    let wave = |name: String, is_high: &dyn Fn(&Row) -> bool| {
        let cells: Vec<Cell> =
            excerpt.rows.iter().map(|row| Cell { is_high: is_high(row), ..Cell::default() }).collect();
        cells.iter().any(|cell| cell.is_high).then_some(Lane { name, is_wave: true, cells })
    };
    let reactions = run.layout.halves.iter().enumerate().map(|(board, half)| {
        let cell = |row: &Row| {
            let nanos = Some(row.tick.boards[board]).filter(|it| it.measured).map(|it| it.reaction_ns);
            Cell {
                is_high: nanos.is_some_and(|nanos| nanos > run.wcrt_ns()),
                text: nanos.map_or("–".into(), |nanos| short(Value::Real(nanos as f64 / 1e6))),
                exact: nanos.map_or(String::new(), |nanos| format!("{:#}", crate::time(nanos))),
            }
        };
        let name = if run.layout.halves.len() > 1 { format!("{half}, ms") } else { "reaction, ms".into() };
        Lane { name, is_wave: false, cells: excerpt.rows.iter().map(cell).collect() }
    });
    let marks = [
        wave("missed deadline".into(), &|row| row.tick.misses.is_some()),
        wave("board differs".into(), &|row| row.tick.boards.iter().any(|board| board.diverged)),
        wave("forced".into(), &|row| row.tick.forced),
    ];
    let faults = (0..run.setup.faults.len().min(64))
        .map(|at| wave(format!("fault {}", at + 1), &|row| row.tick.faults >> at & 1 == 1));
    reactions.chain(marks.into_iter().chain(faults).flatten()).collect()
}

fn draw(lane: &Lane, top: usize) -> Markup {
    let x = |column: usize| NAMES + column * COLUMN;
    let (high, low) = (top + 4, top + LANE - 4);
    let step = |(column, cell): (usize, &Cell)| format!("V{}H{}", if cell.is_high { high } else { low }, x(column + 1));
    let name: String =
        lane.name.chars().take(LONGEST_NAME).chain(lane.name.chars().nth(LONGEST_NAME).map(|_| '…')).collect();
    html! {
        text.name x=(NAMES - 8) y=(low - 2) text-anchor="end" { (name) title { (lane.name) } }
        @if lane.is_wave {
            path.wave d={ "M" (NAMES) " " (low) (lane.cells.iter().enumerate().map(step).collect::<String>()) } {}
        } @else {
            @for (column, cell) in lane.cells.iter().enumerate() {
                @let is_held = column > 0 && lane.cells[column - 1].exact == cell.exact && !cell.is_high;
                @if cell.is_high { rect.present x=(x(column) + 1) y=(top + 2) width=(COLUMN - 2) height=(LANE - 4) {} }
                text.value.held[is_held] x=(x(column) + COLUMN / 2) y=(low - 3) text-anchor="middle" { (cell.text) title { (cell.exact) } }
            }
        }
    }
}

pub fn diagram(run: &Run, excerpt: &Excerpt) -> Markup {
    let (signals, own) = (signal_lanes(run, excerpt), run_lanes(run, excerpt));
    let (width, height) = (NAMES + 24 * COLUMN + 2, (signals.len() + own.len() + 1) * LANE + 4);
    let right = NAMES + excerpt.rows.len() * COLUMN;
    html! {
        svg.diagram viewBox={ "0 0 " (width) " " (height) } role="img" aria-label="Timing diagram" {
            @for (column, tick) in excerpt.rows.iter().map(|row| row.tick.tick).enumerate() {
                @let (x, is_marked) = (NAMES + column * COLUMN, excerpt.marked.contains(&tick));
                @if is_marked { rect.marked x=(x) y="1" width=(COLUMN) height=(height - 2) {} }
                line.grid x1=(x) x2=(x) y1=(LANE) y2=(height) {}
                // Long numbers would run into each other.
                @if tick < 10_000 || is_marked || tick % 4 == 0 && excerpt.marked.iter().all(|it| it.abs_diff(tick) > 2) {
                    text.tick.limit[is_marked] x=(x + COLUMN / 2) y=(LANE - 6) text-anchor="middle" { (tick) }
                }
            }
            text.name x=(NAMES - 8) y=(LANE - 6) text-anchor="end" { "tick" }
            @for (at, lane) in signals.iter().chain(&own).enumerate() {
                @let top = (at + 1) * LANE;
                line class=(if at == 0 || at == signals.len() { "axis" } else { "grid" }) x1="0" x2=(right) y1=(top) y2=(top) {}
                (draw(lane, top))
            }
        }
        p.small {
            "Each column is the state at a tick’s end, which the board reads in the next. A boxed value is a signal that is present, or a reaction over the WCRT."
            @if signals.iter().any(|lane| lane.name.ends_with('*')) { " A name with * stays on the board, and is the shadow’s." }
            @if !run.setup.faults.is_empty() { " A sensor shows its true value, and not what a fault made of it." }
            @if signals.len() < run.layout.signals.len() { " " (run.layout.signals.len() - signals.len()) " more names are in the recording." }
        }
    }
}
