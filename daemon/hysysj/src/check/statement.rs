use super::Checker;
use super::declaration::Level;
use crate::model::{Guard, Stmt, StmtKind};
use crate::syntax::ast::{self, Name};
use crate::{SiteKind, Span, Type, VarId};

/// Whether control can pass through a statement within one tick.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passage {
    MayBeInstant,
    Pauses,
}

impl<'s> Checker<'s> {
    /// Checks a statement in a scope of its own.
    pub(super) fn scoped(&mut self, stmt: &ast::Stmt<'s>) -> (Stmt, Passage) {
        self.scopes.open();
        let (mut checked, mut passage) = (Vec::new(), Passage::MayBeInstant);
        for item in stmt.items() {
            passage = passage.max(self.statement_into(item, Level::Nested, &mut checked));
        }
        self.scopes.close();
        (Stmt { kind: StmtKind::Sequence(checked), span: stmt.span }, passage)
    }

    fn body(&mut self, stmt: &ast::Stmt<'s>) -> (Box<Stmt>, Passage) {
        let (checked, passage) = self.scoped(stmt);
        (Box::new(checked), passage)
    }

    /// Appends the checked form of `stmt`. A statement with an error may append nothing.
    pub(super) fn statement_into(&mut self, stmt: &ast::Stmt<'s>, level: Level, into: &mut Vec<Stmt>) -> Passage {
        use Passage::{MayBeInstant, Pauses};
        let ast::Stmt { kind, span } = stmt.unlabelled();
        let span = *span;
        let (kind, passage) = match kind {
            ast::StmtKind::Nothing | ast::StmtKind::Labelled(..) => (None, MayBeInstant),
            ast::StmtKind::Pause => (Some(StmtKind::Pause), Pauses),
            ast::StmtKind::Halt => (Some(StmtKind::Await(None)), Pauses),
            ast::StmtKind::Declare(declarations) => {
                into.extend(declarations.iter().filter_map(|declaration| self.declare(declaration, level)));
                (None, MayBeInstant)
            }
            ast::StmtKind::Block(_) => {
                let (checked, passage) = self.scoped(stmt);
                (Some(checked.kind), passage)
            }
            ast::StmtKind::Parallel(branches) => self.parallel(branches),
            ast::StmtKind::Emit(name, value) => (self.emit(*name, value.as_deref(), span), MayBeInstant),
            ast::StmtKind::SetValue(name, value) => (self.assignment(*name, true, value, span), MayBeInstant),
            ast::StmtKind::Assign(name, value) => (self.assignment(*name, false, value, span), MayBeInstant),
            ast::StmtKind::Assert(condition, message) => (self.assertion(condition, message, span), MayBeInstant),
            ast::StmtKind::If { condition, then, otherwise } => self.conditional(condition, [then, otherwise], span),
            ast::StmtKind::Abort(guard, body) => {
                let (checked, (body, passage)) = (self.guard(guard), self.body(body));
                (
                    checked.map(|guard| StmtKind::Abort(guard, body)),
                    if guard.immediate { MayBeInstant } else { passage },
                )
            }
            ast::StmtKind::Suspend(guard, body) => {
                let (guard, (body, passage)) = (self.guard(guard), self.body(body));
                (guard.map(|guard| StmtKind::Suspend(guard, body)), passage)
            }
            ast::StmtKind::Await(guard) => (
                self.guard(guard).map(|guard| StmtKind::Await(Some(guard))),
                if guard.immediate { MayBeInstant } else { Pauses },
            ),
            ast::StmtKind::Loop(body) => (Some(self.repetition(body, span)), Pauses),
            ast::StmtKind::Flow { rates, invariant } => (self.flow(rates, invariant, span).map(StmtKind::Flow), Pauses),
        };
        into.extend(kind.map(|kind| Stmt { kind, span }));
        passage
    }

    fn parallel(&mut self, branches: &[ast::Stmt<'s>]) -> (Option<StmtKind>, Passage) {
        let (checked, passages): (Vec<_>, Vec<_>) = branches.iter().map(|branch| self.scoped(branch)).unzip();
        (Some(StmtKind::Parallel(checked)), passages.into_iter().max().unwrap_or(Passage::MayBeInstant))
    }

    fn conditional(
        &mut self,
        condition: &ast::Expr<'s>,
        arms: [&Option<Box<ast::Stmt<'s>>>; 2],
        span: Span,
    ) -> (Option<StmtKind>, Passage) {
        let condition = self.expression_of(condition, Type::Boolean);
        let [(then, first), (otherwise, second)] = arms.map(|arm| match arm {
            Some(arm) => self.body(arm),
            None => (Box::new(Stmt { kind: StmtKind::Sequence(Vec::new()), span }), Passage::MayBeInstant),
        });
        (condition.map(|condition| StmtKind::If(condition, then, otherwise)), first.min(second))
    }

    fn repetition(&mut self, body: &ast::Stmt<'s>, span: Span) -> StmtKind {
        let (body, passage) = self.body(body);
        if passage == Passage::MayBeInstant {
            self.error(
                Span { end: span.start + "loop".len() as u32, ..span },
                "this loop's body could end without pausing, so a tick would never end",
                "put a `pause` on every path through it; an `immediate` abort or await can skip one",
            );
        }
        StmtKind::Loop(body)
    }

    fn guard(&mut self, guard: &ast::Guard<'s>) -> Option<Guard> {
        Some(Guard { immediate: guard.immediate, condition: self.expression_of(&guard.condition, Type::Boolean)? })
    }

    fn assertion(&mut self, condition: &ast::Expr<'s>, message: &Option<String>, span: Span) -> Option<StmtKind> {
        let condition = self.expression_of(condition, Type::Boolean)?;
        Some(StmtKind::Assert(condition, self.site(SiteKind::Assert(message.clone()), span)))
    }

    fn emit(&mut self, name: Name<'s>, value: Option<&ast::Expr<'s>>, span: Span) -> Option<StmtKind> {
        let id = self.target(name)?;
        let var = &self.vars[id.index()];
        if !var.is_signal {
            let message = format!("`{}` is a continuous variable, so it cannot be emitted", name.text);
            return self.fail(name.span, message, format!("write `{} = …` to set it", name.text));
        }
        let kind = if var.is_error() { SiteKind::Error(id) } else { SiteKind::Write };
        let emit = StmtKind::Emit(id, self.site(kind, span));
        let Some(value) = value else { return Some(emit) };
        let write = self.write(id, name, value, span)?;
        Some(StmtKind::Sequence(vec![Stmt { kind: write, span }, Stmt { kind: emit, span }]))
    }

    fn assignment(&mut self, name: Name<'s>, to_signal: bool, value: &ast::Expr<'s>, span: Span) -> Option<StmtKind> {
        let Some(id) = self.target(name) else {
            self.expression(value);
            return None;
        };
        let text = name.text;
        match (self.vars[id.index()].is_signal, to_signal) {
            (true, false) => self.fail(
                name.span,
                format!("`{text}` is a signal"),
                format!("write `?{text} = …` for its value, or `emit {text}`"),
            ),
            (false, true) => {
                self.fail(name.span, format!("`{text}` is not a signal"), format!("write `{text} = …`, with no `?`"))
            }
            _ => self.write(id, name, value, span),
        }
    }

    fn write(&mut self, id: VarId, name: Name<'s>, value: &ast::Expr<'s>, span: Span) -> Option<StmtKind> {
        let ty = self.value_type(id, name)?;
        let value = self.expression_of(value, ty)?;
        Some(StmtKind::Write(id, value, self.site(SiteKind::Write, span)))
    }
}
