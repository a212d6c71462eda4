//! Between typed signals and the bridge's samples. Written by tickrig gen. Do not edit.

use tickrig_bridge::{Sample, Value};

use super::exact::{Fraction, fraction};

/// A signal in one tick. The value of a pure signal is `()`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Signal<T> {
    pub present: bool,
    pub value: T,
}

pub trait Carried: Copy + Default {
    fn from_value(value: Value) -> Option<Self>;
    fn to_value(self) -> Value;
}

macro_rules! carried {
    ($type:ty, $variant:pat => $typed:expr, $own:pat => $value:expr) => {
        impl Carried for $type {
            fn from_value(value: Value) -> Option<Self> {
                if let $variant = value { Some($typed) } else { None }
            }

            fn to_value(self) -> Value {
                let $own = self;
                $value
            }
        }
    };
}

carried!((), Value::Pure => (), () => Value::Pure);
carried!(bool, Value::Boolean(on) => on, on => Value::Boolean(on));
carried!(i64, Value::Int(number) => number, number => Value::Int(number));
carried!(Fraction, Value::Ratio(num, den) => fraction(num, den), Fraction { num, den } => Value::Ratio(num, den));
carried!(f64, Value::Real(real) => real, real => Value::Real(real));

impl<T: Carried> Signal<T> {
    pub fn from_sample(sample: Sample) -> Self {
        Self { present: sample.present, value: T::from_value(sample.value).unwrap_or_default() }
    }

    pub fn to_sample(self) -> Sample {
        Sample { present: self.present, value: self.value.to_value() }
    }
}
