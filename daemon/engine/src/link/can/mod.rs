//! CAN links. A thread owns each bus, and gives every board on it a byte stream like any other link's.

mod adapter;
mod bus;
mod device;
mod load;
mod settings;
mod socket;
#[cfg(test)]
mod tests;
mod worker;

use std::sync::Arc;
use std::time::Duration;

pub use self::adapter::EmulatedAdapter;
pub(crate) use self::bus::{Bus, Sighted, Tap, Wire};
pub use self::device::{Device, Trouble};
pub use self::load::TickLoad;
pub use self::settings::{CanOptions, CanSettings};
pub use self::socket::{InterfaceInfo, Socket, list_interfaces};
use super::{Link, LinkSettings, LinkSpec, cannot_open, retry, serial};
use crate::Problem;

/// What a link has of its bus.
#[derive(Debug)]
pub(crate) struct CanEnd {
    pub bus: Arc<Bus>,
    /// Only the first link of a bus has it.
    pub tap: Option<Tap>,
    /// For a controller that has no bridge.
    pub wire: Option<Wire>,
}

/// Opens the one bus that all of `boards` are on, and gives a link to each.
pub(super) fn open(boards: &[&LinkSettings], patience: Duration) -> Result<Vec<Link>, Problem> {
    let first = boards[0];
    let spec = &first.spec;
    boards.iter().flat_map(|board| &board.commands).try_for_each(|command| command.run(spec))?;
    // An adapter that is part of a board needs a moment after a reset.
    let patience = if boards.iter().all(|board| board.commands.is_empty()) { Duration::ZERO } else { patience };
    let device: Box<dyn Device> = match spec {
        LinkSpec::Slcan(path) => {
            let setup = adapter::setup_commands(&first.can)?;
            let port = retry(patience, |_| serial::open(path, first))?;
            Box::new(adapter::Adapter::new(port, setup).map_err(|error| cannot_open(spec, error))?)
        }
        LinkSpec::Can(name) => Box::new(Socket::open(name, first.can.is_fd)?.for_host(name)),
        _ => unreachable!("only CAN links come here"),
    };
    bus::start(device, boards).map_err(|error| cannot_open(spec, error))
}
