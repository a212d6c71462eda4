//! MCAP's framing, read from any record onwards.
//!
//! The `mcap` crate writes the files and parses their records. Its readers want a whole file from
//! its start, and these files are also read from the middle, while growing, and after a crash.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use mcap::records::{Record, op};

/// An opcode and a length.
const PREFIX_LEN: usize = 9;
/// Far above any chunk that tickrig writes, and small enough that a damaged length does no harm.
const LARGEST_RECORD: u64 = 512 << 20;

fn damaged(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

fn prefix(bytes: &[u8; PREFIX_LEN]) -> (u8, u64) {
    let [opcode, len @ ..] = *bytes;
    (opcode, u64::from_le_bytes(len))
}

#[derive(Debug)]
pub(super) struct Records {
    file: Arc<File>,
    /// Where the record that is being read from starts, and where the next one does.
    pub current: u64,
    pub next: u64,
    /// The records of the current chunk, or the current record alone.
    unpacked: Vec<u8>,
    taken: usize,
}

impl Records {
    pub fn at(file: Arc<File>, offset: u64) -> Self {
        Self { file, current: offset, next: offset, unpacked: Vec::new(), taken: 0 }
    }

    /// The next channel or message, as its opcode and body. `None` at the end of the data,
    /// or where the file was cut off.
    pub fn next(&mut self) -> io::Result<Option<(u8, &[u8])>> {
        loop {
            if self.taken == self.unpacked.len() && !self.unpack_next()? {
                return Ok(None);
            }
            let (opcode, len) = self.unpacked[self.taken..]
                .first_chunk()
                .map(prefix)
                .ok_or_else(|| damaged("a chunk ends in mid-record"))?;
            let start = self.taken + PREFIX_LEN;
            self.taken = usize::try_from(len)
                .ok()
                .and_then(|len| start.checked_add(len))
                .filter(|&end| end <= self.unpacked.len())
                .ok_or_else(|| damaged("a record overruns its chunk"))?;
            if matches!(opcode, op::CHANNEL | op::MESSAGE) {
                return Ok(Some((opcode, &self.unpacked[start..self.taken])));
            }
        }
    }

    fn unpack_next(&mut self) -> io::Result<bool> {
        let (size, mut bytes) = (self.file.metadata()?.len(), [0; PREFIX_LEN]);
        loop {
            let Some(room) = size.checked_sub(self.next.saturating_add(PREFIX_LEN as u64)) else { return Ok(false) };
            self.file.read_exact_at(&mut bytes, self.next)?;
            let (opcode, len) = prefix(&bytes);
            // After a power cut, a file can end in zeros.
            let is_cut_off = len > room || opcode == 0;
            if is_cut_off && is_finished(&self.file, size)? {
                return Err(damaged("a record's start makes no sense"));
            } else if is_cut_off || matches!(opcode, op::DATA_END | op::FOOTER) {
                return Ok(false);
            }
            if len > LARGEST_RECORD {
                return Err(damaged("a record is too large"));
            }
            (self.current, self.next) = (self.next, self.next + PREFIX_LEN as u64 + len);
            if matches!(opcode, op::CHUNK | op::CHANNEL | op::MESSAGE) {
                let mut record = vec![0; PREFIX_LEN + len as usize];
                self.file.read_exact_at(&mut record, self.current)?;
                (self.unpacked, self.taken) =
                    (if opcode == op::CHUNK { decompress(&record[PREFIX_LEN..])? } else { record }, 0);
                if !self.unpacked.is_empty() {
                    return Ok(true);
                }
            }
        }
    }
}

/// Whether the first `size` bytes end as a whole file does.
pub(super) fn is_finished(file: &File, size: u64) -> io::Result<bool> {
    let mut last = [0; mcap::MAGIC.len()];
    let Some(at) = size.checked_sub(last.len() as u64).filter(|&at| at > 0) else { return Ok(false) };
    file.read_exact_at(&mut last, at).map(|()| last == mcap::MAGIC)
}

fn decompress(chunk: &[u8]) -> io::Result<Vec<u8>> {
    let Ok(Record::Chunk { header, data }) = mcap::parse_record(op::CHUNK, chunk) else {
        return Err(damaged("a chunk cannot be read"));
    };
    let mut records = Vec::new();
    match header.compression.as_str() {
        "" => records.extend_from_slice(&data),
        "lz4" => {
            _ = lz4::Decoder::new(&*data)?
                .take(header.uncompressed_size.min(LARGEST_RECORD))
                .read_to_end(&mut records)?
        }
        _ => return Err(damaged("it was compressed again with something other than LZ4")),
    }
    let is_whole = records.len() as u64 == header.uncompressed_size
        && [0, crc32fast::hash(&records)].contains(&header.uncompressed_crc);
    if is_whole { Ok(records) } else { Err(damaged("a chunk fails its checksum")) }
}

/// Ends a file whose writer could not: these messages with their channels, and a footer with no summary.
pub(super) fn ending(time_ns: u64, messages: impl IntoIterator<Item = (u16, Vec<u8>)>) -> Vec<u8> {
    let record = |opcode: u8, body: &[u8]| [&[opcode][..], &(body.len() as u64).to_le_bytes(), body].concat();
    let (sequence, time) = ([0; 4], time_ns.to_le_bytes());
    let message = |(channel, data): (u16, Vec<u8>)| {
        record(op::MESSAGE, &[&channel.to_le_bytes()[..], &sequence, &time, &time, &data].concat())
    };
    let messages: Vec<u8> = messages.into_iter().flat_map(message).collect();
    // A checksum or an offset of zero means that there is none.
    [&messages[..], &record(op::DATA_END, &[0; 4]), &record(op::FOOTER, &[0; 20]), mcap::MAGIC].concat()
}
