//! An input as a signal table and what arrives. `c/link.c` reads the same form.
//!
//! The first piece is a byte of flags, and then a byte for each signal. Each other piece is bytes
//! of a stream, the data of a CAN frame, or a message that is still to be framed.

use std::convert::Infallible;

use tickrig_bridge::wire::{self, Framer, Sink};
use tickrig_bridge::{Kind, Sample};
use tickrig_engine::table::SignalTable;

pub const CAN: u8 = 1;
pub const FD: u8 = 2;
/// Random bytes rarely pass a CRC.
pub const MESSAGES: u8 = 4;
pub const NARROW_CLOCK: u8 = 8;

/// The bit of a signal's byte that makes it an output. The rest picks its kind.
pub const OUTPUT: u8 = 0x80;
pub const KINDS: [Kind; 5] = [Kind::Pure, Kind::Boolean, Kind::Int, Kind::Ratio, Kind::Real];

pub struct Traffic {
    flags: u8,
    pub table: SignalTable,
    pub arrivals: Vec<Vec<u8>>,
}

impl Traffic {
    /// `None` for a table that the host would refuse.
    pub fn of(input: &[u8]) -> Option<Self> {
        let pieces = crate::pieces::split(input);
        let (&flags, signals) = pieces[0].split_first()?;
        let side = |role| {
            let bytes = signals.iter().filter(|&byte| byte & OUTPUT == role);
            bytes.map(|byte| ("S".into(), KINDS[usize::from(byte & !OUTPUT) % KINDS.len()])).collect()
        };
        let table = SignalTable { inputs: side(0), outputs: side(OUTPUT), constants: vec![("k".into(), "1".into())] };
        let mut traffic = Self { flags, table, arrivals: Vec::new() };
        for piece in &pieces[1..] {
            if traffic.has(MESSAGES) { traffic.send(piece) } else { traffic.arrivals.push(piece.to_vec()) }
        }
        (traffic.table.longest_message() <= wire::MAX_MESSAGE_LEN).then_some(traffic)
    }

    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    fn send(&mut self, message: &[u8]) {
        if self.has(CAN) {
            let Ok(()) = wire::can::split::<Infallible>(message, self.has(FD), |data| {
                self.arrivals.push(data.into());
                Ok(())
            });
        } else {
            self.arrivals.push(framed(message));
        }
    }
}

pub fn framed(message: &[u8]) -> Vec<u8> {
    Framer::frame(&mut vec![0; wire::frame_len(message.len())], |sink| sink.put(message)).into()
}

pub fn samples(signals: &[(String, Kind)]) -> Vec<Sample> {
    signals.iter().map(|&(_, kind)| Sample::absent(kind)).collect()
}

/// The message in one whole frame.
pub fn unframed(frame: &[u8]) -> Option<Vec<u8>> {
    let mut between_zeros: Vec<u8> = frame.iter().copied().filter(|&byte| byte != 0).collect();
    wire::decode_frame(&mut between_zeros).map(Vec::from)
}
