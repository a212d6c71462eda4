//! A file beside a recording that makes any span of it quick to find and to reduce.
//!
//! It is a cache, and is made again if it is missing. After a short header, each block of ticks
//! has an entry of 8-byte numbers: where to start reading for it, how many of its ticks were
//! recorded, how many events came with them, and each series' least and greatest value.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::{Row, Series, pb};

pub const BLOCK_TICKS: u64 = 64;
const MAGIC: &[u8; 8] = b"tickidx1";
const HEADER_LEN: u64 = 16;
const LEADING_NUMBERS: usize = 3;
const MOST_UNWRITTEN: usize = 1 << 20;

pub fn block_of(tick: u64) -> u64 {
    tick.saturating_sub(1) / BLOCK_TICKS
}

#[derive(Debug)]
pub struct Index {
    file: File,
    entry_len: usize,
}

/// One block's entry.
#[derive(Clone, Copy)]
pub struct Block<'a>(&'a [[u8; 8]]);

impl Block<'_> {
    pub fn rows(self) -> u64 {
        u64::from_le_bytes(self.0[1])
    }

    pub fn events(self) -> u64 {
        u64::from_le_bytes(self.0[2])
    }

    pub fn extremes(self, series: usize) -> [f64; 2] {
        [0, 1].map(|end| f64::from_le_bytes(self.0[LEADING_NUMBERS + 2 * series + end]))
    }
}

impl Index {
    /// Opens it, and empties it if it belongs to another recording.
    pub fn open(path: &Path, setup: &pb::Setup, series: usize) -> io::Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        let owner = crc32fast::hash(&prost::Message::encode_to_vec(setup));
        let (wanted, mut found) =
            ([&MAGIC[..], &owner.to_le_bytes(), &(series as u32).to_le_bytes()].concat(), [0; HEADER_LEN as usize]);
        if file.read_exact_at(&mut found, 0).is_err() || found[..] != wanted {
            file.set_len(0).and_then(|()| file.write_all_at(&wanted, 0))?;
        }
        Ok(Self { file, entry_len: 8 * (LEADING_NUMBERS + 2 * series) })
    }

    fn position(&self, block: u64) -> u64 {
        HEADER_LEN + block * self.entry_len as u64
    }

    /// Its size in bytes once it reaches `tick`.
    pub fn len_at(&self, tick: u64) -> u64 {
        block_of(tick).saturating_mul(self.entry_len as u64)
    }

    /// How many whole entries it has.
    pub fn blocks(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len().saturating_sub(HEADER_LEN) / self.entry_len as u64)
    }

    pub fn clear(&self) -> io::Result<()> {
        self.file.set_len(HEADER_LEN)
    }

    /// Hands over these blocks, which it must have, in order.
    pub fn read(&self, blocks: std::ops::Range<u64>, mut take: impl FnMut(u64, Block<'_>)) -> io::Result<()> {
        let at_once = ((256 << 10) / self.entry_len).max(1);
        let mut buffer = Vec::new();
        for first in blocks.clone().step_by(at_once) {
            buffer.resize((blocks.end - first).min(at_once as u64) as usize * self.entry_len, 0);
            self.file.read_exact_at(&mut buffer, self.position(first))?;
            (first..)
                .zip(buffer.chunks_exact(self.entry_len))
                .for_each(|(block, entry)| take(block, Block(entry.as_chunks().0)));
        }
        Ok(())
    }

    pub fn offset_of(&self, block: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact_at(&mut bytes, self.position(block)).map(|()| u64::from_le_bytes(bytes))
    }
}

/// Makes entries from rows and events as they come.
#[derive(Debug)]
pub struct Indexer {
    series: Vec<Series>,
    /// The block that is being filled.
    block: u64,
    offset: Option<u64>,
    rows: u64,
    events: u64,
    extremes: Vec<[f64; 2]>,
    /// Entries that are done but not written, ending just before `block`.
    finished: Vec<u8>,
}

impl Indexer {
    pub fn new(series: Vec<Series>, block: u64) -> Self {
        Self {
            extremes: vec![[f64::NAN; 2]; series.len()],
            series,
            block,
            offset: None,
            rows: 0,
            events: 0,
            finished: Vec::new(),
        }
    }

    /// `offset` is that of the record that holds it.
    pub fn add_event(&mut self, offset: u64) {
        self.offset.get_or_insert(offset);
        self.events += 1;
    }

    pub fn add_row(&mut self, row: &Row, offset: u64) {
        while self.block < block_of(row.tick.tick) {
            self.finish_block(offset);
        }
        self.offset.get_or_insert(offset);
        self.rows += 1;
        for (series, [least, greatest]) in self.series.iter().zip(&mut self.extremes) {
            // These two pass over a NaN on either side.
            let number = series.number(row);
            (*least, *greatest) = (least.min(number), greatest.max(number));
        }
        if row.tick.tick == (self.block + 1) * BLOCK_TICKS {
            self.finish_block(offset);
        }
    }

    fn finish_block(&mut self, offset: u64) {
        let leading =
            [self.offset.take().unwrap_or(offset), std::mem::take(&mut self.rows), std::mem::take(&mut self.events)];
        self.finished.extend(leading.into_iter().flat_map(u64::to_le_bytes));
        self.finished.extend(
            self.extremes.iter_mut().flat_map(|pair| std::mem::replace(pair, [f64::NAN; 2])).flat_map(f64::to_le_bytes),
        );
        self.block += 1;
    }

    /// Finishes the blocks before `tick`'s, and writes as it goes, so that a long gap takes no memory.
    /// Only for rows that are on disk.
    pub fn catch_up(&mut self, tick: u64, offset: u64, index: &Index) -> io::Result<()> {
        loop {
            if self.finished.len() > MOST_UNWRITTEN {
                self.write(index)?;
            }
            if self.block >= block_of(tick) {
                return Ok(());
            }
            self.finish_block(offset);
        }
    }

    pub fn unwritten_bytes(&self) -> usize {
        self.finished.len()
    }

    /// Call this only once the rows are on disk, so that the index never runs ahead of them.
    pub fn write(&mut self, index: &Index) -> io::Result<()> {
        index.file.write_all_at(&self.finished, index.position(self.block) - self.finished.len() as u64)?;
        self.finished.clear();
        Ok(())
    }
}
