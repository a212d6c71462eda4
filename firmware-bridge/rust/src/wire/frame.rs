use cobs::CobsEncoder;
use crc::{CRC_32_ISO_HDLC, Crc, Digest};

use super::Sink;

// A table costs 1 KiB of flash, which a host never misses and a small board does.
#[cfg(target_os = "none")]
type Method = crc::NoTable;
#[cfg(not(target_os = "none"))]
type Method = crc::Table<1>;

pub static CRC: Crc<u32, Method> = Crc::<u32, Method>::new(&CRC_32_ISO_HDLC);

const CRC_LEN: usize = 4;
const USB_PACKET_LEN: usize = 64;

/// Room for the frame of a message of `message_len` bytes, with up to three zeros.
pub const fn frame_len(message_len: usize) -> usize {
    let body = message_len + CRC_LEN;
    body + body / 254 + 1 + 3
}

/// Frames a message as it is written.
pub struct Framer<'a> {
    cobs: CobsEncoder<'a>,
    digest: Digest<'static, u32, Method>,
    overflowed: bool,
}

impl Sink for Framer<'_> {
    fn put(&mut self, bytes: &[u8]) {
        self.digest.update(bytes);
        self.overflowed |= self.cobs.push(bytes).is_err();
    }
}

impl Framer<'_> {
    /// Frames what `message` writes. The result is empty if `buffer` is too small for it.
    pub fn frame(buffer: &mut [u8], message: impl FnOnce(&mut Framer<'_>)) -> &[u8] {
        let [opening, body @ .., _, _] = buffer else { return &[] };
        *opening = 0;
        let mut framer = Framer { cobs: CobsEncoder::new(body), digest: CRC.digest(), overflowed: false };
        message(&mut framer);
        let Framer { mut cobs, digest, overflowed } = framer;
        if overflowed || cobs.push(&digest.finalize().to_le_bytes()).is_err() {
            return &[];
        }
        let closing = 1 + cobs.finalize();
        let len = closing + 1 + usize::from((closing + 1).is_multiple_of(USB_PACKET_LEN));
        buffer[closing..len].fill(0);
        &buffer[..len]
    }
}

/// The message in the bytes between two zeros, if they hold one. Decodes in place.
pub fn decode_frame(bytes: &mut [u8]) -> Option<&[u8]> {
    let len = cobs::decode_in_place(bytes).ok()?;
    let (message, crc) = bytes[..len].split_last_chunk::<CRC_LEN>()?;
    (!message.is_empty() && CRC.checksum(message) == u32::from_le_bytes(*crc)).then_some(message)
}
