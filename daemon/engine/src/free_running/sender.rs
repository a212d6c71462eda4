//! From the plant's signals to frames.

use std::sync::Arc;

use tickrig_can::Frame;
use tickrig_hysysj::State;

use super::mapping::{first_count, next_count};
use super::{Carried, Doubt, Mapping, Page, Presence, ResponseStanding};

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    was_present: bool,
    /// The signal has come, and no frame has shown that yet.
    is_pending: bool,
    /// A value's bits, or for a status 1 while it is on.
    now: u64,
    last_sent: Option<u64>,
}

#[derive(Debug)]
pub struct Sender {
    mapping: Arc<Mapping>,
    slots: Vec<Slot>,
    /// For each message.
    counts: Vec<u64>,
    /// For each signal of the message that is being packed.
    given: Vec<Option<u64>>,
    frames: Vec<(u64, Frame)>,
    /// Each binding that these frames carry news of, with its frame's number.
    stimuli: Vec<(usize, u64)>,
    frames_made: u64,
}

impl Sender {
    pub fn new(mapping: Arc<Mapping>) -> Self {
        let counters = mapping.messages.iter().zip(&mapping.counters);
        Self {
            slots: vec![Slot::default(); mapping.sent.len()],
            counts: counters.map(|(message, at)| at.map_or(0, |at| first_count(&message.signals[at]))).collect(),
            given: vec![None; mapping.messages.iter().map(|message| message.signals.len()).max().unwrap_or(0)],
            frames: Vec::with_capacity(mapping.pages.len()),
            stimuli: Vec::with_capacity(mapping.sent.len()),
            frames_made: 0,
            mapping,
        }
    }

    pub fn take_frames(&mut self) -> impl Iterator<Item = (u64, Frame)> {
        self.frames.drain(..)
    }

    pub fn take_stimuli(&mut self) -> impl Iterator<Item = (usize, u64)> {
        self.stimuli.drain(..)
    }

    /// Makes none at all if a value does not fit its signal, and says so.
    pub fn make_frames(&mut self, tick: u64, plant: &State, standing: &mut ResponseStanding) -> bool {
        let mapping = self.mapping.clone();
        for (at, (binding, slot)) in mapping.sent.iter().zip(&mut self.slots).enumerate() {
            let is_present = plant.is_present(binding.var);
            let has_risen = is_present && !slot.was_present;
            slot.was_present = is_present;
            let (has_come, needs_gap) = match binding.carried {
                Carried::Status { presence: Presence::Frame, .. } | Carried::Emission(_) => (is_present, false),
                Carried::Status { .. } => (has_risen, true),
                Carried::Value { .. } => (false, false),
            };
            if has_come && (slot.is_pending || needs_gap && slot.last_sent == Some(1)) {
                standing.doubts.add(tick, Doubt::Merged { binding: at });
            }
            slot.is_pending |= has_come;
            slot.now = match binding.carried {
                Carried::Status { presence, .. } => {
                    (slot.is_pending || is_present && presence == Presence::Level).into()
                }
                Carried::Emission(ty) | Carried::Value { ty, .. } => {
                    let value = plant.word(binding.var).typed(ty);
                    match mapping.signal(binding).encode(value) {
                        Ok(bits) => bits,
                        // Only an emission is ever sent.
                        Err(_) if !slot.is_pending && binding.carried.counts_frames() => 0,
                        Err(_) => {
                            standing.unsendable = Some((tick, at, value));
                            return false;
                        }
                    }
                }
            };
        }
        for page in &mapping.pages {
            if self.is_due(page, tick) {
                self.pack(&mapping, page);
            }
        }
        standing.held_back = standing.held_back.or(self.slots.iter().position(|slot| slot.is_pending));
        true
    }

    /// Whether the controller has yet to be told of something, which the plant cannot know.
    pub fn is_holding_back(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_pending)
    }

    fn is_due(&self, page: &Page, tick: u64) -> bool {
        let calls_for_it = |&at: &usize| match (self.mapping.sent[at].carried, self.slots[at]) {
            (carried, slot) if carried.counts_frames() => slot.is_pending,
            (_, slot) => page.on_change && slot.last_sent != Some(slot.now),
        };
        page.every_ticks.is_some_and(|every| (tick - 1).is_multiple_of(every)) || page.bindings.iter().any(calls_for_it)
    }

    fn pack(&mut self, mapping: &Mapping, page: &Page) {
        let message = &mapping.messages[page.message];
        self.frames_made += 1;
        self.given.fill(None);
        for &at in &page.bindings {
            let (binding, slot) = (&mapping.sent[at], &mut self.slots[at]);
            let given = &mut self.given[binding.signal];
            let is_news = match binding.carried {
                // Several statuses can share a signal. One that finds it taken waits for the next frame.
                Carried::Status { .. } if slot.now == 0 || given.is_some() => {
                    slot.last_sent = Some(0);
                    continue;
                }
                Carried::Status { when, presence, .. } => {
                    *given = Some(when.unwrap_or(1));
                    slot.is_pending && (presence == Presence::Frame || slot.last_sent != Some(1))
                }
                Carried::Emission(_) => slot.is_pending,
                Carried::Value { .. } => slot.last_sent.is_some_and(|last| last != slot.now),
            };
            given.get_or_insert(slot.now);
            (slot.is_pending, slot.last_sent) = (false, Some(slot.now));
            self.stimuli.extend(is_news.then_some((at, self.frames_made)));
        }
        for binding in page.bindings.iter().map(|&at| &mapping.sent[at]) {
            if let Carried::Status { otherwise, .. } = binding.carried {
                self.given[binding.signal].get_or_insert(otherwise);
            }
        }
        page.fixed.iter().for_each(|&(signal, bits)| self.given[signal] = Some(bits));
        if let Some(counter) = mapping.counters[page.message] {
            let count = &mut self.counts[page.message];
            self.given[counter] = Some(std::mem::replace(count, next_count(&message.signals[counter], *count)));
        }
        self.frames.push((self.frames_made, message.pack(|signal| self.given[signal])));
    }
}
