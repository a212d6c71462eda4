//! Expressions as C or Rust. Arithmetic is always a call, which checks its result.

use super::listing::Dialect;
use super::outline::Outline;
use crate::expr::{Arithmetic, Comparison, Expr, ExprId, Unary};
use crate::{Type, VarId};

#[derive(Clone, Copy)]
pub struct Spelling<'a> {
    pub outline: &'a Outline<'a>,
    pub dialect: Dialect,
    /// How many steps a flow's invariant is looking ahead.
    pub steps_ahead: u8,
}

fn family(ty: Type) -> &'static str {
    match ty {
        Type::Boolean | Type::Int => "int",
        Type::Ratio => "fraction",
        Type::Real => "real",
    }
}

impl Spelling<'_> {
    /// The status or the value of `var`, as of the previous tick.
    pub fn read(&self, var: VarId, part: &str) -> String {
        let name = self.outline.identifier(var);
        if self.outline.held.contains(&var) {
            self.dialect.own(&format!("last.{name}_{part}"))
        } else {
            self.dialect.pick(format!("in_{name}.{part}"), format!("inputs.{}.{part}", super::rust::field(name)))
        }
    }

    pub fn ahead(&self, var: VarId) -> String {
        format!("ahead{}_{}", self.steps_ahead, self.outline.identifier(var))
    }

    pub fn as_type(&self, id: ExprId, ty: Type) -> String {
        let needs_denominator = (self.outline.model.exprs.ty(id), ty) == (Type::Int, Type::Ratio);
        if needs_denominator { format!("fraction({}, 1)", self.text(id)) } else { self.text(id) }
    }

    /// The text of a boolean expression, or of its opposite.
    pub fn condition(&self, id: ExprId, holds: bool) -> String {
        match self.outline.model.exprs.get(id) {
            _ if holds => self.text(id),
            Expr::Not(inner) => self.text(inner),
            Expr::CompareExact(test, a, b) | Expr::CompareReal(test, a, b) => self.compared(test.opposite(), a, b),
            _ => format!("!{}", self.operand(id)),
        }
    }

    pub fn arithmetic(&self, operator: Arithmetic, ty: Type, a: &str, b: &str, line: impl std::fmt::Display) -> String {
        let name = format!("{}_{}", family(ty), format!("{operator:?}").to_lowercase());
        match operator {
            Arithmetic::Min | Arithmetic::Max => format!("{name}({a}, {b})"),
            _ => self.dialect.checked(&name, &format!("{a}, {b}"), line),
        }
    }

    pub fn comparison(&self, test: Comparison, ty: Type, a: &str, b: &str) -> String {
        let sign = test.symbol();
        match ty {
            Type::Boolean => format!("{}same({a}, {b})", if test == Comparison::Equal { "" } else { "!" }),
            Type::Ratio => format!("fraction_compare({a}, {b}) {sign} 0"),
            // Compilers warn of comparing a thing with itself.
            _ if a == b => format!("{}_min({a}, {b}) {sign} {b}", family(ty)),
            _ => format!("{a} {sign} {b}"),
        }
    }

    fn compared(&self, test: Comparison, a: ExprId, b: ExprId) -> String {
        let ty = self.outline.model.exprs.ty(a).max(self.outline.model.exprs.ty(b));
        self.comparison(test, ty, &self.as_type(a, ty), &self.as_type(b, ty))
    }

    fn operand(&self, id: ExprId) -> String {
        let (expr, text) = (self.outline.model.exprs.get(id), self.text(id));
        // A negation may have been folded into what it negates.
        let is_compound = matches!(expr, Expr::And(..) | Expr::Or(..) | Expr::Not(_)) && text.contains(' ');
        if is_compound { format!("({text})") } else { text }
    }

    pub fn text(&self, id: ExprId) -> String {
        let exprs = &self.outline.model.exprs;
        let ty = exprs.ty(id);
        match exprs.get(id) {
            Expr::Const(word) => self.dialect.literal(word.typed(ty)),
            Expr::Status(var) => self.read(var, "present"),
            Expr::Value(var) => self.read(var, "value"),
            Expr::Ahead(var) => self.ahead(var),
            Expr::Not(a) => self.condition(a, false),
            Expr::And(a, b) => format!("{} && {}", self.operand(a), self.operand(b)),
            Expr::Or(a, b) => format!("{} || {}", self.operand(a), self.operand(b)),
            Expr::Unary(operator, a) => self.unary(operator, a, self.outline.line_of(id)),
            Expr::Exact(operator, a, b) | Expr::Real(operator, a, b) => {
                self.arithmetic(operator, ty, &self.as_type(a, ty), &self.as_type(b, ty), self.outline.line_of(id))
            }
            Expr::CompareExact(test, a, b) | Expr::CompareReal(test, a, b) => self.compared(test, a, b),
        }
    }

    fn unary(&self, operator: Unary, a: ExprId, line: u32) -> String {
        let ty = self.outline.model.exprs.ty(a);
        let name = match operator {
            Unary::ToReal => return format!("fraction_to_real({})", self.as_type(a, Type::Ratio)),
            Unary::FloorExact => return format!("fraction_floor({})", self.as_type(a, Type::Ratio)),
            Unary::RoundExact => return format!("fraction_round({})", self.as_type(a, Type::Ratio)),
            Unary::NegateExact | Unary::NegateReal => "negate",
            Unary::AbsExact | Unary::AbsReal => "abs",
            Unary::FloorReal => "floor",
            Unary::RoundReal => "round",
            Unary::Sqrt => "sqrt",
            Unary::Exp => "exp",
            Unary::Ln => "ln",
            Unary::Sin => "sin",
            Unary::Cos => "cos",
        };
        self.dialect.checked(&format!("{}_{name}", family(ty)), &self.text(a), line)
    }
}
