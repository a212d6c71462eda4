//! The newest part of a live recording, in memory and bounded.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::pb;

/// A follower that falls further behind than this is skipped ahead.
const MOST_BYTES: usize = 1 << 20;

/// What the recorder took from the run at one look.
#[derive(Debug, Default)]
pub struct Batch {
    pub first_tick: u64,
    pub last_tick: u64,
    /// The ticks' messages, each after its length.
    pub ticks: Vec<u8>,
    pub events: Vec<pb::Event>,
}

impl Batch {
    fn size(&self) -> usize {
        const EVENT_BYTES: usize = 400;
        size_of::<Self>() + self.ticks.capacity() + EVENT_BYTES * self.events.len()
    }
}

#[derive(Debug, Default)]
struct Held {
    batches: VecDeque<Arc<Batch>>,
    bytes: usize,
    /// How many of the newest batches are not on disk yet.
    unwritten: usize,
    /// The last tick that has been let go.
    let_go: u64,
    last_tick: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Window(Arc<Mutex<Held>>);

impl Window {
    fn held(&self) -> std::sync::MutexGuard<'_, Held> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub(super) fn push(&self, batch: Batch) {
        let mut held = self.held();
        (held.bytes, held.unwritten, held.last_tick) =
            (held.bytes + batch.size(), held.unwritten + 1, held.last_tick.max(batch.last_tick));
        held.batches.push_back(Arc::new(batch));
    }

    /// All that was pushed is now on disk, so the oldest may go. The newest always stays.
    pub(super) fn written(&self) {
        let mut held = self.held();
        let keep = std::mem::take(&mut held.unwritten).max(1);
        while held.bytes > MOST_BYTES && held.batches.len() > keep {
            let oldest = held.batches.pop_front().expect("it is not empty");
            (held.bytes, held.let_go) = (held.bytes - oldest.size(), held.let_go.max(oldest.last_tick));
        }
    }

    /// The last tick that is only on disk, and the last tick of all.
    pub(super) fn span(&self) -> (u64, u64) {
        let held = self.held();
        (held.let_go, held.last_tick)
    }

    /// The last tick that is only on disk, and the batches that are wanted.
    pub(super) fn select(&self, is_wanted: impl Fn(&Batch) -> bool) -> (u64, Vec<Arc<Batch>>) {
        let held = self.held();
        (held.let_go, held.batches.iter().filter(|batch| is_wanted(batch)).cloned().collect())
    }
}
