use std::fmt;

use tickrig_bridge::wire::can::{CLASSIC_LEN, FD_LEN, padded_len};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CanId {
    pub number: u32,
    /// 29 bits, and not 11.
    pub is_extended: bool,
}

impl CanId {
    pub fn new(number: u32, is_extended: bool) -> Option<Self> {
        (number >> if is_extended { 29 } else { 11 } == 0).then_some(Self { number, is_extended })
    }
}

/// In hexadecimal, with 3 digits or 8.
impl fmt::Display for CanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:01$X}", self.number, if self.is_extended { 8 } else { 3 })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    Classic,
    /// Only the length of its data means anything.
    Remote,
    Fd {
        switches_rate: bool,
    },
    /// A report from Linux's driver. The id holds the classes of linux/can/error.h.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub id: CanId,
    pub kind: FrameKind,
    len: u8,
    bytes: [u8; FD_LEN],
}

impl Frame {
    /// Pads an FD frame to a length that it can have. `None` if the data is too long.
    pub fn new(id: CanId, kind: FrameKind, data: &[u8]) -> Option<Self> {
        let mut bytes = [0; FD_LEN];
        let longest = if matches!(kind, FrameKind::Fd { .. }) { FD_LEN } else { CLASSIC_LEN };
        bytes[..longest].get_mut(..data.len())?.copy_from_slice(data);
        Some(Self { id, kind, len: padded_len(data.len()) as u8, bytes })
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    pub fn data_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len.into()]
    }

    pub fn has_data(&self) -> bool {
        matches!(self.kind, FrameKind::Classic | FrameKind::Fd { .. })
    }
}

/// As candump logs it and cansend takes it.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ERROR_FLAG: u32 = 0x2000_0000;
        match self.kind {
            FrameKind::Remote if self.len == 0 => return write!(f, "{}#R", self.id),
            FrameKind::Remote => return write!(f, "{}#R{}", self.id, self.len),
            FrameKind::Classic => write!(f, "{}#", self.id)?,
            FrameKind::Fd { switches_rate } => write!(f, "{}##{}", self.id, u8::from(switches_rate))?,
            FrameKind::Error => write!(f, "{:08X}#", self.id.number | ERROR_FLAG)?,
        }
        self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}
