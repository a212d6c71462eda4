//! The values to try for each name that a controller reads.

use tickrig_hysysj::{Machine, Port, Program, Ratio, Type, Value, VarId, Word};
use tickrig_verify::Input;

use crate::inputs::Playback;
use crate::plan::Plan;

const SIMULATED_TICKS: u64 = 10_000;
/// Of those that the plant gives.
const MOST_SEEN_VALUES: usize = 5;

/// A name with no range gets a spread of the values that the plant gives it in `sim`, and those on
/// and beside each constant that the controller compares it with.
pub fn derive(plan: &Plan, controller: &Program, ranges: &[(VarId, Vec<Word>)]) -> Vec<Input> {
    let (model, ports) = (&plan.model, &plan.boards[0].half.inputs);
    let (mut sim, mut playback) = (Machine::new(Program::whole(model)), Playback::new(plan.inputs.clone()));
    let mut seen = vec![Vec::new(); ports.len()];
    for tick in 1..=SIMULATED_TICKS {
        ports.iter().zip(&mut seen).for_each(|(port, seen)| seen.extend(sim.state().value(model, port.var)));
        if sim.has_ended() || sim.step(playback.take(tick)).is_err() {
            break;
        }
    }
    let input = |(port, seen): (&Port, Vec<Value>)| {
        let values = match (ranges.iter().find(|(var, _)| *var == port.var), port.ty) {
            (Some((_, values)), _) => values.clone(),
            (None, None) => vec![Word::ZERO],
            (None, Some(Type::Boolean)) => [false, true].map(|on| Value::Boolean(on).into()).into(),
            (None, Some(ty)) => {
                let seen = in_order(seen);
                let spread = (0..MOST_SEEN_VALUES).map(|at| seen[at * (seen.len() - 1) / (MOST_SEEN_VALUES - 1)]);
                let near =
                    controller.constants_compared_with(port.var).into_iter().flat_map(|constant| around(constant, ty));
                in_order(spread.chain(near).collect()).into_iter().map(Word::from).collect()
            }
        };
        Input { var: port.var, has_status: model.var(port.var).is_signal, values }
    };
    ports.iter().zip(seen).map(input).collect()
}

fn in_order(mut values: Vec<Value>) -> Vec<Value> {
    values.sort_by(|one, other| one.to_f64().total_cmp(&other.to_f64()));
    values.dedup();
    values
}

fn around(constant: Value, ty: Type) -> impl Iterator<Item = Value> {
    [-1, 0, 1].into_iter().filter_map(move |step: i64| match (constant.convert(Type::Ratio), ty) {
        (Some(Value::Ratio(exact)), Type::Int) => Some(Value::Int(exact.floor().checked_add(step)?)),
        (Some(Value::Ratio(exact)), _) => Value::Ratio(exact.checked_add(Ratio::whole(step)).ok()?).convert(ty),
        (_, Type::Real) => Some(Value::Real(constant.to_f64() + step as f64)),
        _ => Value::Int((constant.to_f64() as i64).checked_add(step)?).convert(ty),
    })
}
