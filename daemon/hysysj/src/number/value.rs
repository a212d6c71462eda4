use std::fmt;

use super::Ratio;

/// Numeric types are ordered so that a value converts by itself to any later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    Boolean,
    Int,
    Ratio,
    Real,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Boolean => "boolean",
            Self::Int => "int",
            Self::Ratio => "ratio",
            Self::Real => "real",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Boolean(bool),
    Int(i64),
    Ratio(Ratio),
    Real(f64),
}

impl Value {
    pub fn ty(self) -> Type {
        match self {
            Self::Boolean(_) => Type::Boolean,
            Self::Int(_) => Type::Int,
            Self::Ratio(_) => Type::Ratio,
            Self::Real(_) => Type::Real,
        }
    }

    /// Reads `true`, `false`, `7`, `-0.25`, `1e-3` or `1/3`. A decimal that cannot be exact is real.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(on) = text.to_ascii_lowercase().parse() {
            return Some(Self::Boolean(on));
        }
        let exact = match text.split_once('/') {
            Some((over, under)) => {
                Ratio::parse_decimal(over.trim())?.checked_div(Ratio::parse_decimal(under.trim())?).ok()
            }
            None => Ratio::parse_decimal(text),
        };
        match exact {
            Some(ratio) if ratio.is_whole() => Some(Self::Int(ratio.numerator)),
            Some(ratio) => Some(Self::Ratio(ratio)),
            None => text.parse().ok().filter(|real: &f64| real.is_finite()).map(Self::Real),
        }
    }

    /// A real is read as one, since going by way of a fraction could round twice.
    pub fn parse_as(text: &str, ty: Type) -> Option<Self> {
        let real = text.trim().parse().ok().filter(|real: &f64| ty == Type::Real && real.is_finite());
        real.map(|real| Self::Real(real + 0.0)).or_else(|| Self::parse(text)?.convert(ty))
    }

    /// The same value in type `ty`, if that loses nothing or `ty` is real.
    pub fn convert(self, ty: Type) -> Option<Self> {
        match (self, ty) {
            _ if self.ty() == ty => Some(self),
            (Self::Int(number), Type::Ratio) => Some(Self::Ratio(Ratio::whole(number))),
            (Self::Int(number), Type::Real) => Some(Self::Real(number as f64)),
            (Self::Ratio(ratio), Type::Int) => ratio.is_whole().then_some(Self::Int(ratio.numerator)),
            (Self::Ratio(ratio), Type::Real) => Some(Self::Real(ratio.to_f64())),
            _ => None,
        }
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Boolean(on) => f64::from(on),
            Self::Int(number) => number as f64,
            Self::Ratio(ratio) => ratio.to_f64(),
            Self::Real(real) => real,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(on) => write!(f, "{on}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Ratio(ratio) => write!(f, "{ratio}"),
            // The shortest text that reads back the same, with an exponent at the extremes.
            Self::Real(real) => write!(f, "{real:?}"),
        }
    }
}

/// A value without its type, as the machine stores it.
///
/// A boolean is 0 or 1 and an int has denominator 1, so exact types share their arithmetic.
/// A real keeps its bits in the numerator. [`Word::ZERO`] is zero in every type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word(pub(crate) Ratio);

impl Word {
    pub const ZERO: Self = Self(Ratio::ZERO);

    #[inline]
    pub(crate) fn from_bool(on: bool) -> Self {
        Self(Ratio::whole(on.into()))
    }

    #[inline]
    pub(crate) fn from_real(real: f64) -> Self {
        Self(Ratio::whole(real.to_bits() as i64))
    }

    #[inline]
    pub(crate) fn is_true(self) -> bool {
        self.0.numerator != 0
    }

    #[inline]
    pub(crate) fn real(self) -> f64 {
        f64::from_bits(self.0.numerator as u64)
    }

    pub fn typed(self, ty: Type) -> Value {
        match ty {
            Type::Boolean => Value::Boolean(self.is_true()),
            Type::Int => Value::Int(self.0.numerator),
            Type::Ratio => Value::Ratio(self.0),
            Type::Real => Value::Real(self.real()),
        }
    }
}

impl From<Value> for Word {
    fn from(value: Value) -> Self {
        match value {
            Value::Boolean(on) => Self::from_bool(on),
            Value::Int(number) => Self(Ratio::whole(number)),
            Value::Ratio(ratio) => Self(ratio),
            Value::Real(real) => Self::from_real(real),
        }
    }
}
