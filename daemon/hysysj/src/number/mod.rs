//! Types, values and their arithmetic.

mod ratio;
mod value;

pub use ratio::Ratio;
pub use value::{Type, Value, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticError {
    /// A whole number, a numerator or a real is too large.
    Overflow,
    /// A reduced denominator is too large, which `real` would cure.
    DenominatorOverflow,
    DivisionByZero,
    /// A real function was given a value outside its domain.
    NotANumber,
}

impl ArithmeticError {
    pub fn message(self) -> &'static str {
        match self {
            Self::Overflow => "overflow: the result is too large",
            Self::DenominatorOverflow => "overflow: the exact result needs a denominator of more than 64 bits",
            Self::DivisionByZero => "division by zero",
            Self::NotANumber => "the result is not a number",
        }
    }

    pub fn help(self) -> &'static str {
        match self {
            Self::Overflow => "keep the value within bounds, or declare the variable `real` if it need not be exact",
            Self::DenominatorOverflow => {
                "a value that feeds on itself does not stay exact for long; declare the variable `real`"
            }
            Self::DivisionByZero => "test the divisor first, or give it an initial value other than 0",
            Self::NotANumber => "`sqrt` needs a value of at least 0, and `ln` one above 0",
        }
    }
}

pub(crate) type Checked<T> = Result<T, ArithmeticError>;
