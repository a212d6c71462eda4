//! Questions about what a run recorded.

use std::ops::{ControlFlow, RangeInclusive};

use tickrig_engine::recording::Trace;
use tickrig_hysysj::did_you_mean;
use tonic::Status;

use super::{bounded, invalid, pb, record, unreadable};
use crate::bench::Found;

const EVENTS: &str = "run/events";
/// Bounds an answer's size, for models with thousands of names.
const MOST_CELLS: usize = 200_000;

/// Indexes into the trace's series: those named, or all.
pub fn choose_series<'n>(
    trace: &Trace,
    names: impl ExactSizeIterator<Item = &'n String>,
) -> Result<Vec<usize>, Status> {
    let known = || trace.series().iter().map(|(name, _)| name.as_str());
    if names.len() == 0 {
        return Ok((0..trace.series().len()).collect());
    } else if names.len() > 2 * trace.series().len() {
        return Err(invalid("series", "it names more than the run has"));
    }
    let find = |name: &String| {
        let hint = || did_you_mean(name, known()).map_or(String::new(), |hint| format!("; {hint}"));
        known()
            .position(|known| known == name)
            .ok_or_else(|| invalid("series", format!("the run has no `{name}`{}", hint())))
    };
    names.map(find).collect()
}

/// The ticks that a request's two fields name, where 0 leaves an end open.
pub fn span(from_tick: u64, to_tick: u64) -> Result<RangeInclusive<u64>, Status> {
    match to_tick {
        0 => Ok(from_tick..=u64::MAX),
        _ if to_tick < from_tick => Err(invalid("to_tick", "it is before from_tick")),
        _ => Ok(from_tick..=to_tick),
    }
}

pub fn timing(found: &Found) -> record::Timing {
    match found {
        Found::Live(live) => (*live.status().borrow().timing).clone(),
        Found::Past(trace) => trace.end().and_then(|end| end.timing.clone()).unwrap_or_default(),
    }
}

pub fn range(trace: &Trace, request: &pb::QueryRangeRequest) -> Result<pb::Range, Status> {
    let count = bounded("buckets", request.buckets, 1000, 2000)?;
    let named: Vec<&String> = request.series.iter().filter(|name| *name != EVENTS).collect();
    let (wants_events, wants_only_events) = (
        request.series.is_empty() || named.len() < request.series.len(),
        named.is_empty() && !request.series.is_empty(),
    );
    let series = if wants_only_events { Vec::new() } else { choose_series(trace, named.into_iter())? };
    let (first, last) = span(request.from_tick.max(1), request.to_tick)?.into_inner();
    let last_tick = last.min(trace.last_tick());
    if first > last_tick {
        return Ok(pb::Range::default());
    } else if series.len() * count.min((last_tick - first + 1) as usize) > MOST_CELLS {
        return Err(invalid("series", format!("series times buckets may be at most {MOST_CELLS}")));
    }
    let buckets = trace.reduce(first..=last_tick, count as u64, &series).map_err(unreadable)?;
    let envelope = |name: &str, extremes: &[[f64; 2]]| {
        let [min, max] = [0, 1].map(|end| extremes.iter().map(|pair| pair[end]).collect());
        pb::Envelope { name: name.into(), min, max }
    };
    let mut envelopes: Vec<_> = series
        .iter()
        .zip(&buckets.extremes)
        .map(|(&series, extremes)| envelope(&trace.series()[series].0, extremes))
        .collect();
    if wants_events {
        let at = request.series.iter().position(|name| name == EVENTS).unwrap_or(envelopes.len());
        envelopes.insert(
            at,
            envelope(EVENTS, &buckets.has_events.iter().map(|&has| [f64::from(has); 2]).collect::<Vec<_>>()),
        );
    }
    Ok(pb::Range { first_ticks: buckets.first_ticks, last_tick, missing: buckets.missing, series: envelopes })
}

pub fn tick(trace: &Trace, tick: u64) -> Result<pb::TickState, Status> {
    let (tick, mut found) = (if tick == 0 { trace.last_tick() } else { tick }, None);
    let keep = |row: &tickrig_engine::recording::Row| {
        found = Some(row.clone());
        ControlFlow::Break(())
    };
    trace.rows(tick..=tick, keep).map_err(unreadable)?;
    let row = found.ok_or_else(|| {
        Status::not_found(format!("tick: {tick} was not recorded; the last is {}", trace.last_tick()))
    })?;
    let cells = || trace.layout().signals.iter().map(|signal| &signal.name).zip(&row.cells);
    let places = trace
        .setup()
        .branches
        .iter()
        .zip(&row.tick.rests)
        .filter_map(|(branch, &rest)| branch.places.get(rest as usize));
    Ok(pb::TickState {
        tick,
        present: cells().filter(|(_, cell)| cell.0).map(|(name, _)| name.clone()).collect(),
        values: cells().filter_map(|(name, cell)| Some((name.clone(), cell.1?.to_string()))).collect(),
        resting: places.filter(|place| place.line > 0).copied().collect(),
        started_ns: row.tick.started_ns,
        lateness_ns: row.tick.lateness_ns,
        misses: Some(row.tick.misses.unwrap_or_default()),
        failed: row.tick.failed,
        forced: row.tick.forced,
        boards: row.tick.boards,
    })
}

pub fn events(trace: &Trace, request: &pb::ListEventsRequest) -> Result<pb::ListEventsResponse, Status> {
    let limit = bounded("limit", request.limit, 1000, 10_000)?;
    let mut events =
        trace.events(span(request.from_tick, request.to_tick)?, request.after_number, limit + 1).map_err(unreadable)?;
    let has_more = events.len() > limit;
    events.truncate(limit);
    Ok(pb::ListEventsResponse { events, has_more })
}
