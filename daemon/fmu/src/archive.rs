//! Unpacks a zip archive that nobody has vouched for.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use crate::error::{EXPORT_AGAIN, Error};

const MOST_BYTES: u64 = 2 << 30;
const MOST_ENTRIES: usize = 100_000;
/// Removing the folder takes a file descriptor for each level.
const MOST_LEVELS: usize = 100;
const SLIM_DOWN: &str = "export the FMU without the resources and platforms that it does not need";
const DISTRUST: &str = "do not use this FMU: a sound one holds only plain files and folders, all inside itself";
pub const CHECK_TEMPORARY_FOLDER: &str = "set TMPDIR to a folder that can be written to and has room";

pub fn unpack(archive: impl Read + Seek, folder: &Path) -> Result<(), Error> {
    let mut archive = ZipArchive::new(BufReader::new(archive)).map_err(|_| {
        Error::new("the file is not a zip archive", "give the .fmu file as it was exported, and check that it is whole")
    })?;
    if archive.len() > MOST_ENTRIES {
        let message = format!("the archive has {} entries, and the limit is {MOST_ENTRIES}", archive.len());
        return Err(Error::new(message, SLIM_DOWN));
    }
    // This only saves filling the disk first. Declared sizes can lie, so `copy` counts too.
    if archive.decompressed_size().is_some_and(|declared| declared > MOST_BYTES.into()) {
        return Err(too_large());
    }
    let mut bytes_left = MOST_BYTES;
    for index in 0..archive.len() {
        let name = match archive.name_for_index(index) {
            Some(Ok(name)) => name.into_owned(),
            _ => return Err(Error::new(format!("entry {} has no readable name", index + 1), EXPORT_AGAIN)),
        };
        let path = folder.join(path_inside(&name)?);
        let mut entry = archive.by_index(index).map_err(|error| unreadable(&name, error))?;
        if entry.is_symlink() {
            return Err(Error::new(format!("the entry {} is a symbolic link", quoted(&name)), DISTRUST));
        }
        if name.ends_with(['/', '\\']) {
            fs::create_dir_all(&path).map_err(|error| unwritable(&name, error))?;
        } else {
            let mut file = create(&path).map_err(|error| unwritable(&name, error))?;
            copy(&name, &mut entry, &mut file, &mut bytes_left)?;
        }
    }
    Ok(())
}

/// Tools on Windows write backslashes, so both separators count.
fn path_inside(name: &str) -> Result<PathBuf, Error> {
    let parts = || name.split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    let has_drive = matches!(name.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if name.starts_with(['/', '\\']) || has_drive || parts().any(|part| part == "..") {
        return Err(Error::new(format!("the entry {} points outside the FMU's folder", quoted(name)), DISTRUST));
    }
    if parts().count() > MOST_LEVELS {
        return Err(Error::new(format!("the entry {} is over {MOST_LEVELS} folders deep", quoted(name)), EXPORT_AGAIN));
    }
    Ok(parts().collect())
}

fn create(path: &Path) -> io::Result<File> {
    if let Some(parent) = path.parent() {
        fs::create_dir_all(parent)?;
    }
    // Some FMUs run programs of their own, and not every archive records which files those are.
    File::options().write(true).create_new(true).mode(0o700).open(path)
}

fn copy(name: &str, entry: &mut impl Read, file: &mut impl Write, bytes_left: &mut u64) -> Result<(), Error> {
    let mut buffer = [0; 32 << 10];
    loop {
        let len = entry.read(&mut buffer).map_err(|error| unreadable(name, error))?;
        if len == 0 {
            return Ok(());
        }
        *bytes_left = bytes_left.checked_sub(len as u64).ok_or_else(too_large)?;
        file.write_all(&buffer[..len]).map_err(|error| unwritable(name, error))?;
    }
}

/// Escapes what could upset a terminal, but leaves backslashes single.
fn quoted(name: &str) -> String {
    format!("{name:?}").replace(r"\\", r"\")
}

fn too_large() -> Error {
    Error::new(format!("the archive unpacks to more than {} GiB", MOST_BYTES >> 30), SLIM_DOWN)
}

fn unreadable(name: &str, error: impl Display) -> Error {
    Error::new(
        format!("the entry {} cannot be read: {error}", quoted(name)),
        "copy or export the FMU again: its entries must be whole, unencrypted, and stored or deflated",
    )
}

fn unwritable(name: &str, error: io::Error) -> Error {
    use io::ErrorKind::{AlreadyExists, InvalidFilename, InvalidInput, IsADirectory, NotADirectory};
    let name = quoted(name);
    match error.kind() {
        AlreadyExists | IsADirectory | NotADirectory => {
            Error::new(format!("the entry {name} clashes with another entry"), EXPORT_AGAIN)
        }
        InvalidFilename | InvalidInput => Error::new(format!("the entry {name} has an impossible name"), EXPORT_AGAIN),
        _ => Error::new(format!("the entry {name} cannot be unpacked: {error}"), CHECK_TEMPORARY_FOLDER),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn real_bytes_count_across_entries() {
        let mut bytes_left = MOST_BYTES;
        let mut copy_zeros = |len| copy("zeros", &mut io::repeat(0).take(len), &mut io::sink(), &mut bytes_left);
        assert_eq!(copy_zeros(1 << 30), Ok(()));
        assert_eq!(copy_zeros(1 << 30), Ok(()));
        assert_eq!(copy_zeros(1).unwrap_err().message, "the archive unpacks to more than 2 GiB");
    }
}
