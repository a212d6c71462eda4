//! The Rust bridge, in the least memory. It must send only sound messages, and stay ready for a new session.

use std::collections::VecDeque;
use std::convert::Infallible;

use tickrig_bridge::can::{self, FramePort, OverCan, ReceivedFrame};
use tickrig_bridge::wire::can::{Assembler, FD_LEN, stream_len};
use tickrig_bridge::wire::{self, BoardMessage, Reply};
use tickrig_bridge::{Alarm, Bridge, Config, Controller, Memory, Port, Reaction, Received, Sample};

use super::traffic::{CAN, FD, NARROW_CLOCK, Traffic, framed, samples, unframed};

const HELLO: [u8; 6] = [0x01, wire::VERSION, 1, 2, 3, 4];

/// A stream or a bus. After each arrival it has nothing for one poll.
struct Line {
    is_fd: bool,
    arrivals: VecDeque<VecDeque<u8>>,
    clock: u32,
    assembler: Assembler<Vec<u8>>,
    sent: Vec<Vec<u8>>,
}

impl Line {
    fn advance(&mut self) -> u32 {
        // Large and odd, so that every width of clock soon wraps.
        self.clock = self.clock.wrapping_add(0x0123_4567);
        self.clock
    }
}

impl Port for Line {
    type Error = Infallible;

    fn read(&mut self) -> Result<Option<Received>, Infallible> {
        let byte = self.arrivals.front_mut().and_then(VecDeque::pop_front);
        if byte.is_none() {
            self.arrivals.pop_front();
        }
        Ok(byte.map(|byte| Received { byte, stamp: 0 }))
    }

    fn write(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        self.sent.push(unframed(frame).expect("the bridge writes whole frames"));
        Ok(())
    }

    fn now(&mut self) -> u32 {
        self.advance()
    }
}

impl FramePort for Line {
    type Error = Infallible;
    const STAMPED: bool = true;

    fn is_fd(&self) -> bool {
        self.is_fd
    }

    fn receive(&mut self, data: &mut [u8; FD_LEN]) -> Result<Option<ReceivedFrame>, Infallible> {
        Ok(self.arrivals.pop_front().filter(|frame| !frame.is_empty()).map(|frame| {
            let len = data.iter_mut().zip(frame).map(|(slot, byte)| *slot = byte).count();
            ReceivedFrame { len, stamp: self.clock }
        }))
    }

    fn send(&mut self, data: &[u8]) -> Result<bool, Infallible> {
        self.sent.extend(self.assembler.push(data).map(Vec::from));
        Ok(true)
    }

    fn now(&mut self) -> u32 {
        self.advance()
    }
}

/// Gives every output the last input of its kind, so that one long value makes the longest reply.
struct Echo;

impl Controller for Echo {
    fn reset(&mut self, _: &mut [Sample]) {}

    fn react(&mut self, reaction: &mut Reaction<'_>) {
        for output in reaction.outputs.iter_mut() {
            *output =
                *reaction.inputs.iter().rfind(|input| input.value.kind() == output.value.kind()).unwrap_or(output);
        }
        if reaction.inputs.first().is_some_and(|input| input.present) {
            reaction.raise(Alarm::Assert, u32::MAX);
            reaction.log("a line that is too long for a single message of the log");
        }
    }
}

/// Says whether the controller reacted.
pub fn run(traffic: &Traffic) -> bool {
    let hello = if traffic.has(CAN) { HELLO.into() } else { framed(&HELLO) };
    let mut line = Line {
        is_fd: traffic.has(FD),
        arrivals: traffic.arrivals.iter().cloned().chain([hello]).map(VecDeque::from).collect(),
        clock: 0,
        assembler: Assembler::new(vec![0; stream_len(wire::MAX_MESSAGE_LEN)]),
        sent: Vec::new(),
    };
    let (mut inputs, mut outputs) = (samples(&traffic.table.inputs), samples(&traffic.table.outputs));
    let sent = traffic.table.with(|table| {
        let clock_bits = if traffic.has(NARROW_CLOCK) { 8 } else { 32 };
        let config = Config { firmware: "fuzz", table, clock_hz: 1_000_000, clock_bits };
        let (receive, reply) = (&mut vec![0; table.receive_len()], &mut vec![0; table.reply_len()]);
        let mut bridge =
            Bridge::new(config, Memory { inputs: &mut inputs, outputs: &mut outputs, receive, reply }).unwrap();
        if traffic.has(CAN) {
            let mut buffer = vec![0; can::buffer_len(&table)];
            let mut port = OverCan::new(line, &config, &mut buffer).unwrap();
            while bridge.poll(&mut port, &mut Echo) == Ok(true) || !port.frames.arrivals.is_empty() {}
            port.frames.sent
        } else {
            while bridge.poll(&mut line, &mut Echo) == Ok(true) || !line.arrivals.is_empty() {}
            line.sent
        }
    });
    let sent: Vec<_> = sent.iter().map(|message| BoardMessage::parse(message).expect("the host can read it")).collect();
    assert!(matches!(sent.last(), Some(BoardMessage::Welcome(_))), "the last HELLO has no answer");
    let mut has_reacted = false;
    for message in sent {
        if let BoardMessage::Reply { message, .. } = message {
            has_reacted = true;
            assert!(Reply::parse(message, &mut outputs).is_some(), "the host cannot read {message:02X?}");
        }
    }
    has_reacted
}
