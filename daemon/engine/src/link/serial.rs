//! Serial ports, opened through tokio-serial and then driven by their descriptor.

use std::fs;
use std::io::ErrorKind;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use super::LinkSettings;
use crate::Problem;
use crate::os::tty;

const DEFAULT_BAUD: u32 = 115_200;

/// The rate that limits this port. A pty or a USB CDC port has none, unless one was given.
pub fn effective_baud(path: &Path, given: Option<u32>) -> Option<u32> {
    let device = fs::canonicalize(path).ok();
    let has_uart = device
        .is_some_and(|device| !device.starts_with("/dev/pts") && !device.to_string_lossy().starts_with("/dev/ttyACM"));
    given.or(has_uart.then_some(DEFAULT_BAUD))
}

pub fn open(path: &Path, settings: &LinkSettings) -> Result<OwnedFd, Problem> {
    let shown = path.display();
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Problem::new(
                format!("there is no serial port {shown}"),
                "check that the board is plugged in; its port is listed in /dev/serial/by-id",
            ));
        }
        Ok(metadata) if !metadata.file_type().is_char_device() => {
            return Err(Problem::new(format!("{shown} is not a serial port"), "name a device, such as /dev/ttyACM0"));
        }
        _ => {}
    }
    let builder = tokio_serial::new(path.to_string_lossy(), settings.baud.unwrap_or(DEFAULT_BAUD));
    let port = builder.open_native().map_err(|error| {
        let help = match error.kind() {
            tokio_serial::ErrorKind::Io(ErrorKind::PermissionDenied) => {
                "add yourself to the group that owns it, and log in again"
            }
            tokio_serial::ErrorKind::NoDevice => "close the program that is using it",
            _ => "check that it is a serial port, and supports this baud rate",
        };
        Problem::new(format!("cannot open {shown}: {error}"), help)
    })?;
    Ok(tty::into_descriptor(port))
}
