use crate::Kind;
use crate::wire::{self, CRC};

/// An input or an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal<'a> {
    /// Its name in the model.
    pub name: &'a str,
    /// Its type.
    pub kind: Kind,
}

/// A constant of the model that is built into the firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constant<'a> {
    /// Its name in the model.
    pub name: &'a str,
    /// Its value, spelled as `tickrig check` prints it.
    pub value: &'a str,
}

/// What crosses the link. Each list is sorted by name, as `tickrig check` prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table<'a> {
    /// What the controller reads.
    pub inputs: &'a [Signal<'a>],
    /// What the controller writes.
    pub outputs: &'a [Signal<'a>],
    /// The constants that the controller reads.
    pub constants: &'a [Constant<'a>],
}

impl Table<'_> {
    /// The size that [`Memory::receive`](crate::Memory::receive) needs.
    pub const fn receive_len(&self) -> usize {
        let request = wire::frame_len(wire::request_len(self.inputs));
        if request > wire::MIN_RECEIVE_LEN { request } else { wire::MIN_RECEIVE_LEN }
    }

    /// The size that [`Memory::reply`](crate::Memory::reply) needs.
    pub const fn reply_len(&self) -> usize {
        wire::frame_len(wire::reply_len(self.outputs))
    }

    /// Hands the table's wire form to `take`, in pieces.
    fn describe(&self, mut take: impl FnMut(&[u8])) {
        for (role, signals) in [(wire::ENTRY_INPUT, self.inputs), (wire::ENTRY_OUTPUT, self.outputs)] {
            for signal in signals {
                for piece in [&[role | signal.kind as u8], signal.name.as_bytes(), &[0]] {
                    take(piece);
                }
            }
        }
        for Constant { name, value } in self.constants {
            for piece in [&[wire::ENTRY_CONSTANT], name.as_bytes(), &[0], value.as_bytes(), &[0]] {
                take(piece);
            }
        }
    }

    /// The hash by which the host knows this table.
    pub fn hash(&self) -> u32 {
        let mut digest = CRC.digest();
        self.describe(|piece| digest.update(piece));
        digest.finalize()
    }

    /// Copies the wire form from `offset` on into `window`, and returns the part that it filled.
    pub(crate) fn window<'w>(&self, offset: u32, window: &'w mut [u8]) -> &'w [u8] {
        let (mut to_skip, mut filled) = (offset, 0);
        self.describe(|piece| {
            for &byte in piece {
                if to_skip > 0 {
                    to_skip -= 1;
                } else if let Some(slot) = window.get_mut(filled) {
                    *slot = byte;
                    filled += 1;
                }
            }
        });
        &window[..filled]
    }
}
