//! The golden conversations as seeds: each way, as they are and as bare messages.

use tickrig_bridge::wire::MAX_MESSAGE_LEN;
use tickrig_bridge::wire::can::{Assembler, stream_len};

use super::traffic::{CAN, FD, KINDS, MESSAGES, OUTPUT, unframed};

/// Short inputs are mutated to more effect.
const MOST_ARRIVALS: usize = 40;

pub fn seeds() -> Vec<Vec<u8>> {
    let files = crate::seeds::files("firmware-bridge/golden", "txt");
    let texts = files.iter().map(|file| str::from_utf8(file).unwrap());
    texts.flat_map(|text| ["in", "< out"].map(|way| seeds_of(text, way))).flatten().collect()
}

fn seeds_of(text: &str, way: &str) -> [Vec<u8>; 2] {
    let lines = |command: &str| {
        let rests = text.lines().filter_map(|line| line.strip_prefix(command)?.strip_prefix(' ')?.split('#').next());
        rests.collect::<Vec<_>>()
    };
    let flags = lines("can").first().map_or(0, |bus| if bus.starts_with("fd") { CAN | FD } else { CAN });
    let kind = |signal: &str| KINDS.iter().position(|kind| signal.starts_with(&format!("{kind:?}").to_lowercase()));
    let mut signals = Vec::new();
    for (command, role) in [("inputs", 0), ("outputs", OUTPUT)] {
        signals.extend(lines(command).join(" ").split_whitespace().map(|signal| role | kind(signal).unwrap() as u8));
    }
    let bytes = |line: &str| line.split_whitespace().filter_map(|byte| u8::from_str_radix(byte, 16).ok()).collect();
    let arrivals: Vec<Vec<u8>> = lines(way).into_iter().take(MOST_ARRIVALS).map(bytes).collect();
    let mut assembler = Assembler::new(vec![0; stream_len(MAX_MESSAGE_LEN)]);
    let message =
        |arrival: &Vec<u8>| if flags == 0 { unframed(arrival) } else { assembler.push(arrival).map(Vec::from) };
    let messages = arrivals.iter().filter_map(message).collect();
    [(flags, arrivals), (flags | MESSAGES, messages)].map(|(flags, mut pieces)| {
        pieces.insert(0, [&[flags], &signals[..]].concat());
        crate::pieces::join(&pieces)
    })
}
