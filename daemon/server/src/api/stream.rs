//! Streams that are made only as fast as their client reads. Nothing is queued for a client, and
//! the run never knows that it is there.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use futures_util::stream::try_unfold;
use tickrig_engine::files::is_exact_as_double;
use tickrig_engine::recording::Trace;
use tickrig_engine::watch::Phase;
use tickrig_hysysj::Value;
use tokio::io::AsyncReadExt;
use tokio::sync::OwnedSemaphorePermit;
use tonic::Status;

use super::pb::trace_update::Update;
use super::queries::{choose_series, span};
use super::{Api, Streamed, pb, record, runs, unreadable};
use crate::Bench;
use crate::bench::Found;

const CELLS_PER_BATCH: usize = 32_000;
const EVENTS_AT_ONCE: usize = 500;
const PART_BYTES: usize = 256 << 10;

pub async fn recording(
    bench: &Bench,
    id: &str,
    permit: OwnedSemaphorePermit,
) -> Result<Streamed<pb::RecordingPart>, Status> {
    bench.ended(id)?;
    let failed = |error: std::io::Error| Status::data_loss(format!("cannot read the recording: {error}"));
    let file = tokio::fs::File::open(bench.store.recording(id)).await.map_err(failed)?;
    Ok(Box::pin(try_unfold((file, permit), move |(mut file, permit)| async move {
        let mut data = Vec::with_capacity(PART_BYTES);
        let len = file.read_buf(&mut data).await.map_err(failed)?;
        Ok((len > 0).then_some((pb::RecordingPart { data }, (file, permit))))
    })))
}

struct Cursor {
    id: String,
    found: Found,
    series: Vec<usize>,
    next_tick: u64,
    last_tick: u64,
    /// The first tick whose events are wanted, and the number of the last event that was sent.
    events_from: u64,
    last_event: u64,
    /// It has kept up with a live run, so falling behind now means being skipped ahead.
    is_following: bool,
    ready: VecDeque<Update>,
    is_done: bool,
    _permit: OwnedSemaphorePermit,
}

pub async fn trace(
    api: Api,
    request: pb::StreamTraceRequest,
    permit: OwnedSemaphorePermit,
) -> Result<Streamed<pb::TraceUpdate>, Status> {
    let cursor = api.blocking(|bench| Cursor::new(bench, request, permit)).await?;
    Ok(Box::pin(try_unfold((api, cursor), |(api, mut cursor)| async move {
        while cursor.ready.is_empty() && !cursor.is_done {
            // Subscribed before the look, so that nothing can slip in between it and the wait.
            let mut status = if let Found::Live(live) = &cursor.found { Some(live.status()) } else { None };
            let has_ended = status.as_mut().is_none_or(|status| status.borrow_and_update().phase == Phase::Ended);
            cursor = api.blocking(move |bench| cursor.look(bench, has_ended).map(|()| cursor)).await?;
            if let Some(status) = status.as_mut().filter(|_| cursor.ready.is_empty() && !cursor.is_done && !has_ended) {
                let _ = status.changed().await;
            }
        }
        Ok(cursor.ready.pop_front().map(|update| (pb::TraceUpdate { update: Some(update) }, (api, cursor))))
    })))
}

impl Cursor {
    fn new(bench: &Bench, request: pb::StreamTraceRequest, permit: OwnedSemaphorePermit) -> Result<Self, Status> {
        let (found, last_tick) = (bench.find(&request.run)?, *span(request.from_tick, request.to_tick)?.end());
        let joins_live = request.from_tick == 0 && request.to_tick == 0 && matches!(found, Found::Live(_));
        let next_tick = if joins_live { found.trace().last_tick() + 1 } else { request.from_tick.max(1) };
        Ok(Self {
            series: choose_series(found.trace(), request.series.iter())?,
            id: request.run,
            found,
            next_tick,
            last_tick,
            // What came before the first tick goes with it.
            events_from: if next_tick == 1 { 0 } else { next_tick },
            last_event: 0,
            is_following: false,
            ready: VecDeque::new(),
            is_done: false,
            _permit: permit,
        })
    }

    fn look(&mut self, bench: &Bench, has_ended: bool) -> Result<(), Status> {
        let trace = self.found.trace().clone();
        let (head, in_memory) = (trace.last_tick(), trace.first_tick_in_memory());
        let is_behind = in_memory.is_some_and(|first| self.next_tick < first);
        if is_behind && self.is_following {
            self.ready.push_back(Update::Skipped(record::Gap { first_tick: self.next_tick, last_tick: head }));
            (self.next_tick, self.events_from) = (head + 1, head + 1);
            return Ok(());
        }
        self.is_following |= !is_behind && self.last_tick == u64::MAX;

        let batch = self.batch(&trace, head.min(self.last_tick))?;
        let sent_up_to = batch
            .as_ref()
            .map_or(head.max(self.next_tick - 1), |batch| batch.first_tick + u64::from(batch.count) - 1)
            .min(self.last_tick);
        // At the head, also what has been done for the coming tick, such as a pause.
        let events_up_to =
            if sent_up_to >= head { sent_up_to.saturating_add(1).min(self.last_tick) } else { sent_up_to };
        let events =
            trace.events(self.events_from..=events_up_to, self.last_event, EVENTS_AT_ONCE).map_err(unreadable)?;
        let has_more_events = events.len() == EVENTS_AT_ONCE;
        self.last_event = events.last().map_or(self.last_event, |event| event.number);
        self.ready.extend(events.into_iter().map(Update::Event));
        if has_more_events {
            return Ok(());
        }
        self.ready.extend(batch.map(Update::Ticks));
        // A line for the last tick can still come after it.
        (self.next_tick, self.events_from) =
            (self.next_tick.max(sent_up_to.saturating_add(1)), self.events_from.max(sent_up_to));
        let is_at_end = has_ended && sent_up_to >= head;
        self.is_done = is_at_end || self.next_tick > self.last_tick;
        self.ready.extend(is_at_end.then(|| Update::Ended(runs::describe(bench, &self.id, &self.found).into())));
        Ok(())
    }

    /// The next ticks up to `last`, as far as they are consecutive.
    fn batch(&self, trace: &Trace, last: u64) -> Result<Option<pb::TickBatch>, Status> {
        let (mut first_tick, mut count) = (0, 0);
        let mut columns: Vec<Vec<Option<Value>>> = vec![Vec::new(); self.series.len()];
        let add = |row: &tickrig_engine::recording::Row| {
            if count == 0 {
                first_tick = row.tick.tick;
            } else if row.tick.tick != first_tick + count as u64 || (count + 1) * self.series.len() > CELLS_PER_BATCH {
                return ControlFlow::Break(());
            }
            columns
                .iter_mut()
                .zip(&self.series)
                .for_each(|(column, &series)| column.push(trace.series()[series].1.value(row)));
            count += 1;
            ControlFlow::Continue(())
        };
        trace.rows(self.next_tick..=last, add).map_err(unreadable)?;
        let column = |(&series, values): (&usize, &Vec<Option<Value>>)| {
            let is_exact = values.iter().flatten().all(|&value| is_exact_as_double(value));
            pb::Column {
                name: trace.series()[series].0.clone(),
                values: values.iter().map(|value| value.map_or(f64::NAN, Value::to_f64)).collect(),
                exact: values
                    .iter()
                    .filter(|_| !is_exact)
                    .map(|value| value.map_or(String::new(), |value| value.to_string()))
                    .collect(),
            }
        };
        Ok((count > 0).then(|| pb::TickBatch {
            first_tick,
            count: count as u32,
            series: self.series.iter().zip(&columns).map(column).collect(),
        }))
    }
}
