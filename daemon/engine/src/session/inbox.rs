//! From a stream of bytes to messages, log lines and stray text.

use tickrig_bridge::wire::{self, BoardMessage, HostMessage};

use super::MAX_FRAME_LEN;
use super::mishaps::corrupt;
use super::{MessageCounters, Spoil};

/// Damaged frames hold short printable runs by chance.
const SHORTEST_TEXT_IN_NOISE: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextKind {
    /// From the log channel.
    Log,
    /// Printed between frames.
    Stray,
}

/// A line from a board, of fixed size so that the tick thread can pass it on.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub kind: TextKind,
    len: usize,
    bytes: [u8; Self::CAPACITY],
}

impl Line {
    const CAPACITY: usize = 240;

    fn new(kind: TextKind) -> Self {
        Self { kind, len: 0, bytes: [0; Self::CAPACITY] }
    }

    pub fn text(&self) -> String {
        crate::printable(&self.bytes[..self.len])
    }

    /// Adds text, and hands over each line that ends or fills up.
    fn extend(&mut self, text: &[u8], take: &mut impl FnMut(&Line)) {
        for &byte in text {
            // A full line breaks between characters, which take up to four bytes.
            let starts_character = byte & 0xC0 != 0x80;
            if byte == b'\n' || self.len == Self::CAPACITY || starts_character && self.len + 4 > Self::CAPACITY {
                self.flush(take);
            }
            if byte != b'\n' {
                self.bytes[self.len] = byte;
                self.len += 1;
            }
        }
    }

    fn flush(&mut self, take: &mut impl FnMut(&Line)) {
        if !self.bytes[..self.len].trim_ascii().is_empty() {
            take(self);
        }
        self.len = 0;
    }
}

#[derive(Debug)]
pub struct Inbox {
    /// The bytes since the last zero.
    open: Vec<u8>,
    /// Decoding destroys the bytes, which may turn out to be text.
    scratch: Box<[u8]>,
    log: Line,
    /// How many of the stray bytes were text.
    pub text_bytes: u64,
    /// What befalls the next frame.
    pub spoil: Option<Spoil>,
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            open: Vec::with_capacity(MAX_FRAME_LEN),
            scratch: vec![0; MAX_FRAME_LEN].into(),
            log: Line::new(TextKind::Log),
            text_bytes: 0,
            spoil: None,
        }
    }
}

impl Inbox {
    /// Takes bytes off the front of `bytes` until they complete a message other than a log line.
    pub fn next(
        &mut self,
        bytes: &mut &[u8],
        counters: &mut MessageCounters,
        lines: &mut impl FnMut(&Line),
    ) -> Option<BoardMessage<'_>> {
        let len = loop {
            let &byte = bytes.split_off_first()?;
            if byte != 0 {
                if self.open.len() == MAX_FRAME_LEN {
                    self.give_up_frame(counters, lines);
                }
                self.open.push(byte);
                continue;
            }
            match self.spoil.take_if(|_| !self.open.is_empty()) {
                None => {}
                Some(Spoil::Lost) => self.open.clear(),
                Some(Spoil::Corrupted(choice)) => corrupt(&mut self.open, choice),
            }
            let frame = &mut self.scratch[..self.open.len()];
            frame.copy_from_slice(&self.open);
            let Some(message) = wire::decode_frame(frame) else {
                self.give_up_frame(counters, lines);
                continue;
            };
            self.open.clear();
            match BoardMessage::parse(message) {
                Some(BoardMessage::Log(text)) => {
                    counters.frames_received += 1;
                    self.log.extend(text, lines);
                }
                Some(_) => break message.len(),
                None if HostMessage::parse(message).is_some() => counters.echoed_frames += 1,
                None => counters.malformed_frames += 1,
            }
        };
        counters.frames_received += 1;
        BoardMessage::parse(&self.scratch[..len])
    }

    /// Hands over what is left, once no more will come.
    pub fn finish(&mut self, counters: &mut MessageCounters, lines: &mut impl FnMut(&Line)) {
        self.give_up_frame(counters, lines);
        self.log.flush(lines);
    }

    fn give_up_frame(&mut self, counters: &mut MessageCounters, lines: &mut impl FnMut(&Line)) {
        if self.open.is_empty() {
            return;
        }
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let is_all_text =
            str::from_utf8(&self.open).is_ok() && self.open.iter().all(|byte| is_text(byte) || !byte.is_ascii());
        counters.stray_bytes += self.open.len() as u64;
        counters.corrupt_frames += u64::from(!is_all_text);
        let mut line = Line::new(TextKind::Stray);
        for run in self.open.split(|byte| !is_all_text && !is_text(byte)) {
            if is_all_text || run.len() >= SHORTEST_TEXT_IN_NOISE {
                self.text_bytes += run.len() as u64;
                line.extend(run, lines);
                line.flush(lines);
            }
        }
        self.open.clear();
    }
}
