//! Writes generated files into a folder that the user also works in.

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Component, Path};

use crc::{CRC_64_XZ, Crc};
use tickrig_engine::Problem;
use tickrig_hysysj::generate::File;

use crate::output::cannot_write;

/// A line for each file that was written: the checksum of its text, and its path.
const LEDGER: &str = ".tickrig-gen";

/// Blind to carriage returns, which a checkout on Windows may add.
fn checksum(bytes: &[u8]) -> String {
    let crc = Crc::<u64>::new(&CRC_64_XZ);
    let mut digest = crc.digest();
    bytes.split(|&byte| byte == b'\r').for_each(|part| digest.update(part));
    format!("{:016x}", digest.finalize())
}

/// Brings the folder up to date, or changes nothing if that would lose an edit.
/// Gives the user's own files that it left as they are.
pub fn update<'f>(folder: &Path, files: &'f [File]) -> Result<Vec<&'f str>, Problem> {
    let ledger = fs::read_to_string(folder.join(LEDGER)).unwrap_or_default();
    let written: HashMap<&str, &str> =
        ledger.lines().filter_map(|line| line.split_once(' ')).map(|(sum, path)| (path, sum)).collect();
    let is_replaceable = |path: &str, text: &str| match fs::read(folder.join(path)) {
        Ok(bytes) => {
            checksum(&bytes) == checksum(text.as_bytes()) || written.get(path) == Some(&checksum(&bytes).as_str())
        }
        Err(error) => matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
    };
    let (fresh, edited): (Vec<&File>, Vec<&File>) =
        files.iter().partition(|file| is_replaceable(&file.path, &file.text));
    if let Some(file) = edited.iter().find(|file| !file.is_users) {
        let message =
            format!("{} is not as tickrig wrote it, and would be replaced", folder.join(&file.path).display());
        return Err(Problem::new(message, "move or delete it, or choose another folder; nothing was written"));
    }

    // What an earlier model or language left behind could break the build.
    let stays_inside = |path: &str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    for (path, sum) in
        written.iter().filter(|(path, _)| stays_inside(path) && files.iter().all(|file| file.path != **path))
    {
        let path = folder.join(path);
        if fs::read(&path).is_ok_and(|bytes| checksum(&bytes) == *sum) {
            fs::remove_file(&path).map_err(|error| cannot_write(path.display(), &error))?;
        }
    }
    let ledger: String =
        files.iter().map(|file| format!("{} {}\n", checksum(file.text.as_bytes()), file.path)).collect();
    for (path, text) in fresh.iter().map(|file| (file.path.as_str(), &file.text)).chain([(LEDGER, &ledger)]) {
        write(&folder.join(path), text)?;
    }
    Ok(edited.iter().map(|file| file.path.as_str()).collect())
}

/// Leaves a file that is already right untouched, so that nothing is rebuilt for it.
pub fn write(path: &Path, text: &str) -> Result<(), Problem> {
    if fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes()) {
        return Ok(());
    }
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, text))
        .map_err(|error| cannot_write(path.display(), &error))
}
