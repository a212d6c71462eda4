//! What is particular to Linux, and all `unsafe`.

pub mod scheduling;
pub mod tty;
