use std::cmp::Ordering;
use std::fmt;

use num_integer::Integer;

use super::{ArithmeticError, Checked};

/// A reduced fraction with a positive denominator.
///
/// An operation overflows only if its reduced result does not fit. `num-rational` also fails on
/// intermediate values, which is a rule that generated code could not be held to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio {
    pub(super) numerator: i64,
    pub(super) denominator: i64,
}

impl Ratio {
    pub const ZERO: Self = Self::whole(0);
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(numerator: i64) -> Self {
        Self { numerator, denominator: 1 }
    }

    /// From the parts of another.
    pub(crate) fn reduced(numerator: i64, denominator: i64) -> Self {
        Self { numerator, denominator }
    }

    pub fn new(numerator: i128, denominator: i128) -> Checked<Self> {
        if denominator == 0 {
            return Err(ArithmeticError::DivisionByZero);
        }
        let divisor = numerator.gcd(&denominator) * denominator.signum();
        Self::narrow(numerator / divisor, denominator / divisor)
    }

    fn narrow(numerator: i128, denominator: i128) -> Checked<Self> {
        let denominator = i64::try_from(denominator).map_err(|_| ArithmeticError::DenominatorOverflow)?;
        // A modest value with a huge denominator runs out of numerator first.
        let too_fine = denominator > i64::from(i32::MAX);
        let overflow = if too_fine { ArithmeticError::DenominatorOverflow } else { ArithmeticError::Overflow };
        Ok(Self { numerator: i64::try_from(numerator).map_err(|_| overflow)?, denominator })
    }

    pub fn numerator(self) -> i64 {
        self.numerator
    }

    pub fn denominator(self) -> i64 {
        self.denominator
    }

    #[inline]
    pub fn is_whole(self) -> bool {
        self.denominator == 1
    }

    #[inline]
    pub fn checked_add(self, other: Self) -> Checked<Self> {
        if self.is_whole() && other.is_whole() {
            return self.numerator.checked_add(other.numerator).map(Self::whole).ok_or(ArithmeticError::Overflow);
        }
        self.add_finer(other).map_or_else(|| self.add_fraction(other.numerator.into(), other.denominator), Ok)
    }

    /// The usual sum of a flow, in 32 bits: a value that is a whole number of the step's own unit.
    #[inline]
    fn add_finer(self, step: Self) -> Option<Self> {
        let (own, unit) = (u32::try_from(self.denominator).ok()?, u32::try_from(step.denominator).ok()?);
        let scale = unit.checked_div(own).filter(|scale| scale * own == unit)?;
        let sum = self.numerator.checked_mul(scale.into())?.checked_add(step.numerator)?;
        let size = u32::try_from(sum.unsigned_abs()).ok()?;
        let (mut common, mut rest) = (unit, size.checked_rem(unit)?);
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        Some(Self { numerator: i64::from(size / common) * sum.signum(), denominator: (unit / common).into() })
    }

    #[inline]
    pub fn checked_sub(self, other: Self) -> Checked<Self> {
        if self.is_whole() && other.is_whole() {
            return self.numerator.checked_sub(other.numerator).map(Self::whole).ok_or(ArithmeticError::Overflow);
        }
        self.add_fraction(-i128::from(other.numerator), other.denominator)
    }

    // Only a factor that the denominators share can divide the sum, so no 128-bit gcd is needed.
    fn add_fraction(self, numerator: i128, denominator: i64) -> Checked<Self> {
        let shared = gcd(self.denominator, denominator);
        let own_part = i128::from(self.denominator / shared);
        let sum = i128::from(self.numerator) * i128::from(denominator / shared) + numerator * own_part;
        if let Ok(small) = i64::try_from(sum) {
            let common = gcd(small, shared);
            return Self::narrow((small / common).into(), own_part * i128::from(denominator / common));
        }
        let common = gcd((sum % i128::from(shared)) as i64, shared);
        Self::narrow(sum / i128::from(common), own_part * i128::from(denominator / common))
    }

    #[inline]
    pub fn checked_mul(self, other: Self) -> Checked<Self> {
        if self.is_whole() && other.is_whole() {
            return self.numerator.checked_mul(other.numerator).map(Self::whole).ok_or(ArithmeticError::Overflow);
        }
        let (left, right) = (gcd(self.numerator, other.denominator), gcd(other.numerator, self.denominator));
        Self::narrow(
            i128::from(self.numerator / left) * i128::from(other.numerator / right),
            i128::from(self.denominator / right) * i128::from(other.denominator / left),
        )
    }

    pub fn checked_div(self, other: Self) -> Checked<Self> {
        Self::new(
            i128::from(self.numerator) * i128::from(other.denominator),
            i128::from(self.denominator) * i128::from(other.numerator),
        )
    }

    pub fn checked_neg(self) -> Checked<Self> {
        Self::narrow(-i128::from(self.numerator), self.denominator.into())
    }

    pub fn floor(self) -> i64 {
        self.numerator.div_euclid(self.denominator)
    }

    /// The nearest whole number. A half goes away from zero.
    pub fn round(self) -> i64 {
        let (quotient, remainder) = self.numerator.div_rem(&self.denominator);
        quotient + if remainder.unsigned_abs() * 2 >= self.denominator as u64 { remainder.signum() } else { 0 }
    }

    pub fn to_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    /// Reads `12`, `-0.25` or `1e-3` exactly. `None` if it is no such number, or does not fit.
    pub fn parse_decimal(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let unsigned = whole.strip_prefix(['-', '+']).unwrap_or(whole);
        let digits = format!("{unsigned}{fraction}");
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let magnitude: i128 = format!("0{unsigned}{fraction}").parse().ok()?;
        let number = if whole.starts_with('-') { -magnitude } else { magnitude };
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
        let scale = 10_i128.checked_pow(exponent.unsigned_abs())?;
        if exponent < 0 { Self::new(number, scale) } else { Self::new(number.checked_mul(scale)?, 1) }.ok()
    }
}

/// The greatest common divisor of any number and a positive one.
#[inline]
fn gcd(any: i64, positive: i64) -> i64 {
    any.unsigned_abs().gcd(&(positive as u64)) as i64
}

impl Ord for Ratio {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.denominator == other.denominator {
            return self.numerator.cmp(&other.numerator);
        }
        let cross = |a: &Self, b: &Self| i128::from(a.numerator) * i128::from(b.denominator);
        cross(self, other).cmp(&cross(other, self))
    }
}

impl PartialOrd for Ratio {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_whole() {
            write!(f, "{}", self.numerator)
        } else {
            write!(f, "{}/{}", self.numerator, self.denominator)
        }
    }
}
