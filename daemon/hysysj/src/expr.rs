//! Checked expressions, and what each operator computes.

use std::cmp::Ordering;

use crate::number::Checked;
use crate::{ArithmeticError, Ratio, Span, Type, VarId, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExprId(pub(crate) u32);

/// Operands have been converted, so both of an operator's are exact or both are real.
#[derive(Clone, Copy, Debug)]
pub enum Expr {
    Const(Word),
    Status(VarId),
    Value(VarId),
    /// A variable as the enclosing flow's look-ahead has it.
    Ahead(VarId),
    Not(ExprId),
    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    Unary(Unary, ExprId),
    Exact(Arithmetic, ExprId, ExprId),
    Real(Arithmetic, ExprId, ExprId),
    CompareExact(Comparison, ExprId, ExprId),
    CompareReal(Comparison, ExprId, ExprId),
}

/// A model's expressions. Types and places are kept apart from what the machine walks.
#[derive(Debug, Default)]
pub struct Exprs {
    pub(crate) nodes: Vec<Expr>,
    facts: Vec<(Type, Span)>,
}

impl Exprs {
    pub(crate) fn add(&mut self, expr: Expr, ty: Type, span: Span) -> ExprId {
        self.nodes.push(expr);
        self.facts.push((ty, span));
        ExprId(self.nodes.len() as u32 - 1)
    }

    pub(crate) fn get(&self, id: ExprId) -> Expr {
        self.nodes[id.0 as usize]
    }

    pub(crate) fn ty(&self, id: ExprId) -> Type {
        self.facts[id.0 as usize].0
    }

    pub(crate) fn span(&self, id: ExprId) -> Span {
        self.facts[id.0 as usize].1
    }

    /// `root` and everything inside it.
    pub(crate) fn walk(&self, root: ExprId) -> impl Iterator<Item = ExprId> {
        let mut open = vec![root];
        std::iter::from_fn(move || {
            let id = open.pop()?;
            match self.get(id) {
                Expr::Const(_) | Expr::Status(_) | Expr::Value(_) | Expr::Ahead(_) => {}
                Expr::Not(a) | Expr::Unary(_, a) => open.push(a),
                Expr::And(a, b)
                | Expr::Or(a, b)
                | Expr::Exact(_, a, b)
                | Expr::Real(_, a, b)
                | Expr::CompareExact(_, a, b)
                | Expr::CompareReal(_, a, b) => open.extend([b, a]),
            }
            Some(id)
        })
    }

    pub(crate) fn constant(&self, id: ExprId) -> Option<Word> {
        if let Expr::Const(word) = self.get(id) { Some(word) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}

impl Arithmetic {
    #[inline]
    pub(crate) fn exact(self, Word(a): Word, Word(b): Word) -> Checked<Word> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Min => Ok(a.min(b)),
            Self::Max => Ok(a.max(b)),
        }
        .map(Word)
    }

    #[inline]
    pub(crate) fn real(self, a: Word, b: Word) -> Checked<Word> {
        if self == Self::Divide && b.real() == 0.0 {
            return Err(ArithmeticError::DivisionByZero);
        }
        finite(self.unchecked_real(a.real(), b.real()))
    }

    /// Not finite wherever [`Self::real`] fails.
    #[inline]
    pub(crate) fn unchecked_real(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }

    #[inline]
    pub(crate) fn apply(self, ty: Type, a: Word, b: Word) -> Checked<Word> {
        if ty == Type::Real { self.real(a, b) } else { self.exact(a, b) }
    }
}

/// Also turns -0 into 0, so that equal reals are equal words.
#[inline]
fn finite(real: f64) -> Checked<Word> {
    if real.is_finite() { Ok(Word::from_real(real + 0.0)) } else { Err(ArithmeticError::Overflow) }
}

/// A bit each for less, equal and greater, so that the machine needs no branch to test one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less = 0b001,
    LessOrEqual = 0b011,
    Greater = 0b100,
    GreaterOrEqual = 0b110,
    Equal = 0b010,
    NotEqual = 0b101,
}

impl Comparison {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        }
    }

    /// Exact for reals too, since none is ever NaN.
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
        }
    }

    /// The same test with its sides swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }

    #[inline]
    pub(crate) fn holds(self, ordering: Ordering) -> bool {
        self as u8 >> (ordering as i8 + 1) & 1 == 1
    }

    #[inline]
    pub(crate) fn exact(self, a: Word, b: Word) -> bool {
        self.holds(a.0.cmp(&b.0))
    }

    #[inline]
    pub(crate) fn real(self, a: Word, b: Word) -> bool {
        self.holds(a.real().partial_cmp(&b.real()).unwrap_or(Ordering::Equal))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    NegateExact,
    NegateReal,
    AbsExact,
    AbsReal,
    FloorExact,
    FloorReal,
    RoundExact,
    RoundReal,
    ToReal,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
}

impl Unary {
    // libm gives the same bits on every host, which the system's library does not promise.
    pub(crate) fn apply(self, word: Word) -> Checked<Word> {
        let (exact, real) = (word.0, word.real());
        match self {
            Self::AbsExact if exact >= Ratio::ZERO => Ok(word),
            Self::NegateExact | Self::AbsExact => exact.checked_neg().map(Word),
            Self::NegateReal => finite(-real),
            Self::AbsReal => finite(real.abs()),
            Self::FloorExact => Ok(Word(Ratio::whole(exact.floor()))),
            Self::RoundExact => Ok(Word(Ratio::whole(exact.round()))),
            Self::FloorReal => whole(real.floor()),
            Self::RoundReal => whole(real.round()),
            Self::ToReal => finite(exact.to_f64()),
            Self::Sqrt if real < 0.0 => Err(ArithmeticError::NotANumber),
            Self::Ln if real <= 0.0 => Err(ArithmeticError::NotANumber),
            Self::Sqrt => finite(real.sqrt()),
            Self::Ln => finite(libm::log(real)),
            Self::Exp => finite(libm::exp(real)),
            Self::Sin => finite(libm::sin(real)),
            Self::Cos => finite(libm::cos(real)),
        }
    }
}

fn whole(real: f64) -> Checked<Word> {
    let fits = (i64::MIN as f64..-(i64::MIN as f64)).contains(&real);
    if fits { Ok(Word(Ratio::whole(real as i64))) } else { Err(ArithmeticError::Overflow) }
}
