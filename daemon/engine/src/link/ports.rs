//! The serial ports of this host.

use std::fs;
use std::path::{Path, PathBuf};

use tokio_serial::{SerialPortInfo, SerialPortType};

use crate::os::devices;
use crate::{Problem, printable};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PortInfo {
    pub device: PathBuf,
    /// A name that survives unplugging.
    pub stable_path: Option<PathBuf>,
    /// Vendor and product.
    pub usb_id: Option<(u16, u16)>,
    pub description: String,
    pub serial_number: Option<String>,
}

/// USB ports come first.
pub fn list_ports() -> Result<Vec<PortInfo>, Problem> {
    // The library panics without this folder.
    let ports = fs::read_dir("/sys/class/tty").map_err(Into::into).and_then(|_| tokio_serial::available_ports());
    let ports = ports.map_err(|error| {
        Problem::new(format!("cannot list the serial ports: {error}"), "check that /sys is mounted")
    })?;
    Ok(describe(ports, Path::new("/dev/serial")))
}

fn describe(ports: Vec<SerialPortInfo>, links: &Path) -> Vec<PortInfo> {
    let describe = |port: SerialPortInfo| {
        let usb = if let SerialPortType::UsbPort(usb) = port.port_type { Some(usb) } else { None };
        let serial_number =
            usb.as_ref().and_then(|usb| usb.serial_number.as_ref()).map(|number| printable(number.as_bytes()));
        let words: Vec<_> = usb
            .iter()
            .flat_map(|usb| [&usb.manufacturer, &usb.product])
            .flatten()
            .map(|word| printable(word.as_bytes()))
            .collect();
        // Adapters with no serial number share one id, so only their socket tells them apart.
        let folders = if serial_number.is_some() { ["by-id", "by-path"] } else { ["by-path", "by-id"] };
        let device = PathBuf::from(port.port_name);
        let leads_here = |link: &PathBuf| fs::canonicalize(link).is_ok_and(|target| target == device);
        let stable_path =
            folders.iter().find_map(|folder| devices::entries(links.join(folder)).filter(leads_here).min());
        PortInfo {
            device,
            stable_path,
            usb_id: usb.map(|usb| (usb.vid, usb.pid)),
            description: words.join(" "),
            serial_number,
        }
    };
    let mut ports: Vec<_> = ports.into_iter().map(describe).collect();
    ports.sort_by_key(|port| (port.usb_id.is_none(), port.device.clone()));
    ports
}

#[cfg(test)]
mod tests {
    use tokio_serial::UsbPortInfo;

    use super::*;

    #[test]
    fn a_port_has_its_usb_identity_and_the_stable_path_that_suits_it() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path().canonicalize().unwrap();
        let port = |name: &str, usb: Option<Option<&str>>| {
            fs::write(root.join(name), "").unwrap();
            for folder in ["by-id", "by-path"].into_iter().filter(|_| usb.is_some()) {
                fs::create_dir_all(root.join(folder)).unwrap();
                std::os::unix::fs::symlink(format!("../{name}"), root.join(folder).join(format!("to-{name}"))).unwrap();
            }
            let usb = usb.map(|number| UsbPortInfo {
                vid: 0x2341,
                pid: 0x43,
                serial_number: number.map(Into::into),
                manufacturer: Some("Maker\x1b".into()),
                product: Some("Board".into()),
            });
            SerialPortInfo {
                port_name: root.join(name).display().to_string(),
                port_type: usb.map_or(SerialPortType::Unknown, SerialPortType::UsbPort),
            }
        };
        let ports =
            describe(vec![port("ttyS0", None), port("ttyUSB0", Some(None)), port("ttyACM0", Some(Some("85")))], &root);
        let stable: Vec<_> = ports.iter().map(|port| port.stable_path.clone()).collect();
        assert_eq!(stable, [Some(root.join("by-id/to-ttyACM0")), Some(root.join("by-path/to-ttyUSB0")), None]);
        assert_eq!(
            (ports[0].usb_id, ports[0].description.as_str(), ports[0].serial_number.as_deref()),
            (Some((0x2341, 0x43)), "Maker\u{fffd} Board", Some("85"))
        );
    }
}
