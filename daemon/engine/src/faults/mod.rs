//! Faults that are injected between the plant and its boards. Pure, and the same for the same seed.

mod signals;

use std::time::Duration;

use tickrig_hysysj::{Value, VarId};

pub use self::signals::Distorter;
use crate::session::{Mishaps, Spoil};

/// Each has a bit in a [`FaultSet`].
pub const MOST_FAULTS: usize = FaultSet::BITS as usize;

/// Bit `n` stands for fault `n` of a plan.
pub type FaultSet = u64;

pub fn members(set: FaultSet) -> impl Iterator<Item = usize> {
    (0..(FaultSet::BITS - set.leading_zeros()) as usize).filter(move |at| set >> at & 1 == 1)
}

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TickRange {
    pub from: u64,
    pub to: Option<u64>,
}

impl TickRange {
    pub fn contains(self, tick: u64) -> bool {
        self.from <= tick && self.to.is_none_or(|to| tick <= to)
    }
}

impl std::fmt::Display for TickRange {
    /// Empty for a whole run, and otherwise with a space before it.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.from, self.to) {
            (1, None) => Ok(()),
            (from, None) => write!(f, " from tick {from}"),
            (from, Some(to)) if from == to => write!(f, " in tick {from}"),
            (from, Some(to)) => write!(f, " in ticks {from} to {to}"),
        }
    }
}

/// Random bits for one tick of one stream.
///
/// This is SplitMix64's output function. It is written out because recordings keep only the seed,
/// so it must never change with a library's version.
pub fn random(seed: u64, stream: u64, tick: u64) -> u64 {
    [stream, tick].into_iter().fold(mix(seed), |bits, part| mix(bits ^ part))
}

fn mix(bits: u64) -> u64 {
    let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// From 0 to below 1.
pub fn fraction(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

/// A value from `low` to `high`, which have one type. A ratio takes one of 1001 even steps.
pub fn between(low: Value, high: Value, bits: u64) -> Option<Value> {
    let below = |count: u128| ((u128::from(bits) * count) >> 64) as i128;
    Some(match (low, high) {
        (Value::Int(low), Value::Int(high)) => {
            Value::Int((i128::from(low) + below(u128::from(high.abs_diff(low)) + 1)) as i64)
        }
        (Value::Ratio(low), Value::Ratio(high)) => {
            let share = tickrig_hysysj::Ratio::new(below(1001), 1000).ok()?;
            Value::Ratio(high.checked_sub(low).and_then(|span| low.checked_add(span.checked_mul(share)?)).ok()?)
        }
        (Value::Real(low), Value::Real(high)) => {
            Value::Real(low * (1.0 - fraction(bits)) + high * fraction(bits) + 0.0)
        }
        _ => [low, high][below(2) as usize],
    })
}

#[derive(Clone, Debug, Default)]
pub struct Faults {
    pub seed: u64,
    pub list: Vec<Injection>,
}

#[derive(Clone, Debug)]
pub struct Injection {
    pub ticks: TickRange,
    /// Of striking in each of those ticks.
    pub probability: f64,
    pub target: Target,
    /// What it does and when, for reports.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Signal(VarId, Side, Distortion),
    /// Of this board.
    Link(usize, LinkFault),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Boards see the fault, and the plant keeps the truth.
    Sensor,
    /// The plant sees the fault, and the shadow checks what the board really sent.
    Actuator,
}

/// A value has its signal's type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distortion {
    /// With neither, both stay as they last were.
    Stuck {
        present: Option<bool>,
        value: Option<Value>,
    },
    Dropped,
    Delayed(u64),
    Offset(Value),
    /// Adds at most this either way. With no amount, it turns over a boolean or a pure signal.
    Noisy(Option<Value>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkFault {
    Loss,
    Corruption,
    Delay(Duration),
    Outage(Duration),
}

impl Faults {
    /// If fault `index` strikes in `tick`, random bits for how.
    fn strike(&self, index: usize, tick: u64) -> Option<u64> {
        let Injection { ticks, probability, .. } = self.list[index];
        let bits = ticks.contains(tick).then(|| random(self.seed, index as u64, tick))?;
        (fraction(bits) < probability).then(|| mix(bits))
    }

    /// What befalls the exchange that `board` starts in `tick`.
    pub fn on_link(&self, board: usize, tick: u64) -> (Mishaps, FaultSet) {
        let (mut mishaps, mut struck) = (Mishaps::default(), 0);
        for (index, injection) in self.list.iter().enumerate() {
            let Target::Link(own, fault) = injection.target else { continue };
            let Some(bits) = self.strike(index, tick).filter(|_| own == board) else { continue };
            let frame = if bits & 1 == 0 { &mut mishaps.request } else { &mut mishaps.reply };
            match fault {
                LinkFault::Loss => *frame = Some(Spoil::Lost),
                LinkFault::Corruption => *frame = Some(Spoil::Corrupted(bits >> 1)),
                LinkFault::Delay(time) => mishaps.delay += time,
                LinkFault::Outage(time) => mishaps.outage = mishaps.outage.max(time),
            }
            struck |= 1 << index;
        }
        (mishaps, struck)
    }

    /// Whether the trace may show `var` otherwise than its board sent it.
    pub fn alters_output(&self, var: VarId) -> bool {
        self.list.iter().any(|it| matches!(it.target, Target::Signal(own, Side::Actuator, _) if own == var))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_is_splitmix64_for_ever() {
        // Its first output from the state 0.
        assert_eq!(mix(0), 0xe220_a839_7b1d_cdaf);
        assert_eq!(random(7, 2, 9), mix(mix(mix(7) ^ 2) ^ 9));
    }

    #[test]
    fn a_random_whole_number_reaches_both_ends_and_no_further() {
        let ends = |low, high| [0, u64::MAX].map(|bits| between(Value::Int(low), Value::Int(high), bits));
        for (low, high) in [(-2, 2), (5, 5), (i64::MIN, i64::MAX)] {
            assert_eq!(ends(low, high), [Some(Value::Int(low)), Some(Value::Int(high))]);
        }
    }
}
