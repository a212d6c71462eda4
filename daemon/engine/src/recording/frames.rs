//! Raw CAN frames in a recording, and as a candump log.

use std::collections::HashMap;
use std::io::{self, Write};

use tickrig_can::{CanId, Frame, FrameKind};

use super::{Reader, pb};
use crate::Problem;
use crate::link::LinkSpec;
use crate::link::can::Sighted;
use crate::report::wording::count;

const KINDS: [(FrameKind, &str); 5] = [
    (FrameKind::Classic, "classic"),
    (FrameKind::Remote, "remote"),
    (FrameKind::Fd { switches_rate: false }, "fd"),
    (FrameKind::Fd { switches_rate: true }, "fd_brs"),
    (FrameKind::Error, "error"),
];

/// `board` is the first that is on the frame's bus.
pub(super) fn describe(board: usize, Sighted { number, frame, is_ours, .. }: &Sighted, time_ns: u64) -> pb::CanFrame {
    pb::CanFrame {
        board: board as u32,
        number: *number,
        time_ns,
        sent: *is_ours,
        id: frame.id.number,
        extended: frame.id.is_extended,
        kind: KINDS.iter().find(|(kind, _)| *kind == frame.kind).map_or("", |(_, word)| word).into(),
        data: frame.data().into(),
    }
}

fn parse(frame: &pb::CanFrame) -> Option<Frame> {
    let (kind, _) = KINDS.iter().find(|(_, word)| *word == frame.kind)?;
    Frame::new(CanId::new(frame.id, frame.extended)?, *kind, &frame.data)
}

/// One word for each board's bus, which is all that a log's reader can take.
fn interface_names(setup: &pb::Setup) -> Vec<Option<String>> {
    let name = |(index, board): (usize, &pb::Board)| match board.link.parse().ok()? {
        LinkSpec::Can(name) => Some(name.replace(|c: char| !c.is_ascii_graphic(), "_")),
        LinkSpec::Slcan(_) => Some(format!("slcan{index}")),
        _ => None,
    };
    setup.boards.iter().enumerate().map(name).collect()
}

/// Gives a warning for whatever the recording lacks. The outer error is the output's.
pub fn export_candump(mut reader: Reader, mut out: impl Write) -> io::Result<Result<Vec<String>, Problem>> {
    let names = interface_names(reader.setup());
    if names.iter().all(Option::is_none) {
        return Ok(Err(Problem::new(
            "this run had no CAN link, so it has no frames",
            "export it as csv, jsonl or vcd",
        )));
    }
    let (mut last_numbers, mut missing) = (HashMap::new(), 0_u64);
    let read = loop {
        let recorded = match reader.next_frame() {
            Ok(Some(recorded)) => recorded,
            ended => break ended.map(drop),
        };
        let Some((Some(name), frame)) = names.get(recorded.board as usize).zip(parse(&recorded)) else {
            break Err(Problem::new("a recorded frame makes no sense", "the file is damaged"));
        };
        let last = last_numbers.insert(recorded.board, recorded.number).unwrap_or(0);
        missing = missing.saturating_add(recorded.number.saturating_sub(last).saturating_sub(1));
        let micros = recorded.time_ns / 1000;
        writeln!(out, "({}.{:06}) {name} {frame}", micros / 1_000_000, micros % 1_000_000)?;
    };
    out.flush()?;
    let warning = format!("the recorder fell behind, and left out {}", count(missing, "frame"));
    Ok(read.map(|()| Vec::from_iter((missing > 0).then_some(warning))))
}
