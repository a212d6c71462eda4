//! The text that serial CAN adapters speak: Lawicel's, with the FD lines of CANable 2.

use std::io::Write;

use crate::{CanId, Frame, FrameKind};

/// The rate that each of `S0` to `S8` sets. Adapters disagree on `S7`: some run at 750 kbit/s.
pub const BITRATES: [u32; 9] = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
/// `Y` sets the data rate in Mbit/s.
pub const DATA_BITRATES: [u32; 5] = [1_000_000, 2_000_000, 4_000_000, 5_000_000, 8_000_000];
pub const BELL: u8 = 0x07;

/// The length that each digit stands for.
const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];
/// Each letter is a capital for an extended id.
const KINDS: [(u8, FrameKind); 4] = [
    (b't', FrameKind::Classic),
    (b'r', FrameKind::Remote),
    (b'd', FrameKind::Fd { switches_rate: false }),
    (b'b', FrameKind::Fd { switches_rate: true }),
];
/// An extended FD frame with a timestamp in microseconds.
pub const LONGEST_LINE: usize = 1 + 8 + 1 + 128 + 8;

/// With the line's end.
pub fn line_len(frame: &Frame) -> usize {
    3 + if frame.id.is_extended { 8 } else { 3 } + 2 * frame.data().len()
}

/// Appends the line for `frame`. An error frame has none.
pub fn write_frame(frame: &Frame, line: &mut Vec<u8>) {
    let Some(&(letter, _)) = KINDS.iter().find(|(_, kind)| *kind == frame.kind) else { return };
    line.push(if frame.id.is_extended { letter.to_ascii_uppercase() } else { letter });
    let code = LENGTHS.iter().position(|&len| len == frame.data().len()).expect("frames are padded");
    write!(line, "{}{code:X}", frame.id).expect("a Vec grows");
    for byte in frame.data().iter().filter(|_| frame.has_data()) {
        write!(line, "{byte:02X}").expect("a Vec grows");
    }
    line.push(b'\r');
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Frame(Frame),
    /// A line that starts like a frame and is none, or that is not text.
    Garbage,
    /// The adapter refused a command or a frame.
    Refusal,
    /// Any other line, by its first letter: a command, or an answer to one.
    Other(u8),
}

/// Takes the stream in whatever pieces it comes.
#[derive(Debug, Default)]
pub struct Parser {
    line: Vec<u8>,
}

impl Parser {
    pub fn push(&mut self, byte: u8) -> Option<Item> {
        match byte {
            // It has no line of its own, and can come in the middle of another.
            BELL => Some(Item::Refusal),
            b'\r' | b'\n' => {
                let item = parse_line(&self.line);
                self.line.clear();
                item
            }
            _ => {
                self.line.extend((self.line.len() <= LONGEST_LINE).then_some(byte));
                None
            }
        }
    }
}

fn parse_line(line: &[u8]) -> Option<Item> {
    let (&letter, rest) = line.split_first()?;
    Some(match KINDS.iter().find(|(known, _)| *known == letter.to_ascii_lowercase()) {
        Some(&(_, kind)) => parse_frame(kind, letter.is_ascii_uppercase(), rest).map_or(Item::Garbage, Item::Frame),
        None if line.len() <= LONGEST_LINE && line.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
            Item::Other(letter)
        }
        None => Item::Garbage,
    })
}

fn parse_frame(kind: FrameKind, is_extended: bool, mut rest: &[u8]) -> Option<Frame> {
    let hex = |digits: &[u8]| digits.iter().try_fold(0, |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)?));
    let id = CanId::new(hex(rest.split_off(..if is_extended { 8 } else { 3 })?)?, is_extended)?;
    let mut data = [0; 64];
    let data = &mut data[..LENGTHS[hex(rest.split_off(..1)?)? as usize]];
    for byte in data.iter_mut().filter(|_| kind != FrameKind::Remote) {
        *byte = hex(rest.split_off(..2)?)? as u8;
    }
    // A timestamp is by the adapter's own clock, which says nothing about the host's.
    let is_timestamp = matches!(rest.len(), 0 | 4 | 8) && hex(rest).is_some();
    Frame::new(id, kind, data).filter(|_| is_timestamp)
}
