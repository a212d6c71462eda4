//! A declaration is made, given its value, and bound. Outermost branches take these steps apart.

use std::collections::BTreeSet;
use std::mem;

use super::scope::Binding;
use super::{Checker, ConstState};
use crate::model::{ConstId, Stmt, StmtKind};
use crate::syntax::ast::{Class, Declaration};
use crate::{Diagnostic, Direction, SiteKind, Type, Value, Var, VarId, Word};

/// Where a declaration stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    /// At the top, or directly in an outermost branch, where control passes at most once.
    Outermost {
        /// Only declarations come before it.
        at_start: bool,
    },
    Nested,
}

impl<'s> Checker<'s> {
    /// Gives the statement that makes the name fresh, if it needs one.
    pub(super) fn declare(&mut self, declaration: &Declaration<'s>, level: Level) -> Option<Stmt> {
        let binding = self.made_early.get(&declaration.name.span).copied().unwrap_or_else(|| {
            let binding = self.make(declaration, level != Level::Nested);
            match (binding, level) {
                (Binding::Const(id), _) => self.evaluate_constant(id, declaration),
                (Binding::Var(id), Level::Outermost { at_start }) => self.try_initial(id, declaration, at_start),
                (Binding::Var(_), Level::Nested) => {}
            }
            binding
        });
        let name = declaration.name;
        let refresh = match binding {
            Binding::Var(id) if self.vars[id.index()].initial.is_none() => {
                self.usage.writes.entry(id).or_insert(name.span);
                let ty = self.vars[id.index()].ty;
                let initial =
                    ty.zip(declaration.initial.as_ref()).and_then(|(ty, initial)| self.expression_of(initial, ty));
                Some(Stmt { kind: StmtKind::Declare(id, initial), span: name.span })
            }
            _ => None,
        };
        if name.text == "WCRT" {
            self.error(name.span, "`WCRT` is built in", "remove this declaration, and give the value with `--wcrt`");
        } else if let Some(first) = self.scopes.bind(name, binding) {
            let message = format!("`{}` is declared twice in this block", name.text);
            self.report(
                Diagnostic::error(name.span, message, "rename or remove one of them")
                    .with(first, "first declared here"),
            );
        }
        refresh
    }

    pub(super) fn make(&mut self, declaration: &Declaration<'s>, is_outermost: bool) -> Binding {
        let Declaration { class, name, operator, initial } = declaration;
        let (direction, ty) = match *class {
            Class::Signal(direction, ty) => (direction, ty),
            Class::Cont(ty) => (Direction::Inner, Some(ty)),
            Class::Const => {
                if let Some((_, span)) = operator {
                    self.error(*span, "a constant is never written, so it takes no operator", "remove the operator");
                }
                self.constants.push((name.text, ConstState::Pending));
                return Binding::Const(ConstId(self.constants.len() as u32 - 1));
            }
        };
        if ty.is_none() && (operator.is_some() || initial.is_some()) {
            let message = format!("`{}` is a pure signal, so it has no value to set or combine", name.text);
            self.error(name.span, message, format!("give it a type: `int signal {}`", name.text));
        }
        let id = VarId(self.vars.len() as u32);
        if is_outermost || direction != Direction::Inner {
            self.traced.push(id);
        }
        let mut var = Var {
            name: name.text.to_owned(),
            trace_name: None,
            is_signal: matches!(class, Class::Signal(..)),
            ty,
            direction,
            span: name.span,
            operator: operator.map(|(operator, _)| operator),
            initial: None,
            initial_constants: BTreeSet::new(),
            initial_names: BTreeSet::new(),
            branch: self.branch,
            input_site: None,
        };
        if direction == Direction::Input {
            let kind = if var.is_error() { SiteKind::Error(id) } else { SiteKind::Write };
            var.input_site = Some(self.site(kind, name.span));
        }
        self.vars.push(var);
        Binding::Var(id)
    }

    pub(super) fn evaluate_constant(&mut self, id: ConstId, declaration: &Declaration<'s>) {
        // What a constant is made from does not count as read by its branch.
        let usage = mem::take(&mut self.usage);
        let value = self.constant_value(declaration);
        self.usage = usage;
        self.constants[id.0 as usize].1 = value.map_or(ConstState::Broken, ConstState::Known);
    }

    fn constant_value(&mut self, declaration: &Declaration<'s>) -> Option<Value> {
        let name = declaration.name;
        let given =
            self.parameters.overrides.iter().rev().find(|(other, _)| other == name.text).map(|(_, value)| *value);
        let Some(initial) = &declaration.initial else { return Some(given.unwrap_or(Value::Int(0))) };
        let expr = self.expression(initial)?;
        let Some(word) = self.exprs.constant(expr) else {
            return match self.folding_error(expr) {
                Some((span, error)) => self.fail(span, error.message(), "change the constants that go into it"),
                None => self.fail(
                    initial.span,
                    "a constant's value must be known before the run",
                    "use only numbers and other constants",
                ),
            };
        };
        let default = word.typed(self.exprs.ty(expr));
        let Some(given) = given else { return Some(default) };
        if (given.ty() == Type::Boolean) != (default.ty() == Type::Boolean) {
            let help = if default.ty() == Type::Boolean { "set it to `true` or `false`" } else { "set it to a number" };
            return self.fail(name.span, format!("cannot set `{}` to {given}", name.text), help);
        }
        given.convert(given.ty().max(default.ty()))
    }

    /// Sets the value before tick 1, if it is known without running. Errors wait for `declare`.
    pub(super) fn try_initial(&mut self, id: VarId, declaration: &Declaration<'s>, at_start: bool) {
        let Some((ty, initial)) = self.vars[id.index()].ty.zip(declaration.initial.as_ref()) else {
            self.vars[id.index()].initial = Some(Word::ZERO);
            return;
        };
        let (usage, reported) = (mem::take(&mut self.usage), self.diagnostics.len());
        (self.reads_initial_values, self.is_trying) = (at_start, true);
        let expr = self.expression_of(initial, ty);
        (self.reads_initial_values, self.is_trying) = (false, false);
        let reads = mem::replace(&mut self.usage, usage);
        let mut word = expr.and_then(|expr| self.exprs.constant(expr));
        if word.is_none() {
            self.diagnostics.truncate(reported);
            if let Some((span, error)) = expr.and_then(|expr| self.folding_error(expr)) {
                self.error(span, error.message(), "change the constants that go into it");
                word = Some(Word::ZERO);
            }
        }
        let var = &mut self.vars[id.index()];
        (var.initial, var.initial_constants) = (word, reads.constants);
        var.initial_names = if at_start { reads.reads } else { BTreeSet::new() };
    }
}
