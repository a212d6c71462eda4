//! Runs FMI 2.0 and 3.0 co-simulation FMUs.
//!
//! [`Fmu::open`] only reads. [`Instance::start`] runs the FMU's native code in this process, with all its rights.

mod archive;
mod description;
mod error;
mod failure;
mod fmu;
mod instance;
mod log;
mod native;
mod platform;
mod sole;
mod value;
mod variable;
mod xml;

pub use description::Description;
pub use error::Error;
pub use failure::Failure;
pub use fmu::Fmu;
pub use instance::Instance;
pub use value::{Scalar, Start};
pub use variable::{Causality, Kind, Variable};
