//! The states that have been reached, whole and packed, in the order of their finding.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

/// A state's number in the table, and a byte of the table's own.
const SLOT_BYTES: usize = 4 + 1;
/// Where its bytes end, the state that it was first reached from, and its hash.
const ENTRY_BYTES: usize = size_of::<Entry>();
const FIRST_SLOTS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full;

#[derive(Clone, Copy)]
struct Entry {
    end: u64,
    parent: u32,
    /// Kept so that the table can grow without reading every state again.
    hash: u32,
}

pub struct Store {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    table: HashTable<u32>,
    hasher: DefaultHashBuilder,
    most_bytes: usize,
}

/// The table picks a slot by the low bits, and tells neighbours apart by the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Store {
    pub fn new(most_bytes: usize) -> Self {
        let (table, hasher) = (HashTable::with_capacity(FIRST_SLOTS), DefaultHashBuilder::default());
        Self { bytes: Vec::new(), entries: Vec::new(), table, hasher, most_bytes }
    }

    pub fn len(&self) -> u32 {
        self.entries.len() as u32
    }

    fn table_bytes(&self) -> usize {
        self.table.capacity() / 7 * 8 * SLOT_BYTES
    }

    /// What is resident. A vector's spare room is never touched, so the kernel does not supply it.
    pub fn memory(&self) -> usize {
        self.bytes.len() + self.entries.len() * ENTRY_BYTES + self.table_bytes()
    }

    pub fn get(&self, state: u32) -> &[u8] {
        let start = state.checked_sub(1).map_or(0, |before| self.entries[before as usize].end);
        &self.bytes[start as usize..self.entries[state as usize].end as usize]
    }

    /// The states from the first to this one, by a shortest way if they were found breadth first.
    pub fn path_to(&self, state: u32) -> Vec<u32> {
        let parent = |&state: &u32| (state > 0).then(|| self.entries[state as usize].parent);
        let mut path: Vec<u32> = std::iter::successors(Some(state), parent).collect();
        path.reverse();
        path
    }

    /// Gives the state's number, which is the highest if it is new.
    pub fn add(&mut self, state: &[u8], parent: u32) -> Result<u32, Full> {
        let hash = self.hasher.hash_one(state) as u32;
        if let Some(&known) = self.table.find(spread(hash), |&known| self.get(known) == state) {
            return Ok(known);
        }
        // While it grows, the table is there once at each size.
        let growth = if self.table.len() == self.table.capacity() { 2 * self.table_bytes() } else { 0 };
        let is_over = self.memory() + growth + state.len() + ENTRY_BYTES > self.most_bytes;
        if self.len() == u32::MAX || is_over && !self.entries.is_empty() {
            return Err(Full);
        }
        let (number, Self { bytes, entries, table, .. }) = (self.len(), self);
        let rehash = |entries: &[Entry], known: u32| spread(entries[known as usize].hash);
        if bytes.try_reserve(state.len()).is_err()
            || entries.try_reserve(1).is_err()
            || table.try_reserve(1, |&known| rehash(entries, known)).is_err()
        {
            return Err(Full);
        }
        bytes.extend_from_slice(state);
        entries.push(Entry { end: bytes.len() as u64, parent, hash });
        table.insert_unique(spread(hash), number, |&known| rehash(entries, known));
        Ok(number)
    }
}
