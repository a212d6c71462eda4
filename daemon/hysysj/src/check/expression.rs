//! Types and constant folding. `None` means that an error has been reported.

use super::scope::Binding;
use super::{Checker, ConstState};
use crate::expr::{Arithmetic, Comparison, Expr, ExprId, Unary};
use crate::model::ConstId;
use crate::number::Checked;
use crate::syntax::ast::{self, ExprKind, Name, Operator};
use crate::{ArithmeticError, Span, Type, Value, VarId, Word, did_you_mean};

const FUNCTIONS: [&str; 10] = ["abs", "min", "max", "floor", "round", "sqrt", "exp", "ln", "sin", "cos"];

impl<'s> Checker<'s> {
    /// Checks an expression whose value must be of type `ty`.
    pub(super) fn expression_of(&mut self, expr: &ast::Expr<'s>, ty: Type) -> Option<ExprId> {
        let id = self.expression(expr)?;
        self.convert(id, ty)
    }

    pub(super) fn expression(&mut self, expr: &ast::Expr<'s>) -> Option<ExprId> {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Literal(value) => Some(self.literal(*value, span)),
            ExprKind::Name(name) => self.name(*name, false, span),
            ExprKind::ValueOf(name) => self.name(*name, true, span),
            ExprKind::Not(inner) => {
                let inner = self.expression_of(inner, Type::Boolean)?;
                Some(self.folded(Expr::Not(inner), Type::Boolean, span))
            }
            ExprKind::Negate(inner) => {
                let inner = self.expression(inner)?;
                self.by_domain([Unary::NegateExact, Unary::NegateReal], inner, None, span)
            }
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.expression(left), self.expression(right));
                self.binary(*operator, left?, right?, span)
            }
            ExprKind::Call(function, arguments) => self.call(*function, arguments, span),
        }
    }

    fn literal(&mut self, value: Value, span: Span) -> ExprId {
        self.exprs.add(Expr::Const(value.into()), value.ty(), span)
    }

    pub(super) fn constant(&mut self, id: ConstId, span: Span) -> Option<ExprId> {
        self.usage.constants.insert(id);
        match self.constants[id.0 as usize] {
            (_, ConstState::Known(value)) => Some(self.literal(value, span)),
            (_, ConstState::Broken) => None,
            (name, ConstState::Pending) => {
                self.fail(span, format!("`{name}` is defined in a later branch"), "declare it before the `||`")
            }
        }
    }

    pub(super) fn value_type(&mut self, id: VarId, name: Name<'s>) -> Option<Type> {
        self.vars[id.index()].ty.or_else(|| {
            let help = format!("give it a type, as in `int signal {0}`, or use `{0}` alone for its status", name.text);
            self.fail(name.span, format!("`{}` is a pure signal, so it has no value", name.text), help)
        })
    }

    fn name(&mut self, name: Name<'s>, asks_value: bool, span: Span) -> Option<ExprId> {
        let binding = self.resolve(name)?;
        let is_signal = matches!(binding, Binding::Var(id) if self.vars[id.index()].is_signal);
        if asks_value && !is_signal {
            return self.fail(
                span,
                format!("`{}` is not a signal", name.text),
                format!("write `{}`, with no `?`", name.text),
            );
        }
        let id = match binding {
            Binding::Const(id) => return self.constant(id, span),
            Binding::Var(id) => id,
        };
        self.usage.reads.insert(id);
        let wants_status = is_signal && !asks_value;
        let ty = if wants_status { Type::Boolean } else { self.value_type(id, name)? };
        let var = &self.vars[id.index()];
        let expr = match var.initial.filter(|_| self.reads_initial_values) {
            Some(_) if wants_status => Expr::Const(Word::ZERO),
            Some(initial) => Expr::Const(initial),
            None if wants_status => Expr::Status(id),
            None => match self.looking_ahead.get_mut(&id) {
                Some(watched) => {
                    *watched = true;
                    Expr::Ahead(id)
                }
                None => Expr::Value(id),
            },
        };
        Some(self.exprs.add(expr, ty, span))
    }

    fn convert(&mut self, id: ExprId, wanted: Type) -> Option<ExprId> {
        let (found, span) = (self.exprs.ty(id), self.exprs.span(id));
        if let Some(value) = self.exprs.constant(id).and_then(|word| word.typed(found).convert(wanted)) {
            return Some(self.literal(value, span));
        }
        match (found, wanted) {
            _ if found == wanted => Some(id),
            (Type::Int, Type::Ratio) => Some(id),
            (Type::Int | Type::Ratio, Type::Real) => {
                Some(self.exprs.add(Expr::Unary(Unary::ToReal, id), Type::Real, span))
            }
            (_, Type::Boolean) => self.fail(
                span,
                format!("expected a boolean, found a number ({found})"),
                "compare it with something, as in `x <= 10`",
            ),
            (Type::Boolean, _) => self.not_a_number(id),
            _ => self.fail(
                span,
                format!("expected {wanted}, found {found}, and nothing rounds by itself"),
                format!("use `round(…)` or `floor(…)`, or declare the target `{found}`"),
            ),
        }
    }

    fn not_a_number<T>(&mut self, id: ExprId) -> Option<T> {
        let help = match self.exprs.get(id) {
            Expr::Status(var) => {
                format!("a signal's name is its status; its value is `?{}`", self.vars[var.index()].name)
            }
            _ => "choose between numbers with `if`; to chain comparisons, write `a < b && b < c`".into(),
        };
        self.fail(self.exprs.span(id), "expected a number, found a boolean", help)
    }

    fn numeric_type(&mut self, id: ExprId) -> Option<Type> {
        Some(self.exprs.ty(id)).filter(|&ty| ty != Type::Boolean).or_else(|| self.not_a_number(id))
    }

    /// Converts two numbers to the wider of their types.
    fn widen(&mut self, left: ExprId, right: ExprId) -> Option<(Type, ExprId, ExprId)> {
        let types = (self.numeric_type(left), self.numeric_type(right));
        let ty = types.0?.max(types.1?);
        Some((ty, self.convert(left, ty)?, self.convert(right, ty)?))
    }

    fn binary(&mut self, operator: Operator, left: ExprId, right: ExprId, span: Span) -> Option<ExprId> {
        let both_boolean = [left, right].iter().all(|&id| self.exprs.ty(id) == Type::Boolean);
        let expr = match operator {
            Operator::Arithmetic(operator) => return self.arithmetic(operator, left, right, span),
            Operator::Compare(test @ (Comparison::Equal | Comparison::NotEqual)) if both_boolean => {
                Expr::CompareExact(test, left, right)
            }
            Operator::Compare(test) => match self.widen(left, right)? {
                (Type::Real, left, right) => Expr::CompareReal(test, left, right),
                (_, left, right) => Expr::CompareExact(test, left, right),
            },
            Operator::And | Operator::Or => {
                let (left, right) = (self.convert(left, Type::Boolean), self.convert(right, Type::Boolean));
                if operator == Operator::And { Expr::And(left?, right?) } else { Expr::Or(left?, right?) }
            }
        };
        Some(self.folded(expr, Type::Boolean, span))
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: ExprId,
        right: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        Some(match self.widen(left, right)? {
            (Type::Real, left, right) => self.folded(Expr::Real(operator, left, right), Type::Real, span),
            (ty, left, right) => {
                let ty = if operator == Arithmetic::Divide { Type::Ratio } else { ty };
                self.folded(Expr::Exact(operator, left, right), ty, span)
            }
        })
    }

    /// Applies the exact or the real form of an operator. The result has `ty`, or the operand's type.
    fn by_domain(
        &mut self,
        [exact, real]: [Unary; 2],
        operand: ExprId,
        ty: Option<Type>,
        span: Span,
    ) -> Option<ExprId> {
        let own = self.numeric_type(operand)?;
        Some(self.folded(Expr::Unary(if own == Type::Real { real } else { exact }, operand), ty.unwrap_or(own), span))
    }

    fn call(&mut self, function: Name<'s>, arguments: &[ast::Expr<'s>], span: Span) -> Option<ExprId> {
        let name = function.text;
        if !FUNCTIONS.contains(&name) {
            let help =
                did_you_mean(name, FUNCTIONS).unwrap_or_else(|| format!("the functions are {}", FUNCTIONS.join(", ")));
            return self.fail(function.span, format!("there is no function `{name}`"), help);
        }
        let takes_two = matches!(name, "min" | "max");
        if arguments.len() != 1 + usize::from(takes_two) {
            let form = if takes_two { "a, b" } else { "a" };
            return self.fail(
                span,
                format!("`{name}` has the wrong number of arguments"),
                format!("write `{name}({form})`"),
            );
        }
        let (first, second) =
            (self.expression(&arguments[0]), arguments.get(1).and_then(|second| self.expression(second)));
        let operator = match name {
            "min" => return self.arithmetic(Arithmetic::Min, first?, second?, span),
            "max" => return self.arithmetic(Arithmetic::Max, first?, second?, span),
            "abs" => return self.by_domain([Unary::AbsExact, Unary::AbsReal], first?, None, span),
            "floor" => return self.by_domain([Unary::FloorExact, Unary::FloorReal], first?, Some(Type::Int), span),
            "round" => return self.by_domain([Unary::RoundExact, Unary::RoundReal], first?, Some(Type::Int), span),
            "sqrt" => Unary::Sqrt,
            "exp" => Unary::Exp,
            "ln" => Unary::Ln,
            "sin" => Unary::Sin,
            _ => Unary::Cos,
        };
        let operand = self.convert(first?, Type::Real)?;
        Some(self.folded(Expr::Unary(operator, operand), Type::Real, span))
    }

    /// Adds `expr`, or its value. One that cannot be computed stays, to fail only if it is reached.
    fn folded(&mut self, expr: Expr, ty: Type, span: Span) -> ExprId {
        let expr = if let Some(Ok(word)) = self.fold(expr) { Expr::Const(word) } else { expr };
        self.exprs.add(expr, ty, span)
    }

    fn fold(&self, expr: Expr) -> Option<Checked<Word>> {
        let word = |id| self.exprs.constant(id);
        let boolean = |on| Ok(Word::from_bool(on));
        Some(match expr {
            Expr::Const(_) | Expr::Status(_) | Expr::Value(_) | Expr::Ahead(_) => return None,
            Expr::Not(a) => boolean(!word(a)?.is_true()),
            Expr::And(a, b) => boolean(word(a)?.is_true() && word(b)?.is_true()),
            Expr::Or(a, b) => boolean(word(a)?.is_true() || word(b)?.is_true()),
            Expr::Unary(operator, a) => operator.apply(word(a)?),
            Expr::Exact(operator, a, b) => operator.exact(word(a)?, word(b)?),
            Expr::Real(operator, a, b) => operator.real(word(a)?, word(b)?),
            Expr::CompareExact(test, a, b) => boolean(test.exact(word(a)?, word(b)?)),
            Expr::CompareReal(test, a, b) => boolean(test.real(word(a)?, word(b)?)),
        })
    }

    /// The error that evaluating `id` is sure to give, if that is what kept it from folding.
    pub(super) fn folding_error(&self, id: ExprId) -> Option<(Span, ArithmeticError)> {
        let expr = self.exprs.get(id);
        if let Some(Err(error)) = self.fold(expr) {
            return Some((self.exprs.span(id), error));
        }
        match expr {
            Expr::Const(_) | Expr::Status(_) | Expr::Value(_) | Expr::Ahead(_) => None,
            Expr::And(a, b) | Expr::Or(a, b) if self.exprs.constant(a).is_some() => self.folding_error(b),
            Expr::Not(a) | Expr::Unary(_, a) | Expr::And(a, _) | Expr::Or(a, _) => self.folding_error(a),
            Expr::Exact(_, a, b) | Expr::Real(_, a, b) | Expr::CompareExact(_, a, b) | Expr::CompareReal(_, a, b) => {
                self.folding_error(a).or_else(|| self.folding_error(b))
            }
        }
    }
}
