//! HySysJ's arithmetic. Written by tickrig gen. Do not edit.
//!
//! A result that does not fit raises an alarm and gives zero; nothing wraps or rounds.

use core::cell::Cell;

use tickrig_bridge::Alarm;

/// Reduced, with a positive denominator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fraction {
    pub num: i64,
    pub den: i64,
}

impl Default for Fraction {
    fn default() -> Self {
        fraction(0, 1)
    }
}

pub const fn fraction(num: i64, den: i64) -> Fraction {
    Fraction { num, den }
}

fn product(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

/// Below, at or above zero, as `a` is to `b`.
pub fn fraction_compare(a: Fraction, b: Fraction) -> i8 {
    product(a.num, b.den).cmp(&product(b.num, a.den)) as i8
}

pub fn fraction_min(a: Fraction, b: Fraction) -> Fraction {
    if fraction_compare(a, b) < 0 { a } else { b }
}

pub fn fraction_max(a: Fraction, b: Fraction) -> Fraction {
    if fraction_compare(a, b) < 0 { b } else { a }
}

pub fn fraction_floor(a: Fraction) -> i64 {
    a.num.div_euclid(a.den)
}

/// A half goes away from zero.
pub fn fraction_round(a: Fraction) -> i64 {
    a.num / a.den + if (a.num % a.den).unsigned_abs() * 2 >= a.den.unsigned_abs() { a.num.signum() } else { 0 }
}

pub fn fraction_to_real(a: Fraction) -> f64 {
    a.num as f64 / a.den as f64
}

pub fn same(a: bool, b: bool) -> bool {
    a == b
}

pub fn int_min(a: i64, b: i64) -> i64 {
    a.min(b)
}

pub fn int_max(a: i64, b: i64) -> i64 {
    a.max(b)
}

pub fn real_min(a: f64, b: f64) -> f64 {
    a.min(b)
}

pub fn real_max(a: f64, b: f64) -> f64 {
    a.max(b)
}

/// Collects a tick's alarms. Each method's `line` is the model's.
#[derive(Debug, Default)]
pub struct Alarms {
    /// The first of each kind, in the order in which they came.
    raised: [Cell<Option<(Alarm, u32)>>; 6],
}

impl Alarms {
    pub fn raise(&self, alarm: Alarm, line: u32) {
        if let Some(slot) = self.raised.iter().find(|slot| slot.get().is_none_or(|(kind, _)| kind == alarm)) {
            slot.set(slot.get().or(Some((alarm, line))));
        }
    }

    pub fn raised(&self) -> impl Iterator<Item = (Alarm, u32)> {
        self.raised.iter().filter_map(Cell::get)
    }

    fn or_alarm<T: Default>(&self, result: Option<T>, alarm: Alarm, line: u32) -> T {
        result.unwrap_or_else(|| {
            self.raise(alarm, line);
            T::default()
        })
    }

    pub fn int_add(&self, a: i64, b: i64, line: u32) -> i64 {
        self.or_alarm(a.checked_add(b), Alarm::Overflow, line)
    }

    pub fn int_subtract(&self, a: i64, b: i64, line: u32) -> i64 {
        self.or_alarm(a.checked_sub(b), Alarm::Overflow, line)
    }

    pub fn int_multiply(&self, a: i64, b: i64, line: u32) -> i64 {
        self.or_alarm(a.checked_mul(b), Alarm::Overflow, line)
    }

    pub fn int_negate(&self, a: i64, line: u32) -> i64 {
        self.int_subtract(0, a, line)
    }

    pub fn int_abs(&self, a: i64, line: u32) -> i64 {
        self.or_alarm(a.checked_abs(), Alarm::Overflow, line)
    }

    fn reduced(&self, num: i128, den: i128, line: u32) -> Fraction {
        if den == 0 {
            return self.or_alarm(None, Alarm::DivisionByZero, line);
        }
        let (mut common, mut rest) = (num.abs(), den.abs());
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let narrow = |part: i128| i64::try_from(part / common * den.signum()).ok();
        self.or_alarm(narrow(num).zip(narrow(den)).map(|(num, den)| fraction(num, den)), Alarm::Overflow, line)
    }

    pub fn fraction_add(&self, a: Fraction, b: Fraction, line: u32) -> Fraction {
        self.reduced(product(a.num, b.den) + product(b.num, a.den), product(a.den, b.den), line)
    }

    pub fn fraction_subtract(&self, a: Fraction, b: Fraction, line: u32) -> Fraction {
        self.reduced(product(a.num, b.den) - product(b.num, a.den), product(a.den, b.den), line)
    }

    pub fn fraction_multiply(&self, a: Fraction, b: Fraction, line: u32) -> Fraction {
        self.reduced(product(a.num, b.num), product(a.den, b.den), line)
    }

    pub fn fraction_divide(&self, a: Fraction, b: Fraction, line: u32) -> Fraction {
        self.reduced(product(a.num, b.den), product(a.den, b.num), line)
    }

    pub fn fraction_negate(&self, a: Fraction, line: u32) -> Fraction {
        self.or_alarm(a.num.checked_neg().map(|num| fraction(num, a.den)), Alarm::Overflow, line)
    }

    pub fn fraction_abs(&self, a: Fraction, line: u32) -> Fraction {
        if a.num < 0 { self.fraction_negate(a, line) } else { a }
    }

    /// Adding zero turns -0 into 0, as the host does.
    fn finite(&self, a: f64, line: u32) -> f64 {
        self.or_alarm(a.is_finite().then_some(a + 0.0), Alarm::Overflow, line)
    }

    fn whole(&self, a: f64, line: u32) -> i64 {
        self.or_alarm((i64::MIN as f64..-(i64::MIN as f64)).contains(&a).then_some(a as i64), Alarm::Overflow, line)
    }

    pub fn real_add(&self, a: f64, b: f64, line: u32) -> f64 {
        self.finite(a + b, line)
    }

    pub fn real_subtract(&self, a: f64, b: f64, line: u32) -> f64 {
        self.finite(a - b, line)
    }

    pub fn real_multiply(&self, a: f64, b: f64, line: u32) -> f64 {
        self.finite(a * b, line)
    }

    pub fn real_divide(&self, a: f64, b: f64, line: u32) -> f64 {
        self.finite(self.or_alarm((b != 0.0).then(|| a / b), Alarm::DivisionByZero, line), line)
    }

    pub fn real_negate(&self, a: f64, line: u32) -> f64 {
        self.finite(-a, line)
    }

    pub fn real_abs(&self, a: f64, line: u32) -> f64 {
        self.finite(a.abs(), line)
    }

    pub fn real_floor(&self, a: f64, line: u32) -> i64 {
        self.whole(libm::floor(a), line)
    }

    pub fn real_round(&self, a: f64, line: u32) -> i64 {
        self.whole(libm::round(a), line)
    }

    pub fn real_sqrt(&self, a: f64, line: u32) -> f64 {
        self.or_alarm((a >= 0.0).then(|| libm::sqrt(a)), Alarm::NotANumber, line)
    }

    pub fn real_ln(&self, a: f64, line: u32) -> f64 {
        self.or_alarm((a > 0.0).then(|| libm::log(a)), Alarm::NotANumber, line)
    }

    pub fn real_exp(&self, a: f64, line: u32) -> f64 {
        self.finite(libm::exp(a), line)
    }

    pub fn real_sin(&self, a: f64, line: u32) -> f64 {
        self.finite(libm::sin(a), line)
    }

    pub fn real_cos(&self, a: f64, line: u32) -> f64 {
        self.finite(libm::cos(a), line)
    }
}
