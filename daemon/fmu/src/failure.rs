//! Why a call on a running instance failed. Making one allocates nothing.

use std::fmt;

use crate::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure(pub(crate) Cause);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    Returned { function: &'static str, status: Status },
    AskedToEnd,
    ReturnedEarly,
    FatalElsewhere,
    BadStep { time: f64, step: f64 },
    NoSuchVariable(usize),
    NotSettable,
    NotScalar(Kind),
    WrongKind { variable: Kind, given: Kind },
    IntegerDoesNotFit { value: i128, width: &'static str },
    RealDoesNotFit(f64),
}

/// What an FMI function returns when it does not succeed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Status {
    Discard,
    Error,
    Fatal,
    Pending,
    Unknown(i32),
}

impl Failure {
    pub(crate) fn status(&self) -> Option<Status> {
        match self.0 {
            Cause::Returned { status, .. } => Some(status),
            _ => None,
        }
    }
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self(cause)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Cause::Returned { function, status: Status::Unknown(code) } => {
                write!(out, "{function} returned the unknown status {code}")
            }
            Cause::Returned { function, status } => write!(out, "{function} returned {status:?}"),
            Cause::AskedToEnd => write!(out, "the FMU asked to end the simulation"),
            Cause::ReturnedEarly => write!(out, "fmi3DoStep returned before the end of the step"),
            Cause::FatalElsewhere => write!(out, "another instance of the FMU failed fatally"),
            Cause::BadStep { time, step } => write!(out, "a step of {step} s from {time} s is not possible"),
            Cause::NoSuchVariable(index) => write!(out, "there is no variable with the index {index}"),
            Cause::NotSettable => write!(out, "only inputs and tunable parameters can be set while the FMU runs"),
            Cause::NotScalar(kind) => write!(out, "the variable is {kind}, not a number or a boolean"),
            Cause::WrongKind { variable, given } => write!(out, "the variable is {variable}, but the value is {given}"),
            Cause::IntegerDoesNotFit { value, width } => write!(out, "{value} does not fit in {width}"),
            Cause::RealDoesNotFit(value) => write!(out, "{value:e} does not fit in Float32"),
        }
    }
}

impl std::error::Error for Failure {}
