//! What faults do to signals.

use std::sync::Arc;

use tickrig_hysysj::{Model, State, Type, Value, VarId, Word};

use super::{Distortion, FaultSet, Faults, Side, Target, between};

/// A status and a value.
type Cell = (bool, Word);

#[derive(Debug)]
struct Channel {
    index: usize,
    var: VarId,
    ty: Option<Type>,
    distortion: Distortion,
    /// What went in and what came out in the last tick.
    truth: Word,
    last: Cell,
    /// What is on its way, by tick modulo the delay.
    in_flight: Box<[Option<Cell>]>,
}

/// The faults of one side. Never allocates once made.
#[derive(Debug)]
pub struct Distorter {
    faults: Arc<Faults>,
    channels: Vec<Channel>,
}

impl Distorter {
    pub fn new(faults: &Arc<Faults>, side: Side, model: &Model, initial: &State) -> Self {
        let channels = faults.list.iter().enumerate().filter_map(|(index, injection)| {
            let Target::Signal(var, own_side, distortion) = injection.target else { return None };
            let (truth, delay) =
                (initial.word(var), if let Distortion::Delayed(ticks) = distortion { ticks } else { 0 });
            (own_side == side).then(|| Channel {
                index,
                var,
                ty: model.var(var).ty,
                distortion,
                truth,
                last: (false, truth),
                in_flight: vec![None; delay as usize].into(),
            })
        });
        Self { channels: channels.collect(), faults: faults.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.channels.is_empty()
    }

    /// Distorts the state at the end of ticks 1, 2, 3 and so on. Gives the faults that changed it.
    pub fn apply(&mut self, tick: u64, state: &mut State) -> FaultSet {
        let mut changed = 0;
        for channel in &mut self.channels {
            let given = (state.is_present(channel.var), state.word(channel.var));
            (channel.truth, channel.last) =
                (given.1, channel.pass(tick, given, self.faults.strike(channel.index, tick)));
            state.set(channel.var, channel.last.0, channel.last.1);
            changed |= FaultSet::from(channel.last != given) << channel.index;
        }
        changed
    }

    /// Puts back the values that the last call changed, so that an offset is not added twice to
    /// an output whose board is still busy.
    pub fn undo(&self, state: &mut State) {
        self.channels.iter().rev().for_each(|it| state.set(it.var, state.is_present(it.var), it.truth));
    }
}

impl Channel {
    fn pass(&mut self, tick: u64, given: Cell, strike: Option<u64>) -> Cell {
        let missing = (false, self.last.1);
        // A sum that would overflow is left out.
        let plus = |amount: Option<Value>| {
            (given.0, amount.and_then(|amount| add(given.1.typed(amount.ty()), amount)).map_or(given.1, Word::from))
        };
        match (self.distortion, strike) {
            (Distortion::Delayed(ticks), _) => {
                let sent = strike.map(|_| given);
                match (std::mem::replace(&mut self.in_flight[(tick % ticks) as usize], sent), sent) {
                    (arriving, Some(_)) => arriving.unwrap_or(missing),
                    (Some(event @ (true, _)), None) if !given.0 => event,
                    (_, None) => given,
                }
            }
            (_, None) => given,
            (Distortion::Stuck { present: None, value: None }, _) => self.last,
            (Distortion::Stuck { present, value }, _) => {
                (present.unwrap_or(given.0), value.map_or(given.1, Word::from))
            }
            (Distortion::Dropped, _) => missing,
            (Distortion::Offset(amount), _) => plus(Some(amount)),
            (Distortion::Noisy(Some(amount)), Some(bits)) => {
                plus(negate(amount).and_then(|low| between(low, amount, bits)))
            }
            (Distortion::Noisy(None), _) if self.ty.is_none() => (!given.0, given.1),
            (Distortion::Noisy(None), _) => (given.0, Value::Boolean(given.1 == Word::ZERO).into()),
        }
    }
}

fn add(a: Value, b: Value) -> Option<Value> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.checked_add(b).map(Value::Int),
        (Value::Ratio(a), Value::Ratio(b)) => a.checked_add(b).ok().map(Value::Ratio),
        (Value::Real(a), Value::Real(b)) => (a + b).is_finite().then_some(Value::Real(a + b + 0.0)),
        _ => None,
    }
}

fn negate(value: Value) -> Option<Value> {
    match value {
        Value::Int(number) => number.checked_neg().map(Value::Int),
        Value::Ratio(ratio) => ratio.checked_neg().ok().map(Value::Ratio),
        Value::Real(real) => Some(Value::Real(-real)),
        Value::Boolean(_) => None,
    }
}
