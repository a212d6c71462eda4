//! Writes a recording so that whatever has reached the disk can be read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use mcap::records::MessageHeader;
use mcap::write::NoSeek;
use prost::Message;
use rustix::fs::{FallocateFlags, FlockOperation};
use tickrig_hysysj::VarId;

use super::index::{Index, Indexer};
use super::window::{Batch, Window};
use super::{Figures, Layout, Row, TOPICS, Topic, container, frames, pb, schema};
use crate::Problem;
use crate::duration::nanos;
use crate::link::can::Sighted;
use crate::lockstep::{Misses, TickRecord};
use crate::plan::Plan;

/// A crash loses at most this, and what the tick thread had not handed over.
const WRITE_EVERY: Duration = Duration::from_millis(400);
/// A reader unpacks a whole chunk to get at any tick in it.
const CHUNK_BYTES: usize = 256 << 10;
/// Claimed ahead of the data, so that a full disk still has room for the file's end.
const RESERVE_BYTES: u64 = 128 << 10;

/// The disk space that recordings may use together.
pub trait Quota: Send + Sync + std::fmt::Debug {
    /// Says why not, if the bytes may not be written.
    fn claim(&self, bytes: u64) -> Result<(), String>;
}

#[derive(Clone, Debug)]
pub struct Destination {
    pub path: PathBuf,
    /// Where to keep an index, for a recording that will be queried.
    pub index: Option<PathBuf>,
    pub rig: String,
    pub started_at: SystemTime,
    pub quota: Option<Arc<dyn Quota>>,
}

/// Takes the MCAP writer's bytes, which can therefore never fail in mid-record.
#[derive(Clone, Default)]
struct Staged(Arc<Mutex<Vec<u8>>>);

impl Staged {
    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock().expect("only one thread uses it"))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().expect("only one thread uses it").write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Recorder {
    destination: Destination,
    file: File,
    mcap: mcap::Writer<NoSeek<Staged>>,
    staged: Staged,
    channels: Vec<u16>,
    layout: Layout,
    traced: Vec<VarId>,
    index: Option<(Index, Indexer)>,
    pub window: Window,
    pub figures: Figures,
    /// The file's length.
    written: u64,
    /// The last tick that is in it.
    written_tick: u64,
    row: Row,
    message: Vec<u8>,
    batch: Batch,
    before: (Misses, u64),
    events: u64,
    /// The last row's time since 1970, which events share, and tick 1's.
    time_ns: u64,
    first_tick_ns: Option<u64>,
    /// One moment by both clocks, so that frames keep their order if the date is set.
    opened_at: (Instant, u64),
    chunk_bytes: usize,
    chunk_started: Instant,
    /// Once set, nothing more is written but the end.
    pub failure: Option<Problem>,
}

fn since_1970(time: SystemTime) -> u64 {
    nanos(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
}

fn cannot_write(destination: &Destination, why: impl std::fmt::Display) -> Problem {
    Problem::new(
        format!("cannot write the recording {}: {why}", destination.path.display()),
        "check that the folder exists, may be written, and has room",
    )
}

impl Recorder {
    pub fn create(plan: &Plan, destination: Destination) -> Result<Self, Problem> {
        let mut recorder = Self::open(plan, destination.clone()).map_err(|error| cannot_write(&destination, error))?;
        recorder.write_chunk();
        recorder.failure.take().map_or(Ok(recorder), Err)
    }

    fn open(plan: &Plan, destination: Destination) -> Result<Self, Box<dyn std::error::Error>> {
        let setup = super::describe(plan, &destination.rig, destination.started_at);
        let layout = Layout::of(&setup).ok_or("a name cannot be recorded")?;
        let file = File::options().write(true).create(true).truncate(false).open(&destination.path)?;
        // The lock tells a recording that is still being written from one whose writer died.
        rustix::fs::flock(&file, FlockOperation::NonBlockingLockExclusive).map_err(|_| "another run is writing it")?;
        file.set_len(0)?;
        let series: Vec<_> = layout.series().into_iter().map(|(_, series)| series).collect();
        let index = destination.index.as_ref().map(|path| Index::open(path, &setup, series.len())).transpose()?;

        let staged = Staged::default();
        let options = mcap::WriteOptions::new()
            .library(concat!("tickrig ", env!("CARGO_PKG_VERSION")))
            .compression(Some(mcap::Compression::Lz4));
        let mut mcap = options.chunk_size(None).disable_seeking(true).create(NoSeek::new(staged.clone()))?;
        let mut channels = Vec::new();
        let has_can = plan.boards.iter().any(|board| board.link.spec.is_can());
        for (topic, name) in TOPICS.into_iter().filter(|(topic, _)| has_can || *topic != Topic::Can) {
            let (message, files) = schema::of(topic, &layout);
            let schema = mcap.add_schema(&message, "protobuf", &files)?;
            channels.push(mcap.add_channel(schema, name, "protobuf", &BTreeMap::new())?);
        }
        let mut recorder = Self {
            time_ns: since_1970(destination.started_at),
            destination,
            file,
            mcap,
            staged,
            channels,
            figures: Figures::new(&layout),
            layout,
            traced: plan.traced(),
            index: index.map(|index| (index, Indexer::new(series, 0))),
            window: Window::default(),
            written: 0,
            written_tick: 0,
            row: Row::default(),
            message: setup.encode_to_vec(),
            batch: Batch::default(),
            before: Default::default(),
            events: 0,
            first_tick_ns: None,
            opened_at: (Instant::now(), since_1970(SystemTime::now())),
            chunk_bytes: 0,
            chunk_started: Instant::now(),
            failure: None,
        };
        recorder.put_message(Topic::Setup, 0);
        Ok(recorder)
    }

    fn put_message(&mut self, topic: Topic, sequence: u64) {
        self.put_message_at(topic, sequence, self.time_ns);
    }

    fn put_message_at(&mut self, topic: Topic, sequence: u64, time: u64) {
        let channel_id = self.channels[topic as usize];
        let header = MessageHeader { channel_id, sequence: sequence as u32, log_time: time, publish_time: time };
        self.mcap.write_to_known_channel(&header, &self.message).expect("it writes to memory");
        if self.chunk_bytes == 0 {
            self.chunk_started = Instant::now();
        }
        self.chunk_bytes += self.message.len().max(1);
    }

    pub fn event(&mut self, tick: u64, what: pb::event::What) {
        if self.failure.is_some() {
            return;
        }
        self.events += 1;
        let (event, offset) = (pb::Event { number: self.events, tick, what: Some(what) }, self.written);
        self.message = event.encode_to_vec();
        self.put_message(Topic::Events, event.number);
        self.index.iter_mut().for_each(|(_, indexer)| indexer.add_event(offset));
        self.batch.events.push(event);
    }

    pub fn frame(&mut self, board: usize, sighted: &Sighted) {
        if self.failure.is_some() {
            return;
        }
        let (opened, opened_ns) = self.opened_at;
        let time_ns = opened_ns + nanos(sighted.at - opened) - nanos(opened - sighted.at);
        self.message.clear();
        frames::describe(board, sighted, time_ns).encode(&mut self.message).expect("a Vec grows");
        self.put_message_at(Topic::Can, sighted.number, time_ns);
        if self.chunk_bytes >= CHUNK_BYTES {
            self.write_chunk();
        }
    }

    /// Notes the ticks before `next` that never reached the recorder.
    fn note_gap(&mut self, next: u64) {
        let first_tick = self.row.tick.tick + 1;
        if first_tick < next {
            self.event(first_tick, pb::event::What::Gap(pb::Gap { first_tick, last_tick: next - 1 }));
        }
    }

    pub fn tick(&mut self, record: &TickRecord) {
        if self.failure.is_some() {
            return;
        }
        self.note_gap(record.tick);
        let now = (record.standing.misses, record.standing.failures.count);
        self.layout.fill(&mut self.row, record, &self.traced, std::mem::replace(&mut self.before, now));
        let started_ns = self.row.tick.started_ns;
        self.time_ns =
            *self.first_tick_ns.get_or_insert_with(|| since_1970(SystemTime::now()).saturating_sub(started_ns))
                + started_ns;
        self.message.clear();
        self.row.tick.encode(&mut self.message).expect("a Vec grows");
        self.put_message(Topic::Ticks, record.tick);
        self.figures.add(&self.row);
        let offset = self.written;
        if let Some((_, indexer)) = &mut self.index {
            indexer.add_row(&self.row, offset);
            prost::encoding::encode_varint(self.message.len() as u64, &mut self.batch.ticks);
            self.batch.ticks.extend_from_slice(&self.message);
            self.batch.first_tick = if self.batch.first_tick == 0 { record.tick } else { self.batch.first_tick };
            self.batch.last_tick = record.tick;
        }
        if self.chunk_bytes >= CHUNK_BYTES {
            self.write_chunk();
        }
    }

    fn show_batch(&mut self) {
        let batch = std::mem::take(&mut self.batch);
        if self.index.is_some() && (batch.last_tick > 0 || !batch.events.is_empty()) {
            self.window.push(batch);
        }
    }

    /// Lets readers see what has been added, and writes it if that is due.
    pub fn publish(&mut self) {
        self.show_batch();
        if self.chunk_bytes > 0 && self.chunk_started.elapsed() >= WRITE_EVERY {
            self.write_chunk();
        }
    }

    fn write_chunk(&mut self) {
        self.show_batch();
        self.mcap.flush().expect("it writes to memory");
        self.chunk_bytes = 0;
        match self.write_staged() {
            Ok(()) => self.window.written(),
            Err(why) => _ = self.failure.get_or_insert(cannot_write(&self.destination, why)),
        }
    }

    fn write_staged(&mut self) -> Result<(), Box<dyn std::error::Error>> {
        let (bytes, offset) = (self.staged.take(), self.written);
        let index_bytes = self.index.as_ref().map_or(0, |(_, indexer)| indexer.unwritten_bytes());
        self.destination.quota.as_ref().map_or(Ok(()), |quota| quota.claim((bytes.len() + index_bytes) as u64))?;
        // Not every file system can reserve space. On those, the write itself finds out.
        if let Err(full @ rustix::io::Errno::NOSPC) =
            rustix::fs::fallocate(&self.file, FallocateFlags::KEEP_SIZE, offset, bytes.len() as u64 + RESERVE_BYTES)
        {
            return Err(io::Error::from(full).into());
        }
        self.file.write_all_at(&bytes, offset)?;
        (self.written, self.written_tick) = (offset + bytes.len() as u64, self.row.tick.tick);
        Ok(self.index.as_mut().map_or(Ok(()), |(index, indexer)| indexer.write(index))?)
    }

    /// Writes all that is left. If that or an earlier write failed, `end` is told why.
    pub fn finish(mut self, ticks: u64, mut end: impl FnMut(Option<&Problem>) -> pb::End) {
        self.note_gap(ticks + 1);
        if self.failure.is_none() {
            self.write_chunk();
        }
        let timing = Some(self.figures.describe());
        // The end is not charged to the quota, since a recording without it would look interrupted.
        if self.failure.is_none() {
            self.message = pb::End { timing: timing.clone(), ..end(None) }.encode_to_vec();
            self.put_message(Topic::End, 0);
            self.mcap.finish().expect("it writes to memory");
            let (bytes, offset) = (self.staged.take(), self.written);
            // Setting the length gives back what was reserved.
            let written =
                self.file.write_all_at(&bytes, offset).and_then(|()| self.file.set_len(offset + bytes.len() as u64));
            match written.and_then(|()| self.file.sync_data()) {
                Ok(()) => return,
                Err(why) => self.failure = Some(cannot_write(&self.destination, why)),
            }
        }
        let message = pb::End { timing, ..end(self.failure.as_ref()) }.encode_to_vec();
        let lost = pb::Gap { first_tick: self.written_tick + 1, last_tick: ticks };
        let gap = pb::Event { number: self.events + 1, tick: lost.first_tick, what: Some(pb::event::What::Gap(lost)) };
        let messages = (self.written_tick < ticks)
            .then(|| (Topic::Events, gap.encode_to_vec()))
            .into_iter()
            .chain([(Topic::End, message)]);
        let ending =
            container::ending(self.time_ns, messages.map(|(topic, data)| (self.channels[topic as usize], data)));
        // If even this fails, the file is left as a crash would leave it, and can be repaired.
        let written = self.file.write_all_at(&ending, self.written);
        let _ = self.file.set_len(self.written + if written.is_ok() { ending.len() as u64 } else { 0 });
    }
}
