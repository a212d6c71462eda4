//! Values in rig files and scenarios whose meaning depends on the model and its WCRT.

use std::time::Duration;

use tickrig_hysysj::{Diagnostic, Formula, Model, Source, Span, Type, Value, VarId, did_you_mean};
use toml::de::DeValue;

use super::rig_file::number_or_boolean;
use super::toml_reader::{Placed, Section};
use crate::duration;
use crate::faults::TickRange;

/// A tick or a number of ticks, or the same in real time.
#[derive(Clone, Copy, Debug)]
pub enum Moment {
    Tick(u64),
    Time(Duration),
}

impl Moment {
    /// Tick `n` ends at `n` WCRTs, so this is the tick in which a time falls.
    pub fn rounded_up(self, wcrt: Duration) -> u64 {
        match self {
            Self::Tick(tick) => tick,
            Self::Time(time) => time.as_nanos().div_ceil(wcrt.as_nanos()) as u64,
        }
        .max(1)
    }

    pub fn rounded_down(self, wcrt: Duration) -> u64 {
        match self {
            Self::Tick(tick) => tick,
            Self::Time(time) => (time.as_nanos() / wcrt.as_nanos()) as u64,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct TickKeys {
    pub from: Option<Placed<Moment>>,
    pub to: Option<Placed<Moment>>,
}

/// A number or a boolean, or an expression in quotes, as text.
pub fn amount(value: &DeValue<'_>) -> Result<String, String> {
    let text = value.as_str().map(str::to_owned).or_else(|| Some(number_or_boolean(value)?.to_string()));
    text.ok_or("write a number, `true` or `false`, or an expression of constants in quotes".into())
}

/// A list of at least one.
pub fn list<T>(value: &DeValue<'_>, item: impl Fn(&DeValue<'_>) -> Result<T, String>) -> Result<Vec<T>, String> {
    let items = value.as_array().filter(|items| !items.is_empty()).ok_or("write a list, such as `[1, 2]`")?;
    items.iter().map(|it| item(it.get_ref())).collect()
}

impl<'a> Section<'a> {
    pub fn moment(&mut self, key: &'a str, least: u64) -> Option<Placed<Moment>> {
        self.value(key, |value| match (value.as_str(), number_or_boolean(value)) {
            (Some(text), _) => duration::parse(text).map(Moment::Time),
            (_, Some(Value::Int(tick))) if tick >= least as i64 => Ok(Moment::Tick(tick as u64)),
            _ => Err(format!("write a number of ticks from {least} up, or a time in quotes such as `\"250ms\"`")),
        })
    }

    /// `at`, or else `from` and `to`.
    pub fn tick_keys(&mut self) -> TickKeys {
        match self.moment("at", 1) {
            Some(at) => {
                self.refuse(&["from", "to"], "`at`");
                TickKeys { from: Some(at.clone()), to: Some(at) }
            }
            None => TickKeys { from: self.moment("from", 1), to: self.moment("to", 1) },
        }
    }

    /// A number above 0 and up to `most`.
    pub fn share(&mut self, key: &'a str, most: f64) -> Option<f64> {
        let share = self.value(key, |value| {
            let number = number_or_boolean(value).filter(|it| it.ty() != Type::Boolean).map(Value::to_f64);
            number.filter(|&it| it > 0.0 && it <= most).ok_or(format!("write a number above 0 and up to {most}"))
        });
        share.map(|share| share.value)
    }
}

/// Errors have their places in `source`.
#[derive(Clone, Copy)]
pub struct Resolver<'r> {
    pub model: &'r Model,
    pub source: Option<&'r Source>,
}

impl Resolver<'_> {
    pub fn signal(self, name: &Placed<String>) -> Result<VarId, Diagnostic> {
        self.model.find(name.value.trim().trim_start_matches('?')).ok_or_else(|| {
            let names = self.model.traced().iter().map(|&var| self.model.var(var).display_name());
            let help = did_you_mean(&name.value, names).unwrap_or("`tickrig sim` shows the model's names".into());
            Diagnostic::error(name.span, format!("the model has no `{}`", name.value), help)
        })
    }

    pub fn formula(self, text: &Placed<String>, ty: Type) -> Result<Formula, Diagnostic> {
        self.model.formula(&text.value, ty).map_err(|mut errors| {
            // With escapes in the file, only the whole value can be pointed to.
            let start = self
                .source
                .zip(text.span)
                .and_then(|(source, span)| Some(span.start + source.text()[span.range()].find(&text.value)? as u32));
            let error = errors.swap_remove(0);
            let inner = start.zip(error.span).map(|(at, span)| Span { start: at + span.start, end: at + span.end });
            let message = error.message.replace("the end of the file", "the end of the expression");
            Diagnostic::error(inner.or(text.span), message, error.help)
        })
    }

    pub fn value(self, text: &Placed<String>, ty: Type) -> Result<Value, Diagnostic> {
        let bit = Some(text.value.as_str()).filter(|text| ty == Type::Boolean && matches!(*text, "0" | "1"));
        if let Some(value) = Value::parse_as(&text.value, ty).or(bit.map(|bit| Value::Boolean(bit == "1"))) {
            return Ok(value);
        }
        self.formula(text, ty)?.constant().ok_or_else(|| {
            Diagnostic::error(
                text.span,
                "this has no value before the run",
                "use only numbers and the model's constants",
            )
        })
    }
}

impl TickKeys {
    /// What starts after the run's end would silently do nothing, so it is refused.
    pub fn resolve(&self, wcrt: Duration, length: Option<u64>) -> Result<TickRange, Diagnostic> {
        let [from, to] = [&self.from, &self.to].map(|key| key.as_ref().map(|key| key.value.rounded_up(wcrt)));
        let (from, span) = (from.unwrap_or(1), self.from.as_ref().and_then(|from| from.span));
        if let Some(to) = to.filter(|&to| to < from) {
            Err(Diagnostic::error(span, format!("this starts in tick {from}, after it ends in tick {to}"), "swap them"))
        } else if let Some(length) = length.filter(|&length| length < from) {
            let message = format!("this starts in tick {from}, and the run ends with tick {length}");
            Err(Diagnostic::error(span, message, "move it, or make the run longer"))
        } else {
            Ok(TickRange { from, to })
        }
    }
}
