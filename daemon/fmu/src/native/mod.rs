//! Everything that touches the FMU's native code.
//!
//! All of it rests on one assumption that cannot be checked: the library implements the version of FMI that its
//! description names.

#[allow(unsafe_code)]
mod callbacks;
#[allow(unsafe_code)]
mod component;
#[allow(unsafe_code)]
mod fmi2;
#[allow(unsafe_code)]
mod fmi3;
#[allow(unsafe_code)]
mod library;

pub use component::Component;
