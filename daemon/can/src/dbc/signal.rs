//! Between a signal's bits in a frame and its physical value.

use tickrig_hysysj::{Ratio, Type, Value};

use super::Selector;

/// A limit in a file is a rounded decimal, so this part of one step beyond it still counts.
const RANGE_SLACK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Unsigned,
    Signed,
    /// IEEE 754, of 32 or 64 bits.
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfRange;

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    /// The lowest bit if little-endian, and else the highest.
    pub(super) start: usize,
    pub width: usize,
    pub(super) is_big_endian: bool,
    pub encoding: Encoding,
    pub(super) factor: f64,
    pub(super) offset: f64,
    /// Factor and offset as the decimals that the file has.
    pub(super) exact: Option<(Ratio, Ratio)>,
    pub(super) declared_range: Option<(f64, f64)>,
    /// The value table, by raw value.
    pub choices: Vec<(i64, String)>,
    /// From `GenSigStartValue`.
    pub start_bits: u64,
    pub selector: Option<Selector>,
}

impl Signal {
    /// The byte and the bit in it of each of the signal's bits, lowest first.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.width).map(|bit| {
            // Big-endian bits run down through a byte and on to the top of the next.
            let place =
                if self.is_big_endian { ((self.start ^ 7) + self.width - 1 - bit) ^ 7 } else { self.start + bit };
            (place / 8, place % 8)
        })
    }

    pub(super) fn read(&self, data: &[u8]) -> Option<u64> {
        self.places()
            .enumerate()
            .try_fold(0, |bits, (at, (byte, bit))| Some(bits | u64::from(data.get(byte)? >> bit & 1) << at))
    }

    pub fn write(&self, bits: u64, data: &mut [u8]) {
        for (at, (byte, bit)) in self.places().enumerate() {
            data[byte] = data[byte] & !(1 << bit) | ((bits >> at & 1) as u8) << bit;
        }
    }

    pub fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    fn raw_limits(&self) -> (i128, i128) {
        let half = 1 << (self.width - 1);
        if self.encoding == Encoding::Signed { (-half, half - 1) } else { (0, 2 * half - 1) }
    }

    fn whole(&self, bits: u64) -> i128 {
        let raw = i128::from(bits);
        if raw > self.raw_limits().1 { raw - (1 << self.width) } else { raw }
    }

    /// The bits for a raw value, which is what value tables and start values are in.
    pub fn bits_of_raw(&self, raw: i128) -> Result<u64, OutOfRange> {
        let (least, most) = self.raw_limits();
        match self.encoding {
            Encoding::Float => self.bits_of_float(raw as f64),
            _ if (least..=most).contains(&raw) => Ok(raw as u64 & self.mask()),
            _ => Err(OutOfRange),
        }
    }

    pub(super) fn bits_of_float(&self, raw: f64) -> Result<u64, OutOfRange> {
        match self.encoding {
            Encoding::Float if self.width == 32 && (raw as f32).is_finite() => Ok((raw as f32).to_bits().into()),
            Encoding::Float if self.width == 64 && raw.is_finite() => Ok(raw.to_bits()),
            Encoding::Unsigned | Encoding::Signed if raw.is_finite() => self.bits_of_raw(raw.round_ties_even() as i128),
            _ => Err(OutOfRange),
        }
    }

    /// The simplest of a model's types that holds every value exactly.
    pub fn ty(&self) -> Type {
        match self.exact {
            Some((factor, offset)) if factor.is_whole() && offset.is_whole() => Type::Int,
            Some(_) => Type::Ratio,
            None => Type::Real,
        }
    }

    /// The physical value. It is a real if the signal is a float, or if it is too large to be exact.
    pub fn decode(&self, bits: u64) -> Value {
        let exact = self.exact.and_then(|(factor, offset)| {
            Ratio::whole(self.whole(bits).try_into().ok()?).checked_mul(factor).ok()?.checked_add(offset).ok()
        });
        let raw = match (self.encoding, self.width) {
            (Encoding::Float, 32) => f32::from_bits(bits as u32).into(),
            (Encoding::Float, _) => f64::from_bits(bits),
            _ => self.whole(bits) as f64,
        };
        match exact {
            Some(exact) if exact.is_whole() => Value::Int(exact.numerator()),
            Some(exact) => Value::Ratio(exact),
            None => Value::Real(raw * self.factor + self.offset),
        }
    }

    /// The bits for the step that is nearest to `value`, with a tie going to the even one.
    pub fn encode(&self, value: Value) -> Result<u64, OutOfRange> {
        let value = if let Value::Boolean(on) = value { Value::Int(on.into()) } else { value };
        let exact = self.exact.and_then(|(factor, offset)| {
            let Value::Ratio(value) = value.convert(Type::Ratio)? else { return None };
            let raw = value.checked_sub(offset).ok()?.checked_div(factor).ok()?;
            let (over, under) = (i128::from(raw.numerator()), i128::from(raw.denominator()));
            let (below, rest) = (over.div_euclid(under), over.rem_euclid(under));
            Some(below + i128::from(2 * rest + (below & 1) > under))
        });
        let bits = match exact {
            Some(raw) => self.bits_of_raw(raw)?,
            None => self.bits_of_float((value.to_f64() - self.offset) / self.factor)?,
        };
        let is_named = self.is_named(bits) && self.decode(bits).to_f64() == value.to_f64();
        if is_named || self.is_in_declared_range(value.to_f64()) { Ok(bits) } else { Err(OutOfRange) }
    }

    fn is_in_declared_range(&self, value: f64) -> bool {
        let slack = |limit: f64| match self.encoding {
            Encoding::Float => limit.abs() * f64::from(f32::EPSILON),
            _ => self.factor.abs() * RANGE_SLACK,
        };
        let is_within = |(least, most)| least - slack(least) <= value && value <= most + slack(most);
        value.is_finite() && self.declared_range.is_none_or(is_within)
    }

    fn is_named(&self, bits: u64) -> bool {
        self.choices.iter().any(|&(raw, _)| self.bits_of_raw(raw.into()) == Ok(bits))
    }

    /// Whether these bits are within the range, or have a name, such as "not available".
    pub fn allows(&self, bits: u64) -> bool {
        self.is_in_declared_range(self.decode(bits).to_f64()) || self.is_named(bits)
    }

    /// The least and the most physical value: what the bits hold, within what the file declares.
    pub fn range(&self) -> (f64, f64) {
        let (least, most) = match (self.encoding, self.width) {
            (Encoding::Float, 32) => (f32::MIN.into(), f32::MAX.into()),
            (Encoding::Float, _) => (f64::MIN, f64::MAX),
            _ => {
                let (least, most) = self.raw_limits();
                let [one, other] = [least, most].map(|raw| self.decode(raw as u64 & self.mask()).to_f64());
                (one.min(other), one.max(other))
            }
        };
        self.declared_range.map_or((least, most), |(low, high)| (least.max(low), most.min(high)))
    }
}
