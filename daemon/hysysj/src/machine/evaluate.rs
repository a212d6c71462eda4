use std::cell::Cell;

use super::{Fault, FaultKind};
use crate::expr::{Arithmetic, Expr, ExprId, Exprs};
use crate::{ArithmeticError, Span, Word};

/// Computes expressions from the previous tick's state.
///
/// A failed operation notes the fault and gives zero, so that the usual path carries no `Result`.
#[derive(Clone, Copy)]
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
            Expr::Real(..) => return Word::from_real(self.compute_real(id)),
            _ => return Word::from_bool(self.holds(id)),
        };
        result.unwrap_or_else(|error| self.fail(error, self.exprs.span(id)))
    }

    /// For an expression of type real.
    #[inline(always)]
    pub fn real(&self, id: ExprId) -> f64 {
        match self.exprs.nodes[id.0 as usize] {
            Expr::Const(word) => word.real(),
            Expr::Value(var) => self.values[var.index()].real(),
            _ => self.compute_real(id),
        }
    }

    fn compute_real(&self, id: ExprId) -> f64 {
        let Expr::Real(operator, a, b) = self.exprs.nodes[id.0 as usize] else { return self.other_real(id) };
        let (a, b) = (self.real(a), self.real(b));
        let result = operator.unchecked_real(a, b);
        if result.is_finite() { result + 0.0 } else { self.fail_real(id, operator, a, b) }
    }

    #[inline(never)]
    fn other_real(&self, id: ExprId) -> f64 {
        self.value(id).real()
    }

    #[cold]
    fn fail_real(&self, id: ExprId, operator: Arithmetic, a: f64, b: f64) -> f64 {
        let checked = operator.real(Word::from_real(a), Word::from_real(b));
        checked.unwrap_or_else(|error| self.fail(error, self.exprs.span(id))).real()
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
