//! Seeded test data.

use tickrig_bridge::{Kind, Value};

/// A linear congruential generator with Knuth's MMIX constants, so that a seed never changes its meaning.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    pub fn u32(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 32) as u32
    }

    pub fn below(&mut self, limit: usize) -> usize {
        ((u64::from(self.u32()) * limit as u64) >> 32) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// A number of up to `bits` bits, with every length as likely as any other.
    pub fn sized(&mut self, bits: usize) -> u64 {
        let full = u64::from(self.u32()) << 32 | u64::from(self.u32());
        full.checked_shr((64 - self.below(bits + 1)) as u32).unwrap_or(0)
    }

    pub fn byte(&mut self) -> u8 {
        if self.one_in(3) { [0, 1, 0x7F, 0x80, 0xFF][self.below(5)] } else { self.u32() as u8 }
    }

    pub fn value(&mut self, kind: Kind) -> Value {
        let number = self.sized(64) as i64 ^ -i64::from(self.one_in(2));
        match kind {
            Kind::Pure => Value::Pure,
            Kind::Boolean => Value::Boolean(self.one_in(2)),
            Kind::Int => Value::Int(number),
            Kind::Ratio => Value::Ratio(number, self.sized(63).max(1) as i64),
            Kind::Real => Value::Real(f64::from_bits(number as u64)),
        }
    }

    /// Junk of any length, which often starts as a fragment does.
    pub fn can_frame(&mut self) -> Vec<u8> {
        let mut frame: Vec<_> = (0..self.sized(7).min(64)).map(|_| self.byte()).collect();
        if let [mark, index, ..] = &mut frame[..]
            && !self.one_in(3)
        {
            (*mark, *index) = (0x20 | *mark & 0x1F, self.sized(8) as u8);
        }
        frame
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }

    pub fn damage(&mut self, bytes: &mut Vec<u8>) {
        let at = self.below(bytes.len());
        match self.below(5) {
            0 => bytes[at] ^= 1 << self.below(8),
            1 => bytes[at] = self.byte(),
            2 => bytes.insert(at + 1, self.byte()),
            3 => drop(bytes.remove(at)),
            _ => bytes.truncate(at),
        }
    }
}
