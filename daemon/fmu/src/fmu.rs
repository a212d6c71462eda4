//! An FMU that is unpacked and described, but not loaded.

use std::ffi::CString;
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::archive::{self, CHECK_TEMPORARY_FOLDER};
use crate::description::{self, Description, Interface, Version};
use crate::{Error, platform};

#[derive(Debug)]
pub struct Fmu {
    description: Description,
    pub(crate) interface: Interface,
    /// Within `folder`.
    pub(crate) library: PathBuf,
    pub(crate) folder: TempDir,
    /// A fatal failure spoils every instance of a library.
    is_spoiled: AtomicBool,
}

impl Fmu {
    /// Unpacks into a private temporary folder, which goes when the `Fmu` does. Loads no native code.
    pub fn open(path: &Path) -> Result<Arc<Self>, Error> {
        let (file, sha256) = open_and_hash(path).map_err(|error| {
            Error::new(format!("the file cannot be read: {error}"), "give the path of a readable .fmu file")
        })?;
        let folder =
            tempfile::Builder::new().prefix("tickrig-fmu-").permissions(Permissions::from_mode(0o700)).tempdir();
        let folder = folder.map_err(|error| {
            Error::new(format!("no folder can be made to unpack the FMU in: {error}"), CHECK_TEMPORARY_FOLDER)
        })?;
        archive::unpack(file, folder.path())?;
        let xml = fs::read(folder.path().join("modelDescription.xml")).map_err(|_| {
            Error::new(
                "the archive has no modelDescription.xml at its top level",
                "give an exported FMU. To zip one yourself, zip the contents of its folder, not the folder",
            )
        })?;
        let (description, interface) = description::read(&xml, sha256)?;
        let library = platform::library(folder.path(), &interface)?;
        Ok(Arc::new(Self { description, interface, library, folder, is_spoiled: AtomicBool::new(false) }))
    }

    pub fn description(&self) -> &Description {
        &self.description
    }

    /// A URI in FMI 2.0. In 3.0 a path that ends in a slash, or nothing if there are no resources.
    pub(crate) fn resource_location(&self) -> Option<CString> {
        let resources = self.folder.path().join("resources");
        let path = resources.as_os_str().as_bytes();
        let location = match self.interface.version {
            Version::Two => file_uri(path).into_bytes(),
            Version::Three if resources.is_dir() => [path, b"/"].concat(),
            Version::Three => return None,
        };
        CString::new(location).ok()
    }

    pub(crate) fn spoil(&self) {
        self.is_spoiled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_spoiled(&self) -> bool {
        self.is_spoiled.load(Ordering::Relaxed)
    }
}

fn open_and_hash(path: &Path) -> io::Result<(File, String)> {
    // Opening a pipe would wait for a writer, and a device may never end.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut file = File::open(path)?;
    let mut hasher = Sha256::new();
    let mut buffer = [0; 32 << 10];
    while let len @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..len]);
    }
    file.rewind()?;
    Ok((file, hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()))
}

fn file_uri(path: &[u8]) -> String {
    let escaped = path.iter().map(|&byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    format!("file://{}", escaped.collect::<String>())
}
