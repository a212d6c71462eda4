//! What /proc, /sys and /etc know about a device.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The other processes that have `device` open, as far as this user may see.
pub fn holders(device: &Path) -> Vec<String> {
    let holder = |process: PathBuf| {
        let pid: u32 = process.file_name()?.to_str()?.parse().ok().filter(|&pid| pid != std::process::id())?;
        entries(process.join("fd"))
            .find(|descriptor| fs::read_link(descriptor).is_ok_and(|target| target == device))?;
        Some(format!("{} (pid {pid})", crate::printable(&fs::read(process.join("comm")).ok()?)))
    };
    entries("/proc").filter_map(holder).collect()
}

pub fn group_name(device: &Path) -> Option<String> {
    let id = fs::metadata(device).ok()?.gid().to_string();
    let groups = fs::read_to_string("/etc/group").ok()?;
    groups.lines().find(|line| line.split(':').nth(2) == Some(&id))?.split(':').next().map(str::to_owned)
}

/// The file that sets how long an FTDI adapter holds bytes back, and its milliseconds.
pub fn latency_timer(device: &Path) -> Option<(PathBuf, u32)> {
    let file = Path::new("/sys/bus/usb-serial/devices").join(device.file_name()?).join("latency_timer");
    let millis = fs::read_to_string(&file).ok()?.trim().parse().ok()?;
    Some((file, millis))
}
