//! Exact expressions as statements over 32-bit numerators, with every sum and product guarded.

use std::collections::BTreeSet;
use std::fmt;

use num_integer::Integer;

use super::scale::narrow;
use super::{Export, no_reals};
use crate::expr::{Arithmetic, Expr, ExprId, Unary};
use crate::{Diagnostic, Ratio, Span, VarId, Word};

type Printed<T> = Result<T, Diagnostic>;

/// Promela that has no effect, cannot overflow, and needs no parentheses.
#[derive(Clone, PartialEq)]
pub enum Term {
    Known(i64),
    Text(String),
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Known(number @ ..0) => write!(f, "({number})"),
            Self::Known(number) => write!(f, "{number}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

impl Term {
    fn negated(self) -> Self {
        match self {
            Self::Known(number) => Self::Known(-number),
            Self::Text(text) => Self::Text(format!("(-{text})")),
        }
    }
}

/// `under` is above zero. It is known unless a divisor is not.
pub struct Fraction {
    pub over: Term,
    pub under: Term,
}

impl Fraction {
    pub fn whole(over: Term) -> Self {
        Self { over, under: Term::Known(1) }
    }
}

/// Gathers one operation's statements.
pub struct Printer<'a> {
    export: &'a Export<'a>,
    lines: Vec<String>,
    temporaries: usize,
    pub most_temporaries: usize,
    /// The flags that assertions test, whose names are all that Spin says of an error.
    pub properties: BTreeSet<String>,
}

impl<'a> Printer<'a> {
    pub fn new(export: &'a Export<'a>) -> Self {
        Self { export, lines: Vec::new(), temporaries: 0, most_temporaries: 0, properties: BTreeSet::new() }
    }

    pub fn line(&mut self, line: String) {
        self.lines.push(line);
    }

    /// The statements so far. Their temporaries are free again after them.
    pub fn take(&mut self) -> Vec<String> {
        self.temporaries = 0;
        std::mem::take(&mut self.lines)
    }

    /// Runs what `body` prints only if `condition` holds.
    pub fn when(&mut self, condition: &str, body: impl FnOnce(&mut Self) -> Printed<()>) -> Printed<()> {
        let start = self.lines.len();
        body(self)?;
        let body = self.lines.split_off(start);
        self.guarded(condition, &body);
        Ok(())
    }

    fn guarded(&mut self, condition: &str, body: &[String]) {
        self.line(format!("if :: {condition} ->"));
        self.lines.extend(body.iter().map(|line| format!("  {line}")));
        self.line(":: else -> skip fi;".into());
    }

    pub fn check(&mut self, property: String, holds: &str) {
        self.line(format!("CHECK({property}, {holds});"));
        self.properties.insert(property);
    }

    /// Checks one of the model's own properties, unless the question sets those aside.
    pub fn check_own(&mut self, what: &str, span: Span, holds: &str) {
        if self.export.question.never.is_empty() {
            self.check(format!("{what}_on_line_{}", self.export.model.source().line(span)), holds);
        }
    }

    /// Stops the run unless `holds`.
    pub fn require(&mut self, what: &str, span: Span, holds: &str) {
        self.check_own(what, span, holds);
        if !self.export.question.never.is_empty() {
            self.line(format!("run_stopped = run_stopped || !({holds});"));
        }
    }

    fn temporary(&mut self) -> Term {
        self.temporaries += 1;
        self.most_temporaries = self.most_temporaries.max(self.temporaries);
        Term::Text(format!("term_{}", self.temporaries))
    }

    fn keep(&mut self, value: impl fmt::Display) -> Term {
        let to = self.temporary();
        self.line(format!("{to} = {value};"));
        to
    }

    fn apply(&mut self, operation: &str, a: &Term, b: &Term) -> Term {
        let to = self.temporary();
        self.line(format!("{operation}({to}, {a}, {b});"));
        to
    }

    pub fn add(&mut self, a: &Term, b: &Term) -> Term {
        match (a, b) {
            (Term::Known(0), other) | (other, Term::Known(0)) => other.clone(),
            _ => self.apply("ADD", a, b),
        }
    }

    fn multiply(&mut self, a: &Term, b: &Term, span: Span) -> Printed<Term> {
        Ok(match (a, b) {
            (&Term::Known(a), &Term::Known(b)) => Term::Known(narrow(i128::from(a) * i128::from(b), span)?),
            (Term::Known(0), _) | (_, Term::Known(0)) => Term::Known(0),
            (Term::Known(1), other) | (other, Term::Known(1)) => other.clone(),
            _ => self.apply("MULTIPLY", a, b),
        })
    }

    /// `value` in the units of `var`.
    pub fn in_units(&mut self, var: VarId, value: &Fraction, span: Span) -> Printed<Term> {
        let scale = self.export.scales.of(var);
        match value.under {
            Term::Known(under) if scale % under == 0 => self.multiply(&value.over, &Term::Known(scale / under), span),
            _ => unreachable!("a name's denominator is a multiple of all that are written to it"),
        }
    }

    pub fn stored(&mut self, var: VarId, id: ExprId) -> Printed<Term> {
        let value = self.fraction(id)?;
        self.in_units(var, &value, self.export.model.exprs.span(id))
    }

    pub fn condition(&mut self, id: ExprId) -> Printed<String> {
        Ok(self.fraction(id)?.over.to_string())
    }

    /// A boolean is 0 or 1, over 1.
    pub fn fraction(&mut self, id: ExprId) -> Printed<Fraction> {
        let exprs = &self.export.model.exprs;
        // A chain such as `a + b + …` leans left, and is too long to recurse down.
        let mut chain: Vec<_> = std::iter::successors(Some(id), |&id| operands(exprs.get(id))[0]).collect();
        let mut result = self.leaf(chain.pop().unwrap_or(id))?;
        while let Some(id) = chain.pop() {
            let start = self.lines.len();
            result = match operands(exprs.get(id))[1] {
                None => self.unary(id, result)?,
                Some(second) => self.fraction(second).and_then(|second| self.binary(id, result, second, start))?,
            };
        }
        Ok(result)
    }

    fn leaf(&self, id: ExprId) -> Printed<Fraction> {
        let (export, exprs) = (self.export, &self.export.model.exprs);
        let read = |prefix, var| Fraction {
            over: Term::Text(export.name(prefix, var)),
            under: Term::Known(export.scales.of(var)),
        };
        match exprs.get(id) {
            Expr::Const(Word(value)) => constant(value, exprs.span(id)),
            Expr::Status(var) => Ok(Fraction::whole(Term::Text(export.name("present", var)))),
            Expr::Value(var) => Ok(read("value", var)),
            Expr::Ahead(var) => Ok(read("ahead", var)),
            _ => Err(no_reals(exprs.span(id))),
        }
    }

    /// The statements of `b` are the lines from `start` on.
    fn binary(&mut self, id: ExprId, a: Fraction, b: Fraction, start: usize) -> Printed<Fraction> {
        let exprs = &self.export.model.exprs;
        let span = exprs.span(id);
        Ok(match exprs.get(id) {
            Expr::And(..) => Fraction::whole(self.short_circuit(a.over, "&&", b.over, start)),
            Expr::Or(..) => Fraction::whole(self.short_circuit(a.over, "||", b.over, start)),
            Expr::Exact(operator, left, right) => self.arithmetic(operator, (left, a), (right, b), span)?,
            Expr::CompareExact(test, ..) => {
                let (a, b, _) = self.over_one_denominator(&a, &b, span)?;
                Fraction::whole(Term::Text(format!("({a} {} {b})", test.symbol())))
            }
            _ => return Err(no_reals(span)),
        })
    }

    /// The statements of `b` can fail, so they must run only when `b` is needed.
    fn short_circuit(&mut self, a: Term, operator: &str, b: Term, start: usize) -> Term {
        let mut needs = self.lines.split_off(start);
        if needs.is_empty() {
            return Term::Text(format!("({a} {operator} {b})"));
        }
        let result = self.keep(a);
        needs.push(format!("{result} = {b};"));
        self.guarded(&format!("{}{result}", if operator == "&&" { "" } else { "!" }), &needs);
        result
    }

    fn unary(&mut self, id: ExprId, Fraction { over, under }: Fraction) -> Printed<Fraction> {
        let exprs = &self.export.model.exprs;
        Ok(match exprs.get(id) {
            Expr::Not(_) => Fraction::whole(Term::Text(format!("(!{over})"))),
            Expr::Unary(Unary::NegateExact, _) => Fraction { over: over.negated(), under },
            Expr::Unary(Unary::AbsExact, _) => Fraction { over: self.keep(format_args!("ABS({over})")), under },
            Expr::Unary(Unary::FloorExact, _) => Fraction::whole(self.keep(format_args!("FLOOR({over}, {under})"))),
            Expr::Unary(Unary::RoundExact, _) => Fraction::whole(self.keep(format_args!("ROUND({over}, {under})"))),
            _ => return Err(no_reals(exprs.span(id))),
        })
    }

    fn arithmetic(
        &mut self,
        operator: Arithmetic,
        (left, a): (ExprId, Fraction),
        (right, b): (ExprId, Fraction),
        span: Span,
    ) -> Printed<Fraction> {
        let is_constant = |id| self.export.model.exprs.constant(id).is_some();
        match operator {
            Arithmetic::Multiply if is_constant(right) => self.times_constant(a, b, span),
            Arithmetic::Multiply if is_constant(left) => self.times_constant(b, a, span),
            Arithmetic::Multiply => self.product(&a, &b, span),
            Arithmetic::Divide => match b.over {
                Term::Known(over) if over != 0 && is_constant(right) => {
                    let signed = if over < 0 { b.under.negated() } else { b.under };
                    self.times_constant(a, Fraction { over: signed, under: Term::Known(over.abs()) }, span)
                }
                _ => self.quotient(&a, b, span),
            },
            Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Min | Arithmetic::Max => {
                let (a, b, under) = self.over_one_denominator(&a, &b, span)?;
                let over = match operator {
                    Arithmetic::Add => self.add(&a, &b),
                    Arithmetic::Subtract => self.add(&a, &b.negated()),
                    Arithmetic::Min => self.keep(format_args!("({a} < {b} -> {a} : {b})")),
                    _ => self.keep(format_args!("({a} > {b} -> {a} : {b})")),
                };
                Ok(Fraction { over, under })
            }
        }
    }

    fn product(&mut self, a: &Fraction, b: &Fraction, span: Span) -> Printed<Fraction> {
        Ok(Fraction { over: self.multiply(&a.over, &b.over, span)?, under: self.multiply(&a.under, &b.under, span)? })
    }

    /// Cancels first, or `x = 2 * x / 2` would have no fixed denominator.
    fn times_constant(&mut self, mut a: Fraction, mut by: Fraction, span: Span) -> Printed<Fraction> {
        if let (Term::Known(under), Term::Known(over)) = (&mut a.under, &mut by.over) {
            let common = under.gcd(over);
            (*under, *over) = (*under / common, *over / common);
        }
        self.product(&a, &by, span)
    }

    fn quotient(&mut self, a: &Fraction, Fraction { over, under }: Fraction, span: Span) -> Printed<Fraction> {
        self.require("no_division_by_zero", span, &format!("{over} != 0"));
        if over == Term::Known(0) {
            return Ok(Fraction::whole(over));
        }
        let signed = self.keep(format_args!("({over} < 0 -> -{under} : {under})"));
        let inverse = Fraction { over: signed, under: self.keep(format_args!("ABS({over})")) };
        self.product(a, &inverse, span)
    }

    /// Both numerators, and the denominator that they then share.
    fn over_one_denominator(&mut self, a: &Fraction, b: &Fraction, span: Span) -> Printed<(Term, Term, Term)> {
        let (for_a, for_b) = match (&a.under, &b.under) {
            (Term::Known(a), Term::Known(b)) => (Term::Known(b / a.gcd(b)), Term::Known(a / a.gcd(b))),
            (a, b) => (b.clone(), a.clone()),
        };
        let under = self.multiply(&a.under, &for_a, span)?;
        Ok((self.multiply(&a.over, &for_a, span)?, self.multiply(&b.over, &for_b, span)?, under))
    }
}

/// An operation on reals has none here, since it is refused as a whole.
fn operands(expr: Expr) -> [Option<ExprId>; 2] {
    match expr {
        Expr::Not(a) | Expr::Unary(_, a) => [Some(a), None],
        Expr::And(a, b) | Expr::Or(a, b) | Expr::Exact(_, a, b) | Expr::CompareExact(_, a, b) => [Some(a), Some(b)],
        Expr::Const(_) | Expr::Status(_) | Expr::Value(_) | Expr::Ahead(_) | Expr::Real(..) | Expr::CompareReal(..) => {
            [None; 2]
        }
    }
}

fn constant(value: Ratio, span: Span) -> Printed<Fraction> {
    let known = |number: i64| narrow(number.into(), span).map(Term::Known);
    Ok(Fraction { over: known(value.numerator())?, under: known(value.denominator())? })
}
