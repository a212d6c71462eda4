//! What is particular to Linux, and all `unsafe`.

pub mod devices;
pub mod scheduling;
pub mod sockets;
pub mod tty;
