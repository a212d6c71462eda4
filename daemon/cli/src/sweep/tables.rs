//! A sweep as text and as CSV.

use tickrig_hysysj::Value;

use super::{Grid, Point, setting};
use crate::output::WIDEST_COLUMN;

pub fn mark(point: &Point) -> String {
    match (point.verdict, point.tick) {
        ("holds", _) => "ok".into(),
        (_, Some(tick)) => tick.to_string(),
        ("unknown", _) => "?".into(),
        _ => "-".into(),
    }
}

pub const LEGEND: &str = "ok: holds. A number: violated in that tick. ?: unknown. -: the model does not compile.";

pub fn text(grid: &Grid<'_>) -> String {
    let (name, values) = &grid.axes[0];
    let mut rows = vec![(name.clone(), values.iter().map(Value::to_string).collect::<Vec<_>>())];
    rows.extend(grid.rows().map(|(label, points)| (label, points.iter().map(mark).collect())));
    let label_width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN);
    let width = 2 + rows.iter().flat_map(|(_, cells)| cells).map(String::len).max().unwrap_or(0).min(WIDEST_COLUMN);
    let row = |(label, cells): &(String, Vec<String>)| {
        cells.iter().fold(format!("{label:>label_width$}"), |row, cell| format!("{row}{cell:>width$}"))
    };
    let answer = |(label, points): (String, &[Point])| {
        let safe = values.iter().zip(points).filter(|(_, point)| point.verdict == "holds");
        let safe: Vec<String> = safe.map(|(value, _)| value.to_string()).collect();
        let at = if label.is_empty() { "It".into() } else { format!("At {label}, it") };
        if safe.is_empty() {
            format!("{at} was proved for no {name}.")
        } else {
            format!("{at} holds for {name} = {}.", safe.join(", "))
        }
    };
    let lines = rows.iter().map(row).chain([format!("\n{LEGEND}\n")]).chain(grid.rows().map(answer));
    lines.map(|line| line + "\n").collect()
}

pub fn csv(grid: &Grid<'_>) -> String {
    let names = grid.axes.iter().map(|(name, _)| name.as_str());
    let mut text = names.chain(["verdict", "tick", "states", "reason\n"]).collect::<Vec<_>>().join(",");
    for (at, Point { verdict, tick, states, reason }) in grid.points.iter().enumerate() {
        // A spreadsheet would take 1/2 for a date.
        let decimal = |(_, value): (_, Value)| {
            if let Value::Ratio(ratio) = value { format!("{},", ratio.to_f64()) } else { format!("{value},") }
        };
        text.extend(setting(grid.axes, at).into_iter().map(decimal));
        // A reason starts with our own words or with a name, so it is never a formula.
        let (tick, reason) = (tick.map_or(String::new(), |tick| tick.to_string()), reason.replace('"', "\"\""));
        text += &format!("{verdict},{tick},{states},\"{reason}\"\n");
    }
    text
}
