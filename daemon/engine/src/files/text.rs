//! Text as editors and spreadsheets save it.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use tickrig_hysysj::Source;

use crate::Problem;

const LARGEST_FILE: u64 = 256 << 20;

/// Reads a file of any usual encoding and line ending.
pub fn read_source(path: &Path) -> Result<Source, Problem> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)).map_err(
        |error| match error.kind() {
            ErrorKind::NotFound => Problem::new(format!("there is no file {name}"), "check the path"),
            _ => Problem::new(format!("cannot read {name}: {error}"), "name a file that you may read"),
        },
    )?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(Problem::new(
            format!("{name} is larger than {} MiB", LARGEST_FILE >> 20),
            "check that it is the right file",
        ));
    }
    let text = decode(&bytes).ok_or_else(|| {
        Problem::new(
            format!("{name} is not a text file, or is damaged"),
            "save it as UTF-8 text; from a spreadsheet, as CSV",
        )
    })?;
    Ok(Source::new(name.to_string(), text.replace("\r\n", "\n").replace('\r', "\n")))
}

fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark_len) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_len..])?;
    (!text.contains('\0')).then(|| text.into_owned())
}

/// These files are mostly ASCII, so in UTF-16 nearly every other byte is zero.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let is_mostly_zero =
        |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > bytes.len();
    match () {
        () if is_mostly_zero(1) => UTF_16LE,
        () if is_mostly_zero(0) => UTF_16BE,
        () if str::from_utf8(bytes).is_ok() => UTF_8,
        () => WINDOWS_1252,
    }
}
