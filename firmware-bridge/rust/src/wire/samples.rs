use super::bytes::{Fields, Sink};
use crate::{Kind, Sample, Signal, Value};

const PRESENT: u8 = 1;
const NONZERO: u8 = 2;
const PER_BYTE: usize = 4;

pub(super) const fn max_len(signals: &[Signal<'_>]) -> usize {
    let (mut len, mut index) = (signals.len().div_ceil(PER_BYTE), 0);
    while index < signals.len() {
        len += match signals[index].kind {
            Kind::Pure | Kind::Boolean => 0,
            Kind::Int => 10,
            // As the C bridge counts, so that both take the same tables.
            Kind::Ratio => 20,
            Kind::Real => 8,
        };
        index += 1;
    }
    len
}

fn is_nonzero(value: Value) -> bool {
    match value {
        Value::Pure => false,
        Value::Boolean(on) => on,
        Value::Int(number) | Value::Ratio(number, _) => number != 0,
        Value::Real(real) => real.to_bits() != 0,
    }
}

pub fn write_samples(sink: &mut impl Sink, samples: &[Sample]) {
    for group in samples.chunks(PER_BYTE) {
        let pair =
            |sample: &Sample| (u8::from(sample.present) * PRESENT) | (u8::from(is_nonzero(sample.value)) * NONZERO);
        sink.put(&[group.iter().rev().fold(0, |bits, sample| bits << 2 | pair(sample))]);
    }
    for sample in samples.iter().filter(|sample| is_nonzero(sample.value)) {
        match sample.value {
            Value::Pure | Value::Boolean(_) => {}
            Value::Int(number) => sink.put_zigzag(number),
            Value::Ratio(numerator, denominator) => {
                sink.put_zigzag(numerator);
                sink.put_varint(denominator as u64);
            }
            Value::Real(real) => sink.put(&real.to_le_bytes()),
        }
    }
}

/// Fills `samples`, whose values give the types, and returns the bytes that follow them.
pub fn read_samples<'a>(bytes: &'a [u8], samples: &mut [Sample]) -> Option<&'a [u8]> {
    let mut fields = Fields(bytes);
    let bitmap = fields.take(samples.len().div_ceil(PER_BYTE))?;
    for (&byte, group) in bitmap.iter().zip(samples.chunks_mut(PER_BYTE)) {
        let mut bits = byte;
        for sample in group {
            let kind = sample.value.kind();
            sample.present = bits & PRESENT != 0;
            sample.value = if bits & NONZERO == 0 { Value::zero(kind) } else { read_value(&mut fields, kind)? };
            bits >>= 2;
        }
        if bits != 0 {
            return None;
        }
    }
    Some(fields.0)
}

fn read_value(fields: &mut Fields<'_>, kind: Kind) -> Option<Value> {
    Some(match kind {
        Kind::Pure => return None,
        Kind::Boolean => Value::Boolean(true),
        Kind::Int => Value::Int(fields.zigzag()?),
        Kind::Ratio => {
            let numerator = fields.zigzag()?;
            Value::Ratio(numerator, i64::try_from(fields.varint()?).ok().filter(|&d| d > 0)?)
        }
        Kind::Real => Value::Real(f64::from_bits(fields.u64()?)),
    })
}
