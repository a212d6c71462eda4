//! Serial ports, opened through tokio-serial and then driven by their descriptor.

use std::fs;
use std::io::ErrorKind;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::Duration;

use tokio_serial::SerialPort;

use super::{LinkSettings, LinkSpec};
use crate::Problem;
use crate::os::{devices, tty};

pub const DEFAULT_BAUD: u32 = 115_200;
pub const USUAL_BAUDS: [u32; 12] =
    [9600, 19_200, 38_400, 57_600, 115_200, 230_400, 250_000, 460_800, 500_000, 921_600, 1_000_000, 2_000_000];
/// USB polls each millisecond, so a round trip this far beyond the wire's time has another cause.
const SUSPICIOUS_LATENCY: Duration = Duration::from_millis(6);

/// A byte takes a start bit, eight data bits and a stop bit.
pub fn wire_time(bytes: usize, baud: u32) -> Duration {
    Duration::from_secs(10 * bytes as u64) / baud
}

fn is_pty(device: &Path) -> bool {
    device.starts_with("/dev/pts")
}

/// Whether it is there, and is no pty.
pub fn is_real(path: &Path) -> bool {
    fs::canonicalize(path).is_ok_and(|device| !is_pty(&device))
}

/// A pty or a USB CDC port has no rate, unless one was given.
pub fn effective_baud(path: &Path, given: Option<u32>) -> Option<u32> {
    let has_uart = fs::canonicalize(path)
        .is_ok_and(|device| !is_pty(&device) && !device.to_string_lossy().starts_with("/dev/ttyACM"));
    given.or(has_uart.then_some(DEFAULT_BAUD))
}

/// What to do about a serial link that adds `latency` to the time on the wire, if that is much.
pub fn latency_advice(spec: &LinkSpec, latency: Duration) -> Option<String> {
    let path = spec.port()?;
    (latency >= SUSPICIOUS_LATENCY).then(|| match fs::canonicalize(path).ok().and_then(|device| devices::latency_timer(&device)) {
        Some((file, millis @ 2..)) => format!("the adapter holds bytes back for {millis} ms; write 1 to {}, or install tickrig's udev rule", file.display()),
        _ => "either the firmware polls seldom, or an adapter holds bytes back, as FTDI's do for 16 ms; set its `latency_timer` to 1, or use native USB".into(),
    })
}

pub fn open(path: &Path, settings: &LinkSettings) -> Result<OwnedFd, Problem> {
    let shown = path.display();
    let not_a_port = || Problem::new(format!("{shown} is not a serial port"), "`tickrig ports` lists those that are");
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Problem::new(
                format!("there is no serial port {shown}"),
                "check that the board is plugged in; `tickrig ports` lists the ports",
            ));
        }
        Ok(metadata) if !metadata.file_type().is_char_device() => return Err(not_a_port()),
        _ => {}
    }
    let device = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let builder = tokio_serial::new(path.to_string_lossy(), settings.baud.unwrap_or(DEFAULT_BAUD));
    let mut port = builder.open_native().map_err(|error| match error.kind() {
        tokio_serial::ErrorKind::Io(ErrorKind::PermissionDenied) => {
            let group = devices::group_name(&device).unwrap_or_else(|| "dialout".into());
            let help = format!("it belongs to the group `{group}`; run `sudo usermod -aG {group} $USER` and log in again, or install tickrig's udev rule");
            Problem::new(format!("you may not open {shown}"), help)
        }
        tokio_serial::ErrorKind::NoDevice => {
            let holders = Some(devices::holders(&device).join(", ")).filter(|holders| !holders.is_empty());
            let help = "close that program, or a serial monitor; tickrig's udev rule keeps ModemManager away";
            Problem::new(format!("{shown} is in use by {}", holders.unwrap_or_else(|| format!("another program ({error})"))), help)
        }
        _ if error.description.contains("typewriter") => not_a_port(),
        _ => Problem::new(format!("cannot open {shown}: {error}"), "check that it is a serial port, and supports this baud rate"),
    })?;

    // A pty has no modem lines, and whatever emulates the board holds it open by design.
    if !is_pty(&device) {
        let lines = settings.dtr.map_or(Ok(()), |level| port.write_data_terminal_ready(level));
        let lines = lines.and_then(|()| settings.rts.map_or(Ok(()), |level| port.write_request_to_send(level)));
        lines.map_err(|error| {
            Problem::new(
                format!("cannot set DTR or RTS on {shown}: {error}"),
                "remove `dtr` and `rts` from the rig file",
            )
        })?;
        for holder in devices::holders(&device) {
            tracing::warn!("warning: {holder} also has {shown} open, and may take the board's replies");
        }
    }
    let descriptor = tty::into_descriptor(port);
    tty::ask_for_low_latency(&descriptor);
    Ok(descriptor)
}
