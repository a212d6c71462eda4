//! A fixed denominator for each name, so that its numerator alone can be stored.

use num_integer::Integer;

use crate::expr::{Arithmetic, Expr, ExprId, Exprs, Unary};
use crate::program::Op;
use crate::{Diagnostic, Program, Question, Span, VarId, Word};

const MOST: i64 = i32::MAX as i64;

/// `number`, if both it and its negative are a Promela `int`.
pub fn narrow(number: i128, span: Span) -> Result<i64, Diagnostic> {
    i64::try_from(number).ok().filter(|number| (-MOST..=MOST).contains(number)).ok_or_else(|| {
        let help = "use smaller numbers or coarser fractions, or check the model with `tickrig verify`";
        Diagnostic::error(span, format!("this needs the constant {number}, and Promela's `int` has 32 bits"), help)
    })
}

pub struct Scales(Vec<i64>);

impl Scales {
    /// Grows each name's denominator until all that is written to it is a whole number of its units.
    pub fn infer(program: &Program, question: &Question) -> Result<Self, Diagnostic> {
        let (model, exprs) = (&program.model, &program.model.exprs);
        let mut scales = Self(vec![1; model.vars.len()]);
        let grow = |scales: &mut Self, var: VarId, needed: Option<i64>, is_write: bool, span: Span| {
            let (declared, scale) = (model.var(var), scales.of(var));
            let refuse = |reason: &str| {
                let message = format!("`{}` has no fixed denominator for Promela: {reason}", declared.name);
                let help = "round it to a grid, as in `round(100 * e) / 100`, or check the model with `tickrig verify`";
                Diagnostic::error(span, message, help)
            };
            let needed = needed.ok_or_else(|| refuse("this divides by something that is not constant"))?;
            if is_write && needed > 1 && declared.operator == Some(Arithmetic::Multiply) {
                return Err(refuse("`op*` would multiply this fraction by others"));
            }
            let grown = multiple(scale, needed);
            if grown > MOST {
                return Err(refuse("it grows beyond 32 bits here"));
            }
            scales.0[var.index()] = grown;
            Ok(grown != scale)
        };
        for (id, var) in (0..).map(VarId).zip(&model.vars) {
            grow(&mut scales, id, Some(var.initial.unwrap_or(Word::ZERO).0.denominator()), false, var.span)?;
        }
        for (var, values) in &question.inputs {
            for Word(value) in values {
                grow(&mut scales, *var, Some(value.denominator()), true, model.var(*var).span)?;
            }
        }

        let mut sources = Vec::new();
        for op in &program.ops {
            match *op {
                Op::Declare(var, Some(value)) => sources.push((var, value, false)),
                Op::Write(var, value, _) => sources.push((var, value, true)),
                _ => {}
            }
        }
        for drive in model.flows.iter().flat_map(|flow| &flow.drives) {
            sources.extend(drive.steps.iter().map(|&(step, _)| (drive.var, step, true)));
        }
        // A denominator that grows at least doubles, so this ends.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(var, value, is_write) in &sources {
                let needed = scales.denominator(exprs, value);
                has_grown |= grow(&mut scales, var, needed, is_write, exprs.span(value))?;
            }
        }
        Ok(scales)
    }

    pub fn of(&self, var: VarId) -> i64 {
        self.0[var.index()]
    }

    /// The denominator that `arithmetic` gives `id`. `None` if it is only known when running.
    fn denominator(&self, exprs: &Exprs, id: ExprId) -> Option<i64> {
        let of = |id| self.denominator(exprs, id);
        let times = |id, over: i64, under: i64| {
            let own = of(id)?;
            Some((own / i128::from(own).gcd(&over.into()) as i64).saturating_mul(under))
        };
        match exprs.get(id) {
            Expr::Const(Word(value)) => Some(value.denominator()),
            Expr::Value(var) | Expr::Ahead(var) => Some(self.of(var)),
            Expr::Unary(Unary::NegateExact | Unary::AbsExact, a) => of(a),
            Expr::Exact(Arithmetic::Multiply, a, b) => match (exprs.constant(a), exprs.constant(b)) {
                (_, Some(Word(by))) => times(a, by.numerator(), by.denominator()),
                (Some(Word(by)), _) => times(b, by.numerator(), by.denominator()),
                _ => Some(of(a)?.saturating_mul(of(b)?)),
            },
            Expr::Exact(Arithmetic::Divide, a, b) => match exprs.constant(b)? {
                Word::ZERO => Some(1),
                Word(by) => times(a, by.denominator(), by.numerator().saturating_abs()),
            },
            Expr::Exact(_, a, b) => Some(multiple(of(a)?, of(b)?)),
            _ => Some(1),
        }
    }
}

/// The least common one, or the largest number if that is less.
fn multiple(a: i64, b: i64) -> i64 {
    (a / a.gcd(&b)).saturating_mul(b)
}
