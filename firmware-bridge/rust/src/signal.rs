/// A signal's type. A `cont` is a [`Kind::Ratio`] that is never present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A status and no value.
    Pure = 0,
    /// True or false.
    Boolean = 1,
    /// A 64-bit integer.
    Int = 2,
    /// An exact fraction.
    Ratio = 3,
    /// An IEEE double.
    Real = 4,
}

/// A signal's value, which persists from tick to tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// A pure signal has none.
    Pure,
    /// True or false.
    Boolean(bool),
    /// A 64-bit integer.
    Int(i64),
    /// A numerator and a positive denominator.
    Ratio(i64, i64),
    /// An IEEE double.
    Real(f64),
}

impl Value {
    /// The value that a signal of this type starts with.
    pub const fn zero(kind: Kind) -> Self {
        match kind {
            Kind::Pure => Self::Pure,
            Kind::Boolean => Self::Boolean(false),
            Kind::Int => Self::Int(0),
            Kind::Ratio => Self::Ratio(0, 1),
            Kind::Real => Self::Real(0.0),
        }
    }

    /// This value's type.
    pub const fn kind(self) -> Kind {
        match self {
            Self::Pure => Kind::Pure,
            Self::Boolean(_) => Kind::Boolean,
            Self::Int(_) => Kind::Int,
            Self::Ratio(..) => Kind::Ratio,
            Self::Real(_) => Kind::Real,
        }
    }
}

/// One signal in one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// Whether the signal was emitted.
    pub present: bool,
    /// Its value, which must keep the type that the table gives it.
    pub value: Value,
}

impl Sample {
    /// An absent signal holding zero.
    pub const fn absent(kind: Kind) -> Self {
        Self { present: false, value: Value::zero(kind) }
    }
}

impl Default for Sample {
    fn default() -> Self {
        Self::absent(Kind::Pure)
    }
}
