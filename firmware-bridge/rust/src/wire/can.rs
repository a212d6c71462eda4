//! Messages as the data of CAN frames.

use super::{CRC, MAX_MESSAGE_LEN};

pub const DEFAULT_REQUEST_ID: u16 = 0x6A0;
pub const DEFAULT_REPLY_ID: u16 = 0x6A1;
pub const CLASSIC_LEN: usize = 8;
pub const FD_LEN: usize = 64;

const FRAGMENT: u8 = 0x20;
const FRAGMENT_MASK: u8 = 0xE0;
const WIDE: u8 = 0x10;
const TAG_MASK: u8 = 0x0F;
const HEADER_LEN: usize = 2;
/// The length in front and the CRC behind.
const WRAPPING_LEN: usize = 2 + 4;
const MOST_FRAGMENTS: usize = stream_len(MAX_MESSAGE_LEN).div_ceil(stride(false));

/// The room that a message takes while its fragments are put together.
pub const fn stream_len(message_len: usize) -> usize {
    message_len + WRAPPING_LEN
}

const fn stride(is_fd: bool) -> usize {
    (if is_fd { FD_LEN } else { CLASSIC_LEN }) - HEADER_LEN
}

/// The shortest frame that holds `len` bytes.
pub const fn padded_len(len: usize) -> usize {
    match len {
        0..=8 => len,
        9..=24 => len.next_multiple_of(4),
        _ => len.next_multiple_of(16),
    }
}

/// Hands `send` the data of each frame of `message`, until it gives an error.
pub fn split<E>(message: &[u8], is_fd: bool, mut send: impl FnMut(&[u8]) -> Result<(), E>) -> Result<(), E> {
    if message.len() <= CLASSIC_LEN {
        return send(message);
    }
    let (len, crc) = ((message.len() as u16).to_le_bytes(), CRC.checksum(message).to_le_bytes());
    let mut stream = len.iter().chain(message).chain(&crc);
    for index in 0..stream_len(message.len()).div_ceil(stride(is_fd)) {
        let mut frame = [0; FD_LEN];
        frame[0] = FRAGMENT | if is_fd { WIDE } else { 0 } | crc[0] & TAG_MASK;
        frame[1] = index as u8;
        let slots = frame[HEADER_LEN..][..stride(is_fd)].iter_mut();
        let filled = slots.zip(&mut stream).map(|(slot, &byte)| *slot = byte).count();
        send(&frame[..padded_len(HEADER_LEN + filled)])?;
    }
    Ok(())
}

/// Puts the frames of one id together, in whatever order they come.
#[derive(Debug)]
pub struct Assembler<B> {
    stream: B,
    /// The first byte of the fragments that are in, or 0 if none is.
    mark: u8,
    seen: [u8; MOST_FRAGMENTS.div_ceil(8)],
    /// Messages that another took over from before they were whole.
    pub abandoned: u32,
}

impl<B: AsMut<[u8]>> Assembler<B> {
    /// Takes messages up to the length whose [`stream_len`] fits `stream`.
    pub fn new(stream: B) -> Self {
        Self { stream, mark: 0, seen: [0; MOST_FRAGMENTS.div_ceil(8)], abandoned: 0 }
    }

    /// The message that this frame is, or completes.
    pub fn push<'a>(&'a mut self, frame: &'a [u8]) -> Option<&'a [u8]> {
        if frame.first()? & FRAGMENT_MASK != FRAGMENT {
            return (frame.len() <= CLASSIC_LEN).then_some(frame);
        }
        let (&[mark, index], part) = frame.split_first_chunk()?;
        let (index, stride, stream) = (usize::from(index), stride(mark & WIDE != 0), self.stream.as_mut());
        if index >= MOST_FRAGMENTS || index * stride >= stream.len() || part.is_empty() || part.len() > stride {
            return None;
        }
        if mark != self.mark {
            self.abandoned = self.abandoned.wrapping_add(u32::from(self.mark != 0));
            (self.mark, self.seen) = (mark, Default::default());
        }
        stream[index * stride..].iter_mut().zip(part).for_each(|(slot, &byte)| *slot = byte);
        self.seen[index / 8] |= 1 << (index % 8);

        let (&len, rest) = stream.split_first_chunk()?;
        let len = usize::from(u16::from_le_bytes(len));
        let is_in = |index: usize| self.seen.get(index / 8).is_some_and(|bits| bits >> (index % 8) & 1 == 1);
        if !(1..=MAX_MESSAGE_LEN).contains(&len) || !(0..stream_len(len).div_ceil(stride)).all(is_in) {
            return None;
        }
        let (message, rest) = rest.split_at_checked(len)?;
        // On a mismatch the fragments stay, since the right ones may still come and replace the stale.
        (CRC.checksum(message) == u32::from_le_bytes(*rest.first_chunk()?)).then(|| {
            self.mark = 0;
            message
        })
    }
}
