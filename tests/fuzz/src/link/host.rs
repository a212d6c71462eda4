//! The host's decoders. What they take must mean the same once it is written again.

use tickrig_bridge::Sample;
use tickrig_bridge::wire::can::{Assembler, stream_len};
use tickrig_bridge::wire::{self, BoardMessage, Reply, Sink};
use tickrig_engine::session::{Inbox, Line, MessageCounters};
use tickrig_engine::table::SignalTable;

use super::traffic::{CAN, Traffic, framed, samples};

struct Written(Vec<u8>);

impl Sink for Written {
    fn put(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }
}

fn written(write: impl FnOnce(&mut Written)) -> Vec<u8> {
    let mut sink = Written(Vec::new());
    write(&mut sink);
    sink.0
}

/// Says whether a reply was read.
pub fn run(traffic: &Traffic) -> bool {
    let mut assembler = Assembler::new(vec![0; stream_len(wire::MAX_MESSAGE_LEN)]);
    let (mut inbox, mut counters) = (Inbox::default(), MessageCounters::default());
    let (mut outputs, mut described, mut has_reply) = (samples(&traffic.table.outputs), Vec::new(), false);
    let mut show = |line: &Line| assert!(!line.text().contains(|c: char| c.is_control() && c != '\t'));
    for arrival in &traffic.arrivals {
        let stream =
            if traffic.has(CAN) { assembler.push(arrival).map(framed).unwrap_or_default() } else { arrival.clone() };
        let mut unread = &stream[..];
        while let Some(message) = inbox.next(&mut unread, &mut counters, &mut show) {
            assert_eq!(BoardMessage::parse(&written(|sink| message.write(sink))), Some(message));
            match message {
                BoardMessage::Reply { message, .. } => has_reply |= read_reply(message, &mut outputs),
                BoardMessage::Table { bytes, .. } => described.extend(bytes),
                _ => {}
            }
        }
    }
    inbox.finish(&mut counters, &mut show);
    if let Some(table) = SignalTable::parse(&described) {
        assert!(!traffic.table.differences(&table).is_empty());
        assert!(!table.to_string().contains('\x1b'));
    }
    has_reply
}

fn read_reply(message: &[u8], outputs: &mut [Sample]) -> bool {
    // Compared as bytes, since a real may be NaN.
    let mut rewrite = |message: &[u8]| {
        let (reply, timing) = Reply::parse(message, outputs)?;
        Some(written(|sink| reply.write(sink, outputs, || timing)))
    };
    let Some(once) = rewrite(message) else { return false };
    assert_eq!(rewrite(&once).as_ref(), Some(&once));
    true
}
