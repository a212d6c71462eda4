use std::cell::Cell;

use super::{Fault, FaultKind};
use crate::expr::{Expr, ExprId, Exprs};
use crate::{ArithmeticError, Span, Word};

/// Computes expressions from the previous tick's state.
///
/// A failed operation notes the fault and gives zero, so that the usual path carries no `Result`.
pub(crate) struct Evaluator<'a> {
    pub exprs: &'a Exprs,
    pub present: &'a [bool],
    pub values: &'a [Word],
    pub ahead: &'a [Cell<Word>],
    pub fault: &'a Cell<Option<Fault>>,
}

impl Evaluator<'_> {
    /// Leaves are most of any expression, and cost no call.
    #[inline(always)]
    pub fn value(&self, id: ExprId) -> Word {
        match self.exprs.nodes[id.0 as usize] {
            Expr::Const(word) => word,
            Expr::Value(var) => self.values[var.index()],
            Expr::Ahead(var) => self.ahead[var.index()].get(),
            _ => self.compute(id),
        }
    }

    #[inline(always)]
    pub fn holds(&self, id: ExprId) -> bool {
        match self.exprs.nodes[id.0 as usize] {
            Expr::Status(var) => self.present[var.index()],
            _ => self.decide(id),
        }
    }

    fn compute(&self, id: ExprId) -> Word {
        let result = match self.exprs.nodes[id.0 as usize] {
            Expr::Unary(operator, a) => operator.apply(self.value(a)),
            Expr::Exact(operator, a, b) => operator.exact(self.value(a), self.value(b)),
            Expr::Real(operator, a, b) => operator.real(self.value(a), self.value(b)),
            _ => return Word::from_bool(self.holds(id)),
        };
        result.unwrap_or_else(|error| self.fail(error, self.exprs.span(id)))
    }

    fn decide(&self, id: ExprId) -> bool {
        match self.exprs.nodes[id.0 as usize] {
            Expr::Not(a) => !self.holds(a),
            Expr::And(a, b) => self.holds(a) && self.holds(b),
            Expr::Or(a, b) => self.holds(a) || self.holds(b),
            Expr::CompareExact(test, a, b) => test.exact(self.value(a), self.value(b)),
            Expr::CompareReal(test, a, b) => test.real(self.value(a), self.value(b)),
            _ => self.value(id).is_true(),
        }
    }

    #[cold]
    pub fn fail(&self, error: ArithmeticError, span: Span) -> Word {
        Fault { kind: FaultKind::Arithmetic(error), span }.note(self.fault);
        Word::ZERO
    }
}
