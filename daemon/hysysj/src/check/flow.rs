use std::collections::HashMap;
use std::mem;

use super::{Checker, WCRT};
use crate::expr::{Arithmetic, ExprId};
use crate::model::{Drive, Flow, FlowId};
use crate::syntax::ast::{self, Name};
use crate::{Diagnostic, SiteKind, Span, Type, VarId, Word};

impl<'s> Checker<'s> {
    pub(super) fn flow(
        &mut self,
        rates: &[(Name<'s>, ast::Expr<'s>)],
        invariant: &ast::Expr<'s>,
        span: Span,
    ) -> Option<FlowId> {
        self.usage.has_flow = true;
        let mut drives: Vec<Drive> = Vec::new();
        let mut drive_of: HashMap<VarId, usize> = HashMap::new();
        for (name, rate) in rates {
            let Some((var, ty, step)) = self.step(*name, rate) else { continue };
            let site = self.site(SiteKind::Write, name.span.to(rate.span));
            let at = *drive_of.entry(var).or_insert(drives.len());
            if at == drives.len() {
                drives.push(Drive { var, ty, steps: Vec::new(), watched: false });
            }
            drives[at].steps.push((step, site));
        }

        self.looking_ahead = drives.iter().map(|drive| (drive.var, false)).collect();
        let invariant = self.expression_of(invariant, Type::Boolean);
        let watched = mem::take(&mut self.looking_ahead);
        for drive in &mut drives {
            drive.watched = watched[&drive.var];
        }
        let invariant =
            Some(invariant?).filter(|&invariant| !self.exprs.constant(invariant).is_some_and(Word::is_true));
        let site = self.site(SiteKind::Flow, span);
        self.flows.push(Flow { drives: drives.into(), invariant, site });
        Some(FlowId(self.flows.len() as u32 - 1))
    }

    /// The variable that a rate drives, its type, and how far it moves in a tick.
    fn step(&mut self, name: Name<'s>, rate: &ast::Expr<'s>) -> Option<(VarId, Type, ExprId)> {
        let id = self.target(name)?;
        self.usage.reads.insert(id);
        let var = &self.vars[id.index()];
        let Some(ty) = var.ty.filter(|_| !var.is_signal) else {
            let message = format!("`{}` is a signal, so it cannot flow", name.text);
            return self.fail(name.span, message, format!("declare it as `cont {}`", name.text));
        };
        if var.operator == Some(Arithmetic::Multiply) {
            let message = format!("`{}` is combined with `op*`, so it cannot flow", name.text);
            let error = Diagnostic::error(name.span, message, "a product of rates is not linear; use `op+`");
            self.report(error.with(var.span, "declared here"));
        }
        let (rate, wcrt) = (self.expression_of(rate, ty)?, self.constant(WCRT, rate.span)?);
        Some((id, ty, self.arithmetic(Arithmetic::Multiply, rate, wcrt, self.exprs.span(rate))?))
    }
}
