//! One tick, between the engine's record and the message on disk.

use prost::Message;
use prost::encoding::{self, DecodeContext};
use tickrig_hysysj::{Ratio, Type, Value, VarId};

use super::pb;
use crate::duration::nanos;
use crate::files::TraceColumn;
use crate::lockstep::{Misses, TickRecord};
use crate::plan::MOST_BOARDS;

/// Protobuf keeps these field numbers for itself.
const RESERVED: std::ops::Range<u32> = 19_000..20_000;

pub(super) fn field_number(signal: usize) -> u32 {
    let number = signal as u32 + 1;
    if number < RESERVED.start { number } else { number + RESERVED.len() as u32 }
}

fn signal_index(field: u32) -> Option<usize> {
    (if field < RESERVED.start { field } else { field - RESERVED.len() as u32 })
        .checked_sub(1)
        .map(|index| index as usize)
}

/// What a recording's rows hold.
#[derive(Clone, Debug)]
pub struct Layout {
    pub signals: Vec<TraceColumn>,
    pub halves: Vec<String>,
    pub has_faults: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub tick: pb::Tick,
    /// Each signal's status and value.
    pub cells: Vec<(bool, Option<Value>)>,
}

impl Layout {
    /// `None` if a name, a type or the number of boards is not one that tickrig writes.
    /// Names go into other files unquoted.
    pub fn of(setup: &pb::Setup) -> Option<Self> {
        let is_name = |name: &str| {
            let is_plain = |c: char| {
                if c.is_ascii() {
                    c.is_ascii_alphanumeric() || "_.#".contains(c)
                } else {
                    !c.is_control() && !c.is_whitespace()
                }
            };
            !name.is_empty() && name.chars().all(is_plain)
        };
        let column = |signal: &pb::Signal| {
            let ty = [Type::Boolean, Type::Int, Type::Ratio, Type::Real]
                .into_iter()
                .find(|ty| ty.to_string() == signal.r#type);
            let is_sound = is_name(&signal.name) && (ty.is_some() || signal.r#type == "pure" && signal.has_status);
            is_sound.then(|| TraceColumn { name: signal.name.clone(), is_signal: signal.has_status, ty })
        };
        let halves = setup.boards.iter().map(|board| is_name(&board.half).then(|| board.half.clone()));
        Some(Self {
            signals: setup.signals.iter().map(column).collect::<Option<_>>()?,
            halves: halves.collect::<Option<_>>().filter(|_| setup.boards.len() <= MOST_BOARDS)?,
            has_faults: !setup.faults.is_empty(),
        })
    }

    /// Fills `row` from `record`. `before` is the record before it, as its misses and its count of failures.
    pub(super) fn fill(&self, row: &mut Row, record: &TickRecord, traced: &[VarId], before: (Misses, u64)) {
        let Row { tick, cells } = row;
        (tick.tick, tick.started_ns, tick.lateness_ns) = (record.tick, nanos(record.started), nanos(record.lateness));
        (tick.failed, tick.forced) = (record.standing.failures.count > before.1, record.marks.is_forced);
        tick.faults = record.marks.faults;
        let (now, before) = (record.standing.misses, before.0);
        tick.misses = (now != before).then(|| pb::Misses {
            controller: now.controller - before.controller,
            link: now.link - before.link,
            host: now.host - before.host,
            unknown: now.unknown - before.unknown,
        });
        tick.boards.clear();
        tick.boards.extend(record.boards.iter().map(|board| {
            board.exchange.map_or_else(pb::Exchange::default, |exchange| pb::Exchange {
                request_tick: exchange.request_tick,
                round_trip_ns: nanos(exchange.round_trip),
                measured: exchange.reaction.is_some(),
                reaction_ns: nanos(exchange.reaction.unwrap_or_default().total()),
                compute_ns: nanos(exchange.reaction.unwrap_or_default().compute),
                diverged: exchange.has_diverged,
            })
        }));
        tick.rests.clear();
        tick.rests.extend(record.state.rests().iter().chain(&record.shadow_rests));

        cells.clear();
        let cell = |(signal, &var): (&TraceColumn, &VarId)| {
            (record.state.is_present(var), signal.ty.map(|ty| record.state.word(var).typed(ty)))
        };
        cells.extend(self.signals.iter().zip(traced).map(cell));
        tick.present.clear();
        tick.values.clear();
        tick.fractions.clear();
        // Zeros are written too, since some viewers take a missing field for a missing sample.
        for (index, (signal, (is_present, value))) in self.signals.iter().zip(cells.iter()).enumerate() {
            let field = field_number(index);
            if signal.is_signal {
                encoding::bool::encode(field, is_present, &mut tick.present);
            }
            match value {
                None => {}
                Some(Value::Boolean(on)) => encoding::bool::encode(field, on, &mut tick.values),
                Some(Value::Int(number)) => encoding::sint64::encode(field, number, &mut tick.values),
                Some(value) => encoding::double::encode(field, &value.to_f64(), &mut tick.values),
            }
            if let Some(Value::Ratio(ratio)) = value {
                tick.fractions.extend([ratio.numerator(), ratio.denominator()]);
            }
        }
    }

    /// Fills `row` from a message. `None` if it does not fit this layout.
    pub(super) fn decode(&self, row: &mut Row, message: &[u8]) -> Option<()> {
        let Row { tick, cells } = row;
        tick.clear();
        tick.merge(message)
            .ok()
            .filter(|()| tick.boards.len() == self.halves.len() && (1..1 << 62).contains(&tick.tick))?;
        cells.clear();
        cells.extend(
            self.signals.iter().map(|signal| (false, signal.ty.map(|ty| tickrig_hysysj::Word::ZERO.typed(ty)))),
        );

        let (mut present, mut values, context) = (&tick.present[..], &tick.values[..], DecodeContext::default);
        while !present.is_empty() {
            let (field, wire) = encoding::decode_key(&mut present).ok()?;
            encoding::bool::merge(wire, &mut cells.get_mut(signal_index(field)?)?.0, &mut present, context()).ok()?;
        }
        while !values.is_empty() {
            let (field, wire) = encoding::decode_key(&mut values).ok()?;
            match cells.get_mut(signal_index(field)?)?.1.as_mut()? {
                Value::Boolean(on) => encoding::bool::merge(wire, on, &mut values, context()),
                Value::Int(number) => encoding::sint64::merge(wire, number, &mut values, context()),
                Value::Real(real) => encoding::double::merge(wire, real, &mut values, context()),
                Value::Ratio(_) => encoding::skip_field(wire, field, &mut values, context()),
            }
            .ok()?;
        }
        let mut fractions = tick.fractions.chunks_exact(2);
        for (_, value) in cells {
            match (value, &mut fractions) {
                (Some(Value::Ratio(ratio)), fractions) => {
                    *ratio = match *fractions.next()? {
                        [whole, 1] => Ratio::whole(whole),
                        ref parts => Ratio::new(parts[0].into(), parts[1].into()).ok()?,
                    };
                }
                (Some(Value::Real(real)), _) if !real.is_finite() => return None,
                _ => {}
            }
        }
        Some(())
    }
}
