//! CAN with no I/O: frames and their time on the bus, the slcan line protocol, and DBC files.

pub mod dbc;
mod frame;
pub mod slcan;
mod timing;

pub use frame::{CanId, Frame, FrameKind};
pub use timing::Bitrates;
