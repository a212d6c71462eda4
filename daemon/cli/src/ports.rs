use tickrig_engine::link::{PortInfo, list_ports};

use crate::output::{PASS, Status, print, tell};

pub fn run() -> Status {
    let ports = list_ports()?;
    if ports.iter().all(|port| port.usb_id.is_none()) {
        tell("No USB serial port was found. Check the cable, since some only carry power.");
    }
    print(ports.iter().map(describe).collect::<String>()).map(|()| PASS)
}

fn describe(port: &PortInfo) -> String {
    let usb = port
        .usb_id
        .map_or("not USB".into(), |(vendor, product)| format!("USB {vendor:04x}:{product:04x} {}", port.description));
    let number = port.serial_number.as_ref().map_or(String::new(), |number| format!(", serial number {number}"));
    let link = port.stable_path.as_ref().unwrap_or(&port.device).display();
    format!("{}  {}{number}\n  --link serial:{link}\n", port.device.display(), usb.trim_end())
}
