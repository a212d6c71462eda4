//! From the controller's frames to the plant's signals.

use std::sync::Arc;

use tickrig_can::Frame;
use tickrig_hysysj::{State, Type, Value, Word};

use super::mapping::next_count;
use super::{Carried, Doubt, Mapping, Presence, ResponseStanding};

#[derive(Clone, Copy, Debug)]
struct Slot {
    bits: u64,
    is_on: bool,
    value: Option<Value>,
    /// It came in the last frame, and in any since the last boundary.
    has_just_fired: bool,
    has_fired: bool,
    /// Frames that have carried it.
    frames: u64,
    /// The first of them was taken for a response.
    first_answered: bool,
}

#[derive(Debug)]
pub struct Receiver {
    mapping: Arc<Mapping>,
    slots: Vec<Slot>,
    /// For each message, the last frame if it has a rolling counter.
    last_frames: Vec<Option<Frame>>,
}

impl Receiver {
    pub fn new(mapping: Arc<Mapping>) -> Self {
        let slot = |binding| Slot {
            bits: mapping.signal(binding).start_bits,
            is_on: false,
            value: None,
            has_just_fired: false,
            has_fired: false,
            frames: 0,
            first_answered: false,
        };
        Self {
            slots: mapping.received.iter().map(slot).collect(),
            last_frames: vec![None; mapping.messages.len()],
            mapping,
        }
    }

    /// Whether it is on, and would have to go off before it could come again.
    pub fn is_on(&self, binding: usize) -> bool {
        self.slots[binding].is_on
    }

    /// Whether every signal of a periodic message has come.
    pub fn knows_periodic(&self) -> bool {
        let mut all = self.mapping.received.iter().zip(&self.slots);
        all.all(|(binding, slot)| slot.frames > 0 || self.mapping.messages[binding.message].cycle.is_none())
    }

    /// `answered` has a bit for each pair whose stimulus the last frame answered. A response that
    /// also comes unasked may have come by chance.
    pub fn note_answers(&mut self, tick: u64, answered: u64, standing: &mut ResponseStanding) {
        for (binding, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| slot.has_just_fired) {
            let pairs = self.mapping.pairs.iter().enumerate().filter(|(_, pair)| pair.responses.contains(&binding));
            let own = pairs.fold(0_u64, |bits, (pair, _)| bits | 1 << pair);
            let counts_frames = self.mapping.received[binding].carried.counts_frames();
            match (own & answered != 0, counts_frames) {
                (true, _) => slot.first_answered = slot.frames == 1 && !counts_frames,
                (false, _) if own == 0 || tick == 0 => {}
                (false, true) => standing.doubts.add(tick, Doubt::Unasked { binding }),
                (false, false) => standing.unasked += u64::from(slot.frames > 1),
            }
        }
    }

    pub fn just_fired(&self) -> impl Fn(usize) -> bool {
        |binding| self.slots[binding].has_just_fired
    }

    /// Says whether the frame is the controller's.
    pub fn take(&mut self, tick: u64, frame: &Frame, standing: &mut ResponseStanding) -> bool {
        let Self { mapping, slots, last_frames } = self;
        if !frame.has_data() || !mapping.controller_ids.contains(&frame.id) {
            return false;
        }
        standing.is_heard = true;
        slots.iter_mut().for_each(|slot| slot.has_just_fired = false);
        let Some(at) = mapping.messages.iter().position(|message| message.id == frame.id) else { return true };
        let (message, data) = (&mapping.messages[at], frame.data());
        if data.len() < message.len {
            standing.doubts.add(tick, Doubt::Short { message: at, len: data.len() });
            return true;
        }
        if let Some(counter) = mapping.counters[at]
            && let Some(last) = last_frames[at].replace(*frame)
        {
            // CAN itself can deliver a frame twice.
            if last == *frame {
                return true;
            }
            let expected = message.read(counter, last.data()).map(|bits| next_count(&message.signals[counter], bits));
            standing.counter_jumps += u64::from(message.read(counter, data) != expected);
        }
        for (index, (binding, slot)) in mapping.received.iter().zip(slots).enumerate() {
            let Some(bits) = (binding.message == at).then(|| message.read(binding.signal, data)).flatten() else {
                continue;
            };
            let signal = mapping.signal(binding);
            let (value, has_changed) = (signal.decode(bits), std::mem::replace(&mut slot.bits, bits) != bits);
            slot.frames += 1;
            if std::mem::take(&mut slot.first_answered) && !has_changed {
                standing.doubts.add(tick, Doubt::FirstFrame { binding: index });
            }
            let mut is_sound = signal.allows(bits);
            slot.has_just_fired = match binding.carried {
                Carried::Status { when, presence, .. } => {
                    let is_on = when.map_or(bits != 0, |when| bits == when);
                    let was_on = std::mem::replace(&mut slot.is_on, is_on && presence != Presence::Frame);
                    is_on && !was_on
                }
                Carried::Emission(ty) | Carried::Value { ty, .. } => {
                    let typed = in_type(value, ty);
                    is_sound &= typed.is_some();
                    slot.value = typed.or(slot.value);
                    typed.is_some() && (has_changed || matches!(binding.carried, Carried::Emission(_)))
                }
            };
            // Before tick 1, frames only tell where the controller stands.
            slot.has_fired |= slot.has_just_fired && tick > 0;
            if !is_sound {
                standing.doubts.add(tick, Doubt::OutOfRange { binding: index, value });
            }
        }
        true
    }

    /// What came and went between two boundaries is present for one tick, so no pulse is lost.
    pub fn sample(&mut self, plant: &mut State) {
        self.mapping.received.iter().for_each(|binding| plant.set(binding.var, false, plant.word(binding.var)));
        for (binding, slot) in self.mapping.received.iter().zip(&mut self.slots) {
            let has_fired = std::mem::take(&mut slot.has_fired);
            let is_present = match binding.carried {
                Carried::Status { presence: Presence::Level, .. } => has_fired || slot.is_on,
                Carried::Value { marks_change: false, .. } => false,
                _ => has_fired,
            };
            let word = slot.value.map_or(plant.word(binding.var), Word::from);
            plant.set(binding.var, is_present || plant.is_present(binding.var), word);
        }
    }
}

fn in_type(value: Value, ty: Type) -> Option<Value> {
    match (value, ty) {
        _ if !value.to_f64().is_finite() => None,
        (_, Type::Boolean) => Some(Value::Boolean(value.to_f64() != 0.0)),
        // The machine has no negative zero.
        (Value::Real(real), Type::Real) => Some(Value::Real(real + 0.0)),
        _ => value.convert(ty),
    }
}
