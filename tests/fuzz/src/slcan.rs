//! A serial CAN adapter's stream. Whatever is read or made as a frame must survive a round trip.

use tickrig_can::slcan::{self, Item, Parser};
use tickrig_can::{CanId, Frame, FrameKind};

const KINDS: [FrameKind; 4] = [
    FrameKind::Classic,
    FrameKind::Remote,
    FrameKind::Fd { switches_rate: false },
    FrameKind::Fd { switches_rate: true },
];

pub fn seeds() -> Vec<Vec<u8>> {
    let lines = ["t6A0440020904\r", "V1013\r\x07T1FFFFFFF0EA5F\r\n", "r1238\rz\r", "b7FF9000102030405060708090A0B\r"];
    lines.map(Vec::from).into()
}

pub fn run(input: &[u8]) -> bool {
    let mut parser = Parser::default();
    let read: Vec<Frame> = frames(&mut parser, input);
    // Whatever came before, the next whole line is read.
    parser.push(b'\r');
    for frame in read.iter().chain(&make_frame(input)) {
        let mut line = Vec::new();
        slcan::write_frame(frame, &mut line);
        assert!(line.len() <= slcan::line_len(frame));
        assert_eq!(frames(&mut parser, &line), [*frame]);
    }
    !read.is_empty()
}

fn frames(parser: &mut Parser, bytes: &[u8]) -> Vec<Frame> {
    bytes
        .iter()
        .filter_map(|&byte| if let Item::Frame(frame) = parser.push(byte)? { Some(frame) } else { None })
        .collect()
}

fn make_frame(input: &[u8]) -> Option<Frame> {
    let (&[flags, id @ ..], data) = input.split_first_chunk::<5>()?;
    let (kind, id) = (KINDS[usize::from(flags & 3)], CanId::new(u32::from_le_bytes(id), flags & 4 != 0)?);
    let mut frame = Frame::new(id, kind, data)?;
    if !frame.has_data() {
        frame.data_mut().fill(0);
    }
    Some(frame)
}
