//! What a rig file and flags ask `verify`, and the checks that turn it into a question.

use tickrig_hysysj::{Deadline, Direction, Model, Question, Span, Type, Value, VarId, Word, did_you_mean};
use tickrig_verify::parse_values;
use toml::de::DeValue;

use super::Rig;
use super::rig_file::number_or_boolean;
use super::toml_reader::{Placed, Section};
use crate::Problem;

#[derive(Clone, Debug, Default)]
pub struct QuestionOptions {
    /// A later one for the same name wins.
    pub ranges: Vec<(Placed<String>, Vec<Value>)>,
    pub never: Vec<String>,
    pub within: Vec<Placed<Within>>,
}

#[derive(Clone, Debug)]
pub struct Within {
    cause: String,
    effect: String,
    ticks: u32,
}

/// Reads `CAUSE:EFFECT:TICKS`.
pub fn parse_within(text: &str) -> Result<Within, String> {
    let parts: Vec<&str> = text.split(':').map(str::trim).collect();
    let within = |[cause, effect, ticks]: [&str; 3]| {
        Some(Within { cause: cause.into(), effect: effect.into(), ticks: ticks.parse().ok()? })
    };
    parts.try_into().ok().and_then(within).ok_or("write CAUSE:EFFECT:TICKS, such as `TAG:DONE:10`".into())
}

/// Reads `NAME=VALUES`.
pub fn parse_range(text: &str) -> Result<(String, Vec<Value>), String> {
    let (name, values) = text.split_once('=').ok_or("write NAME=VALUES, such as `LEVEL=0..9`")?;
    Ok((name.trim().to_owned(), parse_values(values)?))
}

pub(super) fn read(verify: &mut Section<'_>) -> QuestionOptions {
    let within = verify.value("within", |value| {
        let list = value.as_array().ok_or("write a list, such as `within = [\"TAG:DONE:10\"]`")?;
        list.iter().map(|item| parse_within(item.get_ref().as_str().unwrap_or_default())).collect::<Result<Vec<_>, _>>()
    });
    let values = |value: &DeValue<'_>| match value {
        DeValue::String(text) => parse_values(text),
        DeValue::Array(items) if !items.is_empty() => {
            items.iter().map(|item| number_or_boolean(item.get_ref()).ok_or("write a list of numbers".into())).collect()
        }
        _ => Err("write a list such as `[1, 2, 5]`, or in quotes a range such as `\"0..9\"`".into()),
    };
    QuestionOptions {
        ranges: verify.entries("ranges", |ranges, name| ranges.value(name, values).map(|placed| placed.value)),
        never: Vec::new(),
        within: within
            .into_iter()
            .flat_map(|Placed { value, span }| value.into_iter().map(move |value| Placed { value, span }))
            .collect(),
    }
}

impl Rig {
    fn find(&self, model: &Model, name: &Placed<String>) -> Result<VarId, Problem> {
        let all = || model.vars().map(|var| (var, model.var(var).display_name()));
        let inner: Vec<VarId> = all().filter(|(_, known)| *known == name.value).map(|(var, _)| var).collect();
        match (model.find(&name.value), &inner[..]) {
            (Some(var), _) | (None, &[var]) => Ok(var),
            (None, []) => {
                let help = did_you_mean(&name.value, all().map(|(_, name)| name));
                Err(self.problem(
                    name.span,
                    format!("the model has no `{}`", name.value),
                    help.unwrap_or("check its spelling".into()),
                ))
            }
            _ => Err(self.problem(
                name.span,
                format!("the model declares `{}` several times", name.value),
                "rename all but one",
            )),
        }
    }

    /// Gives it back if a state can tell whether it has come.
    fn watchable(&self, model: &Model, var: VarId, span: Option<Span>) -> Result<VarId, Problem> {
        let name = model.var(var).display_name();
        if !model.var(var).is_signal {
            let message = format!("`{name}` is a continuous variable, and is never present");
            Err(self.problem(span, message, "name a signal, or use `assert`"))
        } else if model.is_declared_in_loop(var) {
            let (place, help) =
                (model.source().place(model.var(var).span), "declare it outside the loop, or use `assert`");
            Err(self.problem(
                span,
                format!("`{name}` is made anew in a loop ({place}), which can hide that it was emitted"),
                help,
            ))
        } else {
            Ok(var)
        }
    }

    /// Each name that has a range, with its values. A flag must name one that `is_used`, and
    /// `unused` says why not. A rig file's ranges serve several commands.
    pub fn ranges(
        &self,
        model: &Model,
        is_used: impl Fn(VarId) -> bool,
        unused: &str,
    ) -> Result<Vec<(VarId, Vec<Word>)>, Problem> {
        let mut ranges: Vec<(VarId, Vec<Word>)> = Vec::new();
        for (name, values) in &self.question.ranges {
            let var = self.find(model, name)?;
            if name.span.is_none() && !is_used(var) {
                return Err(Problem::new(
                    format!("`{}` {unused}", name.value),
                    "remove its range, or change the model",
                ));
            }
            let ty = model.var(var).ty.ok_or_else(|| {
                self.problem(
                    name.span,
                    format!("`{}` is a pure signal, and has no values", name.value),
                    "remove its range",
                )
            })?;
            let word = |value: &Value| {
                let message = format!("`{}` is {ty}, and cannot be {value}", name.value);
                value.convert(ty).map(Word::from).ok_or_else(|| self.problem(name.span, message, "change its range"))
            };
            ranges.retain(|(other, _)| *other != var);
            ranges.push((var, values.iter().map(word).collect::<Result<_, _>>()?));
        }
        Ok(ranges)
    }

    /// Also gives the inputs that were left absent for want of a range.
    pub fn partial_question(&self, model: &Model) -> Result<(Question, Vec<VarId>), Problem> {
        if let Some((name, _)) = self.fmus.first() {
            let message = format!(
                "a proof cannot cover the FMU `{}`: it is native code, whose states cannot be searched",
                name.value
            );
            let help = "give the model's own file, and a `--range` for each signal that the FMU drives; or run scenarios with `tickrig test`";
            return Err(self.problem(name.span, message, help));
        }
        let is_input = |var| model.var(var).direction == Direction::Input;
        let (ranges, mut question, mut unranged) =
            (self.ranges(model, is_input, "is not declared `input`")?, Question::default(), Vec::new());
        for var in model.vars().filter(|&var| is_input(var)) {
            match (ranges.iter().find(|(other, _)| *other == var), model.var(var).ty) {
                (Some(range), _) => question.inputs.push(range.clone()),
                (None, None) => question.inputs.push((var, Vec::new())),
                (None, Some(Type::Boolean)) => {
                    question.inputs.push((var, [false, true].map(|on| Value::Boolean(on).into()).into()))
                }
                (None, Some(_)) => unranged.push(var),
            }
        }
        for name in &self.question.never {
            let namesakes: Vec<VarId> = model.vars().filter(|&var| model.var(var).name == *name).collect();
            for var in if namesakes.is_empty() { vec![self.find(model, &name.clone().into())?] } else { namesakes } {
                question.never.push(self.watchable(model, var, None)?);
            }
        }
        for Placed { value: Within { cause, effect, ticks }, span } in &self.question.within {
            let find = |name: &String| {
                self.watchable(model, self.find(model, &Placed { value: name.clone(), span: *span })?, *span)
            };
            question.deadlines.push(Deadline { cause: find(cause)?, effect: find(effect)?, ticks: *ticks });
        }
        Ok((question, unranged))
    }

    pub fn to_question(&self, model: &Model) -> Result<Question, Problem> {
        let (question, unranged) = self.partial_question(model)?;
        let Some(name) = unranged.first().map(|&var| model.var(var).display_name()) else { return Ok(question) };
        let help =
            format!("give `--range {name}=0..9`, or in the rig file `{name} = \"0..9\"` under `[verify.ranges]`");
        Err(Problem::new(format!("the input `{name}` has no range of values to try"), help))
    }
}
