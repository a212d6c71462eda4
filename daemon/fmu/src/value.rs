//! Values, and their form in the memory that is handed to an FMU.

use crate::Kind;
use crate::failure::{Cause, Failure};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Real(f64),
    Integer(i64),
    Boolean(bool),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    Scalar(Scalar),
    Text(String),
}

impl Scalar {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Real(_) => Kind::Real,
            Self::Integer(_) => Kind::Integer,
            Self::Boolean(_) => Kind::Boolean,
        }
    }
}

/// The C type of a scalar variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Float32,
    Float64,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Bool,
    /// FMI 2.0 keeps a boolean in an `int`.
    IntAsBool,
}

/// Room for one value of any `Storage`, at the front.
#[derive(Default)]
#[repr(C, align(8))]
pub(crate) struct Slot([u8; 8]);

impl Slot {
    fn holding<const LEN: usize>(bytes: [u8; LEN]) -> Self {
        let mut slot = Self::default();
        slot.0[..LEN].copy_from_slice(&bytes);
        slot
    }

    fn front<const LEN: usize>(&self) -> [u8; LEN] {
        std::array::from_fn(|index| self.0[index])
    }
}

fn narrow<Narrow: TryFrom<i128>>(value: impl Into<i128>, width: &'static str) -> Result<Narrow, Failure> {
    let value = value.into();
    Narrow::try_from(value).map_err(|_| Cause::IntegerDoesNotFit { value, width }.into())
}

impl Storage {
    pub const COUNT: usize = Self::IntAsBool as usize + 1;

    pub fn kind(self) -> Kind {
        match self {
            Self::Float32 | Self::Float64 => Kind::Real,
            Self::Bool | Self::IntAsBool => Kind::Boolean,
            _ => Kind::Integer,
        }
    }

    pub fn write(self, scalar: Scalar) -> Result<Slot, Failure> {
        use Scalar::{Boolean, Integer, Real};
        Ok(match (self, scalar) {
            (Self::Float32, Real(value)) if value.is_finite() && (value as f32).is_infinite() => {
                return Err(Cause::RealDoesNotFit(value).into());
            }
            (Self::Float32, Real(value)) => Slot::holding((value as f32).to_ne_bytes()),
            (Self::Float64, Real(value)) => Slot::holding(value.to_ne_bytes()),
            (Self::Int8, Integer(value)) => Slot::holding(narrow::<i8>(value, "Int8")?.to_ne_bytes()),
            (Self::UInt8, Integer(value)) => Slot::holding(narrow::<u8>(value, "UInt8")?.to_ne_bytes()),
            (Self::Int16, Integer(value)) => Slot::holding(narrow::<i16>(value, "Int16")?.to_ne_bytes()),
            (Self::UInt16, Integer(value)) => Slot::holding(narrow::<u16>(value, "UInt16")?.to_ne_bytes()),
            (Self::Int32, Integer(value)) => Slot::holding(narrow::<i32>(value, "Int32")?.to_ne_bytes()),
            (Self::UInt32, Integer(value)) => Slot::holding(narrow::<u32>(value, "UInt32")?.to_ne_bytes()),
            (Self::Int64, Integer(value)) => Slot::holding(value.to_ne_bytes()),
            (Self::UInt64, Integer(value)) => Slot::holding(narrow::<u64>(value, "UInt64")?.to_ne_bytes()),
            (Self::Bool, Boolean(value)) => Slot::holding([u8::from(value)]),
            (Self::IntAsBool, Boolean(value)) => Slot::holding(i32::from(value).to_ne_bytes()),
            _ => return Err(Cause::WrongKind { variable: self.kind(), given: scalar.kind() }.into()),
        })
    }

    pub fn read(self, slot: &Slot) -> Result<Scalar, Failure> {
        use Scalar::{Boolean, Integer, Real};
        Ok(match self {
            Self::Float32 => Real(f32::from_ne_bytes(slot.front()).into()),
            Self::Float64 => Real(f64::from_ne_bytes(slot.front())),
            Self::Int8 => Integer(i8::from_ne_bytes(slot.front()).into()),
            Self::UInt8 => Integer(u8::from_ne_bytes(slot.front()).into()),
            Self::Int16 => Integer(i16::from_ne_bytes(slot.front()).into()),
            Self::UInt16 => Integer(u16::from_ne_bytes(slot.front()).into()),
            Self::Int32 => Integer(i32::from_ne_bytes(slot.front()).into()),
            Self::UInt32 => Integer(u32::from_ne_bytes(slot.front()).into()),
            Self::Int64 => Integer(i64::from_ne_bytes(slot.front())),
            Self::UInt64 => Integer(narrow(u64::from_ne_bytes(slot.front()), "Int64")?),
            Self::Bool => Boolean(slot.front() != [0]),
            Self::IntAsBool => Boolean(i32::from_ne_bytes(slot.front()) != 0),
        })
    }
}
