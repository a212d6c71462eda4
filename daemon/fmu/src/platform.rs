//! Finds the library for this machine in an unpacked FMU.

use std::env::consts::ARCH;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::description::{Interface, Version};
use crate::error::{EXPORT_AGAIN, Error};

/// By the `e_machine` of an ELF header.
const MACHINES: [(u16, &str); 5] = [(3, "x86"), (40, "arm"), (62, "x86_64"), (183, "aarch64"), (243, "riscv64")];

/// The library's path within `folder`.
pub fn library(folder: &Path, interface: &Interface) -> Result<PathBuf, Error> {
    let tuple = format!("{}-linux", if ARCH == "arm" { "aarch32" } else { ARCH });
    let ours = match interface.version {
        // The names of FMI 2.0 give only the word size, so some tools use those of 3.0 for it.
        Version::Two => vec![format!("linux{}", usize::BITS), tuple],
        Version::Three => vec![tuple],
    };
    let path_for = |platform| PathBuf::from(format!("binaries/{platform}/{}.so", interface.identifier));
    let help =
        format!("export or compile the FMU for Linux on {ARCH}, so that it has {}", path_for(&ours[0]).display());

    let mut has_instead = None;
    for path in ours.iter().map(path_for).filter(|path| folder.join(path).is_file()) {
        match foreign_machine(&folder.join(&path)) {
            Some(machine) => has_instead = Some(format!("{} is for {machine}", path.display())),
            None => return Ok(path),
        }
    }
    let platforms = filled_folders(&folder.join("binaries"));
    let has_instead = match (has_instead, ours.iter().find(|name| platforms.contains(name))) {
        (Some(foreign), _) => foreign,
        (None, Some(platform)) => {
            let message = format!("the FMU lacks {}, which its modelIdentifier names", path_for(platform).display());
            return Err(Error::new(message, EXPORT_AGAIN));
        }
        _ if !platforms.is_empty() => format!("it has binaries for {}", platforms.join(", ").escape_debug()),
        _ if has_entries(&folder.join("sources")) => "it has sources only".to_owned(),
        _ => "it has neither binaries nor sources".to_owned(),
    };
    Err(Error::new(format!("the FMU has no binary for Linux on {ARCH}: {has_instead}"), help))
}

/// `dlopen` would say of such a library that there is no such file.
fn foreign_machine(library: &Path) -> Option<&'static str> {
    let mut header = [0; 20];
    File::open(library).ok()?.read_exact(&mut header).ok()?;
    let [0x7f, b'E', b'L', b'F', .., low, high] = header else { return None };
    let (_, machine) = MACHINES.into_iter().find(|&(code, _)| code == u16::from_le_bytes([low, high]))?;
    (machine != ARCH).then_some(machine)
}

fn filled_folders(parent: &Path) -> Vec<String> {
    let folders = fs::read_dir(parent).into_iter().flatten().flatten().filter(|entry| has_entries(&entry.path()));
    let mut names: Vec<_> = folders.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

fn has_entries(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}
