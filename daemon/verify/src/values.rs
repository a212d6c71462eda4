//! Sets of values as users write them: `1,2,5`, `0..9` or `0..1:0.25`.

use tickrig_hysysj::{Ratio, Type, Value};

const MOST_VALUES: usize = 1 << 20;
const HELP: &str = "write values such as `1,2,5`, `0..9`, or with a step `0..1:0.25`";

fn exact(text: &str) -> Result<Ratio, String> {
    match Value::parse(text).and_then(|value| value.convert(Type::Ratio)) {
        Some(Value::Ratio(number)) => Ok(number),
        _ => Err(format!("`{}` is not an exact number; {HELP}", text.trim())),
    }
}

/// Both ends of a range are in it, if the step reaches them. Each value comes once.
pub fn parse_values(text: &str) -> Result<Vec<Value>, String> {
    let mut values = Vec::new();
    for part in text.split(',') {
        let Some((from, rest)) = part.split_once("..") else {
            values.push(Value::parse(part).ok_or_else(|| format!("`{}` is not a value; {HELP}", part.trim()))?);
            continue;
        };
        let (to, step) = rest.split_once(':').unwrap_or((rest, "1"));
        let (from, to, step) = (exact(from)?, exact(to)?, exact(step)?);
        if step <= Ratio::ZERO || from > to {
            return Err(format!("`{}` holds no value; put the lower end first, with a step above 0", part.trim()));
        }
        let mut next = from;
        while next <= to {
            values.push(if next.is_whole() { Value::Int(next.numerator()) } else { Value::Ratio(next) });
            if values.len() > MOST_VALUES {
                return Err(format!("that is more than {MOST_VALUES} values; narrow the range, or take a longer step"));
            } else if next == to {
                break;
            }
            next =
                next.checked_add(step).map_err(|_| format!("`{}` has values that do not fit 64 bits", part.trim()))?;
        }
    }
    let mut seen = hashbrown::HashSet::new();
    values.retain(|value| seen.insert(value.to_string()));
    Ok(values)
}

/// For a sentence, with the middle of a long list left out.
pub fn spell_values(values: &[Value]) -> String {
    match values {
        [first, second, .., last] if values.len() > 12 => {
            format!("{first}, {second}, … {last} ({} values)", values.len())
        }
        _ => values.iter().map(Value::to_string).collect::<Vec<_>>().join(", "),
    }
}
