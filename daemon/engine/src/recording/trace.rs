//! Any part of a recording, live or past, without reading the rest.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

use super::index::{BLOCK_TICKS, Index, Indexer, block_of};
use super::reader::{Opened, leading_tick};
use super::{Entry, Layout, Reader, Row, Series, Window, pb};
use crate::Problem;

/// A longer gap is damage.
const LONGEST_GAP: u64 = 1 << 24;
/// Ticks that are missing take room in the index too, so damaged numbers could fill the disk.
const MOST_INDEX_BYTES_FOR_GAPS: u64 = 256 << 20;
/// Ticks that are there take less than this, however well they compress.
const MOST_INDEX_BYTES_PER_BYTE: u64 = 64;
/// Bounds the memory that one query can take.
const MOST_EVENTS_MARKED: usize = 200_000;

#[derive(Debug)]
pub struct Trace {
    opened: Arc<Opened>,
    index: Index,
    series: Vec<(String, Series)>,
    /// `None` for a run that has ended.
    window: Option<Window>,
    last_tick: u64,
    end: Option<pb::End>,
}

/// A span of ticks, reduced.
#[derive(Debug, Default, PartialEq)]
pub struct Buckets {
    pub first_ticks: Vec<u64>,
    /// How many ticks of each were not recorded.
    pub missing: Vec<u64>,
    /// Whether each may hold an event.
    pub has_events: Vec<bool>,
    /// For each series that was asked for, each bucket's least and greatest value.
    pub extremes: Vec<Vec<[f64; 2]>>,
}

impl Buckets {
    fn add(&mut self, tick: u64, rows: u64, extremes: impl Iterator<Item = [f64; 2]>) {
        let bucket = self.bucket_of(tick);
        self.missing[bucket] = self.missing[bucket].saturating_sub(rows);
        for (series, [least, greatest]) in self.extremes.iter_mut().zip(extremes) {
            series[bucket] = [series[bucket][0].min(least), series[bucket][1].max(greatest)];
        }
    }

    fn bucket_of(&self, tick: u64) -> usize {
        self.first_ticks.partition_point(|&first| first <= tick).saturating_sub(1)
    }
}

impl Trace {
    fn with(path: &Path, index: &Path, window: Option<Window>) -> Result<Self, Problem> {
        let opened = Reader::open(path)?.opened;
        let series = opened.layout.series();
        let failed = |error| {
            Problem::new(format!("cannot use {}: {error}", index.display()), "check that its folder may be written")
        };
        Ok(Self {
            index: Index::open(index, &opened.setup, series.len()).map_err(failed)?,
            opened,
            series,
            window,
            last_tick: 0,
            end: None,
        })
    }

    pub(crate) fn live(path: &Path, index: &Path, window: Window) -> Result<Self, Problem> {
        Self::with(path, index, Some(window))
    }

    /// Opens a recording that nothing is writing, and completes its index.
    pub fn open(path: &Path, index: &Path) -> Result<Self, Problem> {
        let mut trace = Self::with(path, index, None)?;
        // After a power cut, the index can be ahead of the recording.
        if trace.complete_index() != Ok(true) {
            trace.index.clear().map_err(|error| trace.failed(error))?;
            trace.complete_index()?;
        }
        Ok(trace)
    }

    /// Reads on from where the index ends. Says whether the recording has all that the index claims.
    fn complete_index(&mut self) -> Result<bool, Problem> {
        (self.last_tick, self.end) = (0, None);
        let blocks = self.index.blocks().map_err(|error| self.failed(error))?;
        let (mut reader, indexed) = (self.reader_for(u64::MAX)?, blocks * BLOCK_TICKS);
        let mut indexer = Indexer::new(self.series.iter().map(|(_, series)| *series).collect(), blocks);
        let file_len = self.opened.file.metadata().map_err(|error| self.failed(error))?.len();
        let most_bytes = MOST_INDEX_BYTES_FOR_GAPS + MOST_INDEX_BYTES_PER_BYTE * file_len;
        while let Some(entry) = reader.next_entry()? {
            match entry {
                Entry::Row(row)
                    if !(self.last_tick + 1..indexed.max(self.last_tick) + LONGEST_GAP).contains(&row.tick.tick) =>
                {
                    return Err(Problem::new(
                        format!("the ticks of {} are out of order", self.opened.path.display()),
                        "the file is damaged",
                    ));
                }
                Entry::Row(row) if row.tick.tick > indexed && self.index.len_at(row.tick.tick) > most_bytes => {
                    return Err(Problem::new(
                        format!("{} lacks too many ticks before tick {}", self.opened.path.display(), row.tick.tick),
                        "the file is most likely damaged; `tickrig export` gives the ticks that it has",
                    ));
                }
                Entry::Row(row) => {
                    self.last_tick = row.tick.tick;
                    if self.last_tick > indexed {
                        let offset = reader.records.current;
                        indexer.catch_up(self.last_tick, offset, &self.index).map_err(|error| self.failed(error))?;
                        indexer.add_row(reader.row(), offset);
                    }
                }
                Entry::Event(_) if self.last_tick >= indexed => indexer.add_event(reader.records.current),
                Entry::Event(_) => {}
                Entry::End(end) => self.end = Some(end),
            }
        }
        indexer.write(&self.index).map_err(|error| self.failed(error))?;
        Ok(self.last_tick >= indexed)
    }

    pub fn setup(&self) -> &pb::Setup {
        &self.opened.setup
    }

    pub fn layout(&self) -> &Layout {
        &self.opened.layout
    }

    pub fn series(&self) -> &[(String, Series)] {
        &self.series
    }

    /// `None` for a live run, or one that was cut off and not repaired.
    pub fn end(&self) -> Option<&pb::End> {
        self.end.as_ref()
    }

    /// The last tick that was recorded.
    pub fn last_tick(&self) -> u64 {
        self.window.as_ref().map_or(self.last_tick, |window| window.span().1)
    }

    /// The first tick that a live run still has in memory.
    pub fn first_tick_in_memory(&self) -> Option<u64> {
        self.window.as_ref().map(|window| window.span().0 + 1)
    }

    fn failed(&self, error: std::io::Error) -> Problem {
        let message = format!("the index of {} failed: {error}", self.opened.path.display());
        Problem::new(message, "delete the .index file, and it will be made again")
    }

    /// A reader that starts at or before `block`.
    fn reader_for(&self, block: u64) -> Result<Reader, Problem> {
        let last = self.index.blocks().map_err(|error| self.failed(error))?.checked_sub(1);
        let offset = last.map_or(Ok(mcap::MAGIC.len() as u64), |last| self.index.offset_of(block.min(last)));
        Ok(Reader::at(&self.opened, offset.map_err(|error| self.failed(error))?))
    }

    /// Hands over the recorded ticks in `ticks`, in order, until `take` breaks off.
    pub fn rows(
        &self,
        ticks: RangeInclusive<u64>,
        mut take: impl FnMut(&Row) -> ControlFlow<()>,
    ) -> Result<(), Problem> {
        let (first, last) = (*ticks.start(), *ticks.end());
        let overlaps = |batch: &super::window::Batch| batch.last_tick >= first && batch.first_tick <= last;
        let (on_disk, batches) = self.window.as_ref().map_or((u64::MAX, Vec::new()), |window| window.select(overlaps));
        if first <= on_disk.min(last) {
            let mut reader = self.reader_for(block_of(first))?;
            while let Some(entry) = reader.next_from(first)? {
                match entry {
                    Entry::Row(row) if row.tick.tick > on_disk.min(last) => break,
                    Entry::Row(row) if take(row).is_break() => return Ok(()),
                    _ => {}
                }
            }
        }
        let mut row = Row::default();
        for batch in batches {
            let mut messages = &batch.ticks[..];
            while let Some(message) =
                prost::decode_length_delimiter(&mut messages).ok().and_then(|len| messages.split_off(..len))
            {
                let is_wanted = leading_tick(message).is_some_and(|tick| ticks.contains(&tick));
                if is_wanted && self.layout().decode(&mut row, message).is_some() && take(&row).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Up to `limit` events in `ticks` whose numbers are above `after`, in order.
    pub fn events(&self, ticks: RangeInclusive<u64>, mut after: u64, limit: usize) -> Result<Vec<pb::Event>, Problem> {
        let (on_disk, batches) = self
            .window
            .as_ref()
            .map_or((u64::MAX, Vec::new()), |window| window.select(|batch| !batch.events.is_empty()));
        let in_memory = batches.iter().flat_map(|batch| &batch.events);
        let first_in_memory = in_memory.clone().next().map(|event| event.number);
        let mut events = Vec::new();
        // An event is written just before its tick or just after it, or while the run is paused.
        if *ticks.start() <= on_disk.saturating_add(1) && first_in_memory.is_none_or(|first| first - 1 > after) {
            let indexed = self.index.blocks().map_err(|error| self.failed(error))?;
            let (first, last) = (block_of(ticks.start().saturating_sub(1)), block_of(*ticks.end()) + 1);
            let mut blocks = Vec::new();
            let note = |number, block: super::index::Block<'_>| blocks.extend((block.events() > 0).then_some(number));
            self.index.read(first.min(indexed)..(last + 1).min(indexed), note).map_err(|error| self.failed(error))?;
            blocks.extend((last >= indexed).then_some(u64::MAX));
            let mut reader: Option<Reader> = None;
            for block in blocks {
                let fresh = self.reader_for(block)?;
                // Reading on is quicker than unpacking the same chunk again.
                let open = reader.take().filter(|open| open.records.current >= fresh.records.next);
                scan_events(reader.insert(open.unwrap_or(fresh)), block, &mut |event| {
                    if ticks.contains(&event.tick) && event.number > after {
                        after = event.number;
                        events.push(event);
                    }
                    events.len() < limit
                })?;
                if events.len() >= limit {
                    break;
                }
            }
        }
        let room = limit.saturating_sub(events.len());
        events
            .extend(in_memory.filter(|event| ticks.contains(&event.tick) && event.number > after).take(room).cloned());
        Ok(events)
    }

    /// Reduces `ticks`, which must not be empty, to `count` buckets, or to one a tick if it is shorter.
    /// `series` indexes [`Trace::series`].
    pub fn reduce(&self, ticks: RangeInclusive<u64>, count: u64, series: &[usize]) -> Result<Buckets, Problem> {
        let (first, end) = (*ticks.start(), *ticks.end() + 1);
        let count = count.min(end - first);
        // Buckets of a block or more start on blocks, so that the index alone can fill them.
        let uses_index = (end - first) / count >= BLOCK_TICKS;
        let start_of = |bucket: u64| {
            let even = first + (u128::from(end - first) * u128::from(bucket) / u128::from(count)) as u64;
            if uses_index && (1..count).contains(&bucket) { block_of(even) * BLOCK_TICKS + 1 } else { even }
        };
        let mut buckets = Buckets {
            first_ticks: (0..count).map(start_of).collect(),
            missing: (0..count).map(|bucket| start_of(bucket + 1) - start_of(bucket)).collect(),
            has_events: vec![false; count as usize],
            extremes: vec![vec![[f64::NAN; 2]; count as usize]; series.len()],
        };
        let indexed = self.index.blocks().map_err(|error| self.failed(error))?;
        let whole = (first - 1).div_ceil(BLOCK_TICKS)..((end - 1) / BLOCK_TICKS).min(indexed);
        let mut ragged = [first..end, end..end];
        if uses_index && !whole.is_empty() {
            ragged = [first..whole.start * BLOCK_TICKS + 1, whole.end * BLOCK_TICKS + 1..end];
            let add = |number, block: super::index::Block<'_>| {
                let tick = number * BLOCK_TICKS + 1;
                buckets.add(tick, block.rows(), series.iter().map(|&series| block.extremes(series)));
                let bucket = buckets.bucket_of(tick);
                buckets.has_events[bucket] |= block.events() > 0;
            };
            self.index.read(whole, add).map_err(|error| self.failed(error))?;
        }
        for span in ragged.into_iter().filter(|span| !span.is_empty()).map(|span| span.start..=span.end - 1) {
            self.rows(span.clone(), |row| {
                buckets.add(row.tick.tick, 1, series.iter().map(|&series| [self.series[series].1.number(row); 2]));
                ControlFlow::Continue(())
            })?;
            for event in self.events(span, 0, MOST_EVENTS_MARKED)? {
                let bucket = buckets.bucket_of(event.tick);
                buckets.has_events[bucket] = true;
            }
        }
        Ok(buckets)
    }
}

/// Reads to the end of `block`, for as long as `take` wants more.
fn scan_events(reader: &mut Reader, block: u64, take: &mut impl FnMut(pb::Event) -> bool) -> Result<(), Problem> {
    let last_tick = block.saturating_add(1).saturating_mul(BLOCK_TICKS);
    while let Some(entry) = reader.next_from(last_tick)? {
        match entry {
            Entry::Event(event) => {
                if !take(event) {
                    break;
                }
            }
            Entry::Row(_) | Entry::End(_) => break,
        }
    }
    Ok(())
}
