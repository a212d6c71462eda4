//! The `[[stimulus]]` sections of a scenario.

use std::collections::HashSet;

use tickrig_hysysj::{Diagnostic, Direction, Ratio, Span, Stimulus, Type, Value, VarId};

use super::resolve::{Moment, Resolver, TickKeys, amount, list};
use super::toml_reader::{Placed, Section};
use crate::faults::{between, fraction, random};
use crate::inputs::Inputs;
use crate::plan::Plan;

/// They are all kept in memory, and in the recording.
const MOST_STIMULI: usize = 2_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// One value, or none for a pure signal.
    Level,
    Steps,
    Ramp,
    Random,
}

#[derive(Clone, Debug)]
pub struct StimulusOptions {
    span: Option<Span>,
    signal: Placed<String>,
    ticks: TickKeys,
    every: Option<Placed<Moment>>,
    probability: Option<f64>,
    shape: Shape,
    values: Placed<Vec<String>>,
}

pub fn read(keys: &mut Section<'_>) -> Option<StimulusOptions> {
    const SHAPES: [&str; 4] = ["value", "steps", "ramp", "random"];
    keys.require("signal", "\"NEXT\"");
    let (signal, ticks) = (keys.name("signal", "NEXT"), keys.tick_keys());
    let (every, probability) = (keys.moment("every", 1), keys.share("probability", 1.0));
    let ends = |keys: &mut Section<'_>, key| {
        keys.value(key, |value| {
            list(value, amount)
                .ok()
                .filter(|ends| ends.len() == 2)
                .ok_or(format!("write both ends, such as `{key} = [0, 5]`"))
        })
    };
    let (shape, values) = match if SHAPES.iter().any(|key| keys.has(key)) { keys.one_of(&SHAPES)? } else { "" } {
        "steps" => {
            keys.require("every", "10");
            (Shape::Steps, keys.value("steps", |value| list(value, amount))?)
        }
        "ramp" => (Shape::Ramp, ends(keys, "ramp")?),
        "random" => (Shape::Random, ends(keys, "random")?),
        _ => {
            // So that a slip in one of these gets its suggestion.
            SHAPES[1..].iter().for_each(|key| _ = keys.value(key, |_| Ok(())));
            (Shape::Level, keys.value("value", |value| Ok(vec![amount(value)?])).unwrap_or(Vec::new().into()))
        }
    };
    Some(StimulusOptions { span: keys.span, signal: signal?, ticks, every, probability, shape, values })
}

/// The plan's own inputs and these together.
pub fn add_stimuli(
    options: &[StimulusOptions],
    resolver: Resolver<'_>,
    plan: &Plan,
    length: u64,
) -> Result<Inputs, Diagnostic> {
    let mut all: Vec<(u64, Stimulus)> = plan.inputs.all().collect();
    let mut taken: HashSet<(u64, VarId)> = all.iter().map(|(tick, stimulus)| (*tick, stimulus.var)).collect();
    for (index, stimulus) in (0..).zip(options) {
        let wrong = |message: String, help: &str| Err(Diagnostic::error(stimulus.span, message, help));
        let (var, values) = stimulus.check(resolver, plan)?;
        let range = stimulus.ticks.resolve(plan.settings.wcrt, Some(length))?;
        let every = stimulus.every.as_ref().map_or(1, |every| every.value.rounded_up(plan.settings.wcrt));
        let last_step = (range.to.unwrap_or(length) - range.from) / every;
        let steps_in_run = (range.to.unwrap_or(length).min(length) - range.from) / every;
        let steps_wanted = match stimulus.shape {
            Shape::Steps => values.len() as u64 - 1,
            Shape::Ramp => last_step,
            Shape::Level | Shape::Random => 0,
        };
        if steps_wanted > steps_in_run {
            let help = "give it more ticks, or the scenario a greater length";
            return wrong(format!("`{}` would not reach its last value", stimulus.signal.value), help);
        }
        let steps = (0..=steps_in_run).take_while(|&step| stimulus.shape != Shape::Steps || step < values.len() as u64);
        for (step, tick) in steps.map(|step| (step, range.from + step * every)) {
            // These streams are apart from the faults', which count up from 0.
            let bits = |purpose: u64| random(plan.faults.seed, u64::MAX - 2 * index - purpose, tick);
            if all.len() >= MOST_STIMULI || step >= 50 * MOST_STIMULI as u64 {
                return wrong(format!("a case can have at most {MOST_STIMULI} stimuli"), "give fewer, with `every`");
            } else if stimulus.probability.is_some_and(|probability| fraction(bits(0)) >= probability) {
                continue;
            }
            let value = match (stimulus.shape, &values[..]) {
                (Shape::Ramp, &[first, last]) => along(first, last, step, last_step).map(Some),
                (Shape::Random, &[low, high]) => between(low, high, bits(1)).map(Some),
                (Shape::Steps, _) => Some(Some(values[step as usize])),
                _ => Some(values.first().copied()),
            };
            let Some(value) = value else {
                return wrong(format!("its value in tick {tick} does not fit in 64 bits"), "use rounder numbers");
            };
            if !taken.insert((tick, var)) {
                let message = format!("`{}` is given twice for tick {tick}", stimulus.signal.value);
                return wrong(message, "keep its stimuli, and its cells in the inputs file, to ticks of their own");
            }
            all.push((tick, Stimulus { var, value: value.map(Into::into) }));
        }
    }
    Ok(Inputs::new(all))
}

/// The value `step` of `steps` along the line. A whole number is rounded.
fn along(first: Value, last: Value, step: u64, steps: u64) -> Option<Value> {
    let share = Ratio::new(step.into(), steps.max(1).into()).ok()?;
    let (Some(Value::Ratio(from)), Some(Value::Ratio(to))) = (first.convert(Type::Ratio), last.convert(Type::Ratio))
    else {
        return Some(Value::Real(first.to_f64() * (1.0 - share.to_f64()) + last.to_f64() * share.to_f64() + 0.0));
    };
    let exact = to.checked_sub(from).and_then(|span| from.checked_add(span.checked_mul(share)?)).ok()?;
    Some(if first.ty() == Type::Int { Value::Int(exact.round()) } else { Value::Ratio(exact) })
}

impl StimulusOptions {
    fn check(&self, resolver: Resolver<'_>, plan: &Plan) -> Result<(VarId, Vec<Value>), Diagnostic> {
        let var = resolver.signal(&self.signal)?;
        let (declared, name) = (plan.model.var(var), &self.signal.value);
        let wrong =
            |span: Option<Span>, message: String, help: &str| Err(Diagnostic::error(span.or(self.span), message, help));
        let boards = plan.boards.iter().flat_map(|board| &board.half.outputs).map(|port| port.var);
        let mut driven = boards.chain(plan.fmus.iter().flat_map(|fmu| &fmu.outputs).map(|(_, var)| *var));
        let is_input = declared.direction == Direction::Input;
        if !is_input || driven.any(|other| other == var) {
            let help =
                if is_input { "a board or an FMU drives it" } else { "declare it `input`, or use a `stuck` fault" };
            return wrong(self.signal.span, format!("`{name}` is not an input from outside"), help);
        }
        let Some(ty) = declared.ty else {
            let help = "remove this; it is present in the ticks that are given";
            return if self.values.value.is_empty() {
                Ok((var, Vec::new()))
            } else {
                wrong(self.values.span, format!("`{name}` is a pure signal"), help)
            };
        };
        let value = |text: &String| resolver.value(&Placed { value: text.clone(), span: self.values.span }, ty);
        let values = self.values.value.iter().map(value).collect::<Result<Vec<_>, _>>()?;
        match (self.shape, &values[..]) {
            (_, []) => wrong(None, format!("`{name}` needs a value"), "give it one of value, steps, ramp, random"),
            (Shape::Ramp, _) if ty == Type::Boolean => {
                wrong(self.values.span, "a boolean cannot ramp".into(), "use `steps`")
            }
            (Shape::Random, &[low, high]) if is_above(low, high) => {
                wrong(self.values.span, "the low end is above the high one".into(), "swap them")
            }
            _ => Ok((var, values)),
        }
    }
}

fn is_above(a: Value, b: Value) -> bool {
    if let (Value::Int(a), Value::Int(b)) = (a, b) { a > b } else { a.to_f64() > b.to_f64() }
}
