use tickrig_engine::link::can::{InterfaceInfo, list_interfaces};
use tickrig_engine::link::{PortInfo, list_ports};

use crate::output::{PASS, Status, print, tell};

pub fn run() -> Status {
    let (ports, interfaces) = (list_ports()?, list_interfaces());
    if interfaces.is_empty() && ports.iter().all(|port| port.usb_id.is_none()) {
        tell("No USB serial port or CAN interface was found. Check the cable, since some only carry power.");
    }
    print(interfaces.iter().map(describe_interface).chain(ports.iter().map(describe)).collect::<String>())
        .map(|()| PASS)
}

fn describe_interface(InterfaceInfo { name, is_up, has_fd, bitrates }: &InterfaceInfo) -> String {
    let rates = bitrates.map_or("no bit rate".into(), |rates| match rates.data {
        data if data != rates.nominal => format!("{} bit/s, data {data} bit/s", rates.nominal),
        _ => format!("{} bit/s", rates.nominal),
    });
    let (kind, state) = (if *has_fd { "CAN FD" } else { "CAN" }, if *is_up { "up" } else { "down" });
    format!("{name}  {kind}, {state}, {rates}\n  --link can:{name}\n")
}

fn describe(port: &PortInfo) -> String {
    let usb = port
        .usb_id
        .map_or("not USB".into(), |(vendor, product)| format!("USB {vendor:04x}:{product:04x} {}", port.description));
    let number = port.serial_number.as_ref().map_or(String::new(), |number| format!(", serial number {number}"));
    let link = port.stable_path.as_ref().unwrap_or(&port.device).display();
    // An slcan adapter is a serial port like any other, so only its name can give it away.
    let words = port.description.to_ascii_lowercase();
    let kind = if ["canable", "cantact", "slcan", "canusb", "usbtin"].iter().any(|it| words.contains(it)) {
        "slcan"
    } else {
        "serial"
    };
    format!("{}  {}{number}\n  --link {kind}:{link}\n", port.device.display(), usb.trim_end())
}
