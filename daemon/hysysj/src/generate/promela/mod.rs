//! A whole model and a question as Promela, for Spin's safety search.

mod arithmetic;
mod layout;
mod scale;
mod tick;

use std::fmt::Write;
use std::sync::Arc;

use self::scale::Scales;
use self::tick::Tick;
use super::names::comment_text;
use super::{Identifiers, fill};
use crate::program::{ENDED, START};
use crate::{Diagnostic, Model, Program, Question, Span, Type, Var, VarId, Word};

/// Spin's buffers for names are small.
const LONGEST_NAME: usize = 32;

/// Spin finds an error in the result exactly when the model breaks one of the question's
/// properties, unless it reports `fits_32_bits`. What cannot be expressed exactly is refused.
pub fn promela(model: &Arc<Model>, question: &Question) -> Result<String, Diagnostic> {
    if let Some(var) = model.vars.iter().find(|var| var.ty == Some(Type::Real)) {
        return Err(no_reals(var.span));
    }
    let program = Program::whole(model);
    let mut identifiers = Identifiers::default();
    let name = |var: &Var| identifiers.make(&var.display_name().chars().take(LONGEST_NAME).collect::<String>());
    let names = model.vars.iter().map(name).collect();
    let export = Export { model, program: &program, question, scales: Scales::infer(&program, question)?, names };

    let (state, inputs) = (export.state()?, export.inputs()?);
    let Tick { blocks, scratch } = Tick::of(&export)?;
    let steps = layout::steps(&blocks)?;
    let constant = |(name, value): &(String, _)| format!(" *   {} = {value}\n", comment_text(name));
    Ok(fill(
        include_str!("../../../templates/promela/model.pml"),
        &[
            ("FILE", &comment_text(model.source().name().rsplit('/').next().unwrap_or_default())),
            ("CONSTANTS", &model.constants().iter().map(constant).collect::<String>()),
            ("PROPERTIES", export.properties()),
            ("STATE", &(state + steps.state)),
            ("SCRATCH", &scratch),
            ("INPUTS", &inputs),
            ("TICK", &steps.text),
        ],
    ))
}

fn no_reals(span: Span) -> Diagnostic {
    let help = "use `int`, `ratio` or `cont` here, or check the model with `tickrig verify`";
    Diagnostic::error(span, "Promela has no `real`", help)
}

struct Export<'a> {
    model: &'a Model,
    program: &'a Program,
    question: &'a Question,
    scales: Scales,
    /// Only ever printed after a prefix, so that none is a word of Promela or of C.
    names: Vec<String>,
}

impl Export<'_> {
    fn vars(&self) -> impl Iterator<Item = (VarId, &Var)> {
        (0..).map(VarId).zip(&self.model.vars)
    }

    fn name(&self, prefix: &str, var: VarId) -> String {
        format!("{prefix}_{}", self.names[var.index()])
    }

    /// The line that `span` starts on, for a comment.
    fn quote(&self, span: Span) -> String {
        let source = self.model.source();
        let text = source.text()[span.range()].lines().next().unwrap_or_default();
        format!("line {}: {}", source.line(span), comment_text(text))
    }

    /// `word` as `var` stores it.
    fn stored(&self, var: VarId, Word(value): Word) -> Result<i64, Diagnostic> {
        let scaled = i128::from(value.numerator()) * i128::from(self.scales.of(var) / value.denominator());
        scale::narrow(scaled, self.model.var(var).span)
    }

    fn properties(&self) -> &'static str {
        if self.question.never.is_empty() {
            " * An assertion fails on ERROR, a failed assert, a flow whose first step breaks its invariant,\n \
             * a write conflict, a division by zero or a missed deadline."
        } else {
            " * An assertion fails on a signal that must never be present, or a missed deadline.\n \
             * A write conflict or a division by zero only ends its path."
        }
    }

    fn state(&self) -> Result<String, Diagnostic> {
        let mut text = String::new();
        for (thread, places) in self.program.places().iter().enumerate() {
            let ty = if places.len() <= 256 { "byte" } else { "int" };
            let _ = writeln!(text, "{ty} rest_{thread} = {};", if thread == 0 { START } else { ENDED });
        }
        for (id, var) in self.vars() {
            let place = self.quote(var.span);
            if var.is_signal {
                let _ = writeln!(text, "bool {}; /* {place} */", self.name("present", id));
            }
            if let Some(ty) = var.ty {
                let ty = if ty == Type::Boolean { "bool" } else { "int" };
                let (initial, scale) = (self.stored(id, var.initial.unwrap_or(Word::ZERO))?, self.scales.of(id));
                let unit = if scale == 1 { String::new() } else { format!(", in units of 1/{scale}") };
                let _ = writeln!(text, "{ty} {} = {initial}; /* {place}{unit} */", self.name("value", id));
            }
        }
        for index in 0..self.question.deadlines.len() {
            let _ = writeln!(text, "int waited_{index}; /* ticks that have ended with this deadline open */");
        }
        Ok(text)
    }

    /// The tick's only choices. Nothing later writes them, so Spin can back up to any of them.
    fn inputs(&self) -> Result<String, Diagnostic> {
        let mut text = String::new();
        for (var, values) in &self.question.inputs {
            let (given, offered) = (self.name("given", *var), self.name("offered", *var));
            let _ = writeln!(text, "    if\n    :: {given} = 0");
            if self.model.var(*var).ty.is_none() {
                let _ = writeln!(text, "    :: {given} = 1");
            }
            for &value in values {
                let _ = writeln!(text, "    :: {given} = 1; {offered} = {}", self.stored(*var, value)?);
            }
            text += "    fi;\n";
        }
        Ok(text)
    }
}
