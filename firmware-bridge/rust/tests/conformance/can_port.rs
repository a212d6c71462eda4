//! Both bridges' CAN ports with no bridge behind them, on messages of every length.

use std::convert::Infallible;
use std::{iter, mem};

use tickrig_bridge::can::{self, FramePort, OverCan, ReceivedFrame};
use tickrig_bridge::wire::{self, Framer, MAX_MESSAGE_LEN, Sink};
use tickrig_bridge::{Config, Kind, Port, SetupError, Signal, Table};

use crate::random::Random;
use crate::{Events, c_bridge, hex, unhex};

const SIGNALS: &[Signal<'_>] = &[Signal { name: "", kind: Kind::Int }; 100];
/// Its requests and replies can be as long as any message.
const CONFIG: Config<'_> = Config {
    firmware: "",
    table: Table { inputs: SIGNALS, outputs: SIGNALS, constants: &[] },
    clock_hz: 1,
    clock_bits: 32,
};

pub fn frames_of(message: &[u8], is_fd: bool) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    let Ok(()) = wire::can::split::<Infallible>(message, is_fd, |frame| {
        frames.push(frame.to_vec());
        Ok(())
    });
    frames
}

#[derive(Default)]
struct Bus {
    is_fd: bool,
    waiting: Option<Vec<u8>>,
    sent: Events,
}

impl FramePort for Bus {
    type Error = Infallible;

    fn is_fd(&self) -> bool {
        self.is_fd
    }

    fn receive(&mut self, data: &mut [u8; 64]) -> Result<Option<ReceivedFrame>, Infallible> {
        Ok(self.waiting.take().map(|frame| {
            data[..frame.len()].copy_from_slice(&frame);
            ReceivedFrame { len: frame.len(), stamp: 0 }
        }))
    }

    fn send(&mut self, data: &[u8]) -> Result<bool, Infallible> {
        self.sent.push(hex(data));
        Ok(true)
    }

    fn now(&mut self) -> u32 {
        0
    }
}

/// As `tests/c/can_port.c`.
fn play_rust(commands: &[String]) -> Vec<Events> {
    let mut buffer = vec![0; can::buffer_len(&CONFIG.table)];
    let mut port = OverCan::new(Bus::default(), &CONFIG, &mut buffer).unwrap();
    let obey = |line: &String| {
        let (command, bytes) = line.split_once(' ').map(|(command, bytes)| (command, unhex(bytes))).unwrap();
        if command == "frame" {
            port.frames.waiting = Some(bytes);
            let mut read: Vec<_> = iter::from_fn(|| port.read().unwrap()).map(|received| received.byte).collect();
            let frames = read.split_mut(|&byte| byte == 0).filter(|frame| !frame.is_empty());
            frames.map(|frame| hex(wire::decode_frame(frame).unwrap())).collect()
        } else {
            port.frames.is_fd = command == "fd";
            let Ok(()) = port.write(Framer::frame(&mut vec![0; wire::frame_len(bytes.len())], |sink| sink.put(&bytes)));
            mem::take(&mut port.frames.sent)
        }
    };
    commands.iter().map(obey).collect()
}

/// Commands, and what each must print.
#[derive(Default)]
struct Script(Vec<String>, Vec<Events>);

impl Script {
    fn receive(&mut self, frame: &[u8], completed: Option<&[u8]>) {
        self.0.push(format!("frame {}", hex(frame)));
        self.1.push(completed.map(hex).into_iter().collect());
    }

    /// The last frame, and no other, must complete the message.
    fn receive_all(&mut self, frames: &[Vec<u8>], completed: Option<&[u8]>) {
        for (count, frame) in (1..).zip(frames) {
            self.receive(frame, completed.filter(|_| count == frames.len()));
        }
    }

    fn check(&self) {
        for (name, got) in [("Rust", play_rust(&self.0)), ("C", c_bridge::play_can_port(&self.0))] {
            for (at, expected) in self.1.iter().enumerate() {
                assert_eq!(&got[at], expected, "{name}, at command {at}: {}", self.0[at]);
            }
        }
    }
}

/// Some have no zero, and so fill whole COBS blocks.
fn message(random: &mut Random, len: usize) -> Vec<u8> {
    let least = u8::from(random.one_in(2));
    iter::once(0x40).chain(iter::repeat_with(|| random.byte().max(least))).take(len).collect()
}

fn every_message() -> impl Iterator<Item = (Vec<u8>, bool)> {
    let mut random = Random::new(1);
    let cases = (1..=MAX_MESSAGE_LEN).flat_map(|len| [(len, false), (len, true)]);
    cases.map(move |(len, is_fd)| (message(&mut random, len), is_fd))
}

/// The protocol's text, with none of the bridge's fragment code.
fn frames_by_the_book(message: &[u8], is_fd: bool) -> Vec<Vec<u8>> {
    const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];
    if message.len() <= 8 {
        return vec![message.to_vec()];
    }
    let crc = wire::CRC.checksum(message);
    let stream = [&(message.len() as u16).to_le_bytes(), message, &crc.to_le_bytes()].concat();
    let (mark, stride) = if is_fd { (0x30, 62) } else { (0x20, 6) };
    let fragment = |(part, index): (&[u8], u8)| {
        let mut frame = [&[mark + (crc % 16) as u8, index], part].concat();
        frame.resize(LENGTHS.into_iter().find(|&len| len >= frame.len()).unwrap(), 0);
        frame
    };
    stream.chunks(stride).zip(0..).map(fragment).collect()
}

#[test]
fn every_length_is_split_as_the_protocol_says() {
    let mut script = Script::default();
    for (message, is_fd) in every_message() {
        script.0.push(format!("{} {}", if is_fd { "fd" } else { "classic" }, hex(&message)));
        script.1.push(frames_by_the_book(&message, is_fd).iter().map(|frame| hex(frame)).collect());
    }
    script.check();
}

#[test]
fn every_length_survives_shuffled_doubled_and_lost_fragments() {
    let (mut script, mut random) = (Script::default(), Random::new(2));
    for (message, is_fd) in every_message() {
        let mut frames = frames_by_the_book(&message, is_fd);
        random.shuffle(&mut frames);
        let lost = frames.pop().unwrap();
        let mut first_try = frames.clone();
        first_try.extend(frames.iter().filter(|_| random.one_in(8)).cloned());
        random.shuffle(&mut first_try);
        script.receive_all(&first_try, None);

        // The repeat loses others, and fills the gap.
        frames.retain(|_| random.one_in(8));
        frames.push(lost);
        script.receive_all(&frames, Some(&message));
    }
    script.check();
}

#[test]
fn malformed_frames_and_whole_messages_leave_the_fragments_in_hand_alone() {
    let (mut script, message) = (Script::default(), message(&mut Random::new(3), 20));
    let frames = frames_by_the_book(&message, false);
    let (last, others) = frames.split_last().unwrap();
    let other_mark = last[0] ^ 1;
    script.receive_all(others, None);
    for malformed in [
        &[][..],
        &[0x40; 9],
        &[0x40; 64],
        &[other_mark],
        &[other_mark, 0],
        &[other_mark, 0, 1, 2, 3, 4, 5, 6, 7],
        &[other_mark, 172, 1],
        &[other_mark, 255, 1],
        // 17 strides of 62 are beyond the buffer.
        &[other_mark | 0x10, 17, 1],
    ] {
        script.receive(malformed, None);
    }
    for whole in [&[0x1F][..], &[0x40; 8], &[0; 8]] {
        script.receive(whole, Some(whole));
    }
    script.receive(last, Some(&message));
    // They were forgotten with the message.
    script.receive(last, None);
    script.check();
}

#[test]
fn another_first_byte_replaces_the_fragments_in_hand() {
    let (mut script, message) = (Script::default(), message(&mut Random::new(4), 20));
    let frames = frames_by_the_book(&message, false);
    for difference in [0x01, 0x08, 0x10] {
        script.receive_all(&frames[1..], None);
        script.receive(&[frames[0][0] ^ difference, 1, 0], None);
        script.receive_all(&frames, Some(&message));
    }
    script.check();
}

#[test]
fn a_wrong_crc_keeps_the_fragments_until_the_right_one_comes() {
    let (mut script, message) = (Script::default(), message(&mut Random::new(5), 20));
    let frames = frames_by_the_book(&message, false);
    for (index, frame) in frames.iter().enumerate() {
        for at in 2..frame.len() {
            let mut spoilt = frames.clone();
            spoilt[index][at] ^= 0x04;
            script.receive_all(&spoilt, None);
            script.receive(frame, Some(&message));
        }
    }
    script.check();
}

#[test]
fn a_length_outside_the_protocol_gives_no_message() {
    let mut script = Script::default();
    // The CRC of no bytes is 0.
    script.receive(&[0x20, 0, 0, 0, 0, 0, 0, 0], None);
    for is_fd in [false, true] {
        script.receive_all(&frames_by_the_book(&[0x40; MAX_MESSAGE_LEN + 1], is_fd), None);
    }
    script.receive(&[0x20, 0, 0xFF, 0xFF, 0, 0, 0, 0], None);
    script.check();
}

#[test]
fn the_rust_port_refuses_a_small_buffer_and_a_bad_clock() {
    let error = |config: Config<'_>, len| OverCan::new(Bus::default(), &config, &mut vec![0; len]).err();
    let len = can::buffer_len(&CONFIG.table);
    assert_eq!(error(CONFIG, len - 1), Some(SetupError::Memory));
    assert_eq!(error(Config { clock_bits: 33, ..CONFIG }, len), Some(SetupError::Clock));
}
