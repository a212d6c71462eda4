//! Between the machine's words and the wire's samples.

use tickrig_bridge::{Alarm, Kind, Sample, Value as Wire};
use tickrig_hysysj::{
    ArithmeticError, Fault, FaultKind, Half, Machine, Port, Ratio, SiteKind, Span, State, Type, Value, Word,
};

pub fn kind(ty: Option<Type>) -> Kind {
    match ty {
        None => Kind::Pure,
        Some(Type::Boolean) => Kind::Boolean,
        Some(Type::Int) => Kind::Int,
        Some(Type::Ratio) => Kind::Ratio,
        Some(Type::Real) => Kind::Real,
    }
}

pub fn blank(ports: &[Port]) -> Vec<Sample> {
    ports.iter().map(|port| Sample::absent(kind(port.ty))).collect()
}

pub fn read(state: &State, ports: &[Port], samples: &mut [Sample]) {
    for (port, sample) in ports.iter().zip(samples) {
        sample.present = state.is_present(port.var);
        sample.value = match port.ty.map(|ty| state.word(port.var).typed(ty)) {
            None => Wire::Pure,
            Some(Value::Boolean(on)) => Wire::Boolean(on),
            Some(Value::Int(number)) => Wire::Int(number),
            Some(Value::Ratio(ratio)) => Wire::Ratio(ratio.numerator(), ratio.denominator()),
            Some(Value::Real(real)) => Wire::Real(real),
        };
    }
}

/// `None` for a pure signal. Hand-written firmware need not reduce its fractions.
pub fn value(sample: &Sample) -> Option<Value> {
    Some(match sample.value {
        Wire::Pure => return None,
        Wire::Boolean(on) => Value::Boolean(on),
        Wire::Int(number) => Value::Int(number),
        Wire::Ratio(over, under) => {
            Value::Ratio(Ratio::new(over.into(), under.into()).expect("the wire has only positive denominators"))
        }
        // The machine has no negative zero.
        Wire::Real(real) => Value::Real(real + 0.0),
    })
}

pub fn write(samples: &[Sample], ports: &[Port], state: &mut State) {
    for (port, sample) in ports.iter().zip(samples) {
        state.set(port.var, sample.present, value(sample).map_or(Word::ZERO, Word::from));
    }
}

/// What a board running `half` must raise for the tick that `machine` has just taken.
pub fn alarms<'a>(machine: &'a Machine, half: &'a Half) -> impl Iterator<Item = (Alarm, Span)> + 'a {
    machine.raised().iter().map(|&site| machine.model().site(site)).filter_map(|site| match site.kind {
        SiteKind::Assert(_) => Some((Alarm::Assert, site.span)),
        SiteKind::Error(var) if half.outputs.iter().all(|port| port.var != var) => Some((Alarm::Error, site.span)),
        _ => None,
    })
}

pub fn fault_alarm(fault: &Fault) -> Alarm {
    match fault.kind {
        FaultKind::Conflict { .. } => Alarm::Conflict,
        FaultKind::Arithmetic(ArithmeticError::Overflow | ArithmeticError::DenominatorOverflow) => Alarm::Overflow,
        FaultKind::Arithmetic(ArithmeticError::DivisionByZero) => Alarm::DivisionByZero,
        FaultKind::Arithmetic(ArithmeticError::NotANumber) => Alarm::NotANumber,
    }
}
