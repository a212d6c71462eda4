//! Random tables, clocks and traffic, to which both bridges must answer alike.

use tickrig_bridge::wire::{self, Framer, HostMessage, Sink};
use tickrig_bridge::{Kind, Sample, Signal, Table};

use crate::can_port::frames_of;
use crate::random::Random;
use crate::rust_bridge::KINDS;
use crate::{c_bridge, hex, rust_bridge};

const SEEDS: u64 = 150;
const STEPS: usize = 400;

struct Bytes(Vec<u8>);

impl Sink for Bytes {
    fn put(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }
}

/// A host that mostly follows the protocol, on a bad line.
struct Host {
    random: Random,
    is_on_can: bool,
    inputs: Vec<Kind>,
    sequence: u8,
    run_id: u32,
    time: u64,
    commands: Vec<String>,
}

impl Host {
    fn new(seed: u64, is_on_can: bool) -> Self {
        let mut random = Random::new(seed);
        let most = if random.one_in(4) { 48 } else { 9 };
        let inputs: Vec<_> = (0..random.below(most)).map(|_| KINDS[random.below(5)]).collect();
        // Mostly the inputs' types, so that values are echoed.
        let mut outputs = inputs.clone();
        outputs.resize((inputs.len() + random.below(3)).saturating_sub(1), KINDS[random.below(5)]);
        let list = |kinds: &[(&str, Kind)], prefix: char| -> String {
            kinds.iter().enumerate().map(|(index, (kind, _))| format!(" {kind}:{prefix}{index:02}")).collect()
        };
        let bits = [8, 16, 24, 32, 8 + random.below(25)][random.below(5)];
        let mut commands = vec![
            format!("name {}", "n".repeat(random.below(33))),
            format!("clock {} {bits} {}", random.sized(32).max(1), ["stamped", "polled"][random.below(2)]),
            format!("inputs{}", list(&inputs, 'I')),
            format!("outputs{}", list(&outputs, 'O')),
            format!("constants k={}", random.sized(64)),
            // The same for both, since the protocol lets a board choose where frames are too long.
            format!("receive {}", 32 + 21 * inputs.len()),
        ];
        let inputs: Vec<_> = inputs.iter().map(|kind| kind.1).collect();
        if is_on_can {
            // Rust's CAN buffer follows from the table, so C is given the same.
            let signals: Vec<_> = inputs.iter().map(|&kind| Signal { name: "", kind }).collect();
            let receive_len = Table { inputs: &signals, outputs: &[], constants: &[] }.receive_len();
            commands.extend([
                // Slow enough that a cut bus is given up after few tries.
                format!("clock {} {bits} {}", random.sized(14).max(1), ["stamped", "polled"][random.below(2)]),
                format!("can {} {}", ["classic", "fd"][random.below(2)], wire::can::stream_len(receive_len)),
            ]);
        }
        commands.extend(["start".into()].into_iter().chain(is_on_can.then(|| "cost 0 1 0".into())));
        Self { random, is_on_can, inputs, sequence: 0, run_id: 0, time: 0, commands }
    }

    fn message(&mut self) -> Vec<u8> {
        let random = &mut self.random;
        let mut bytes = Bytes(Vec::new());
        let message = match random.below(40) {
            0..3 => {
                if !random.one_in(4) {
                    (self.run_id, self.sequence) = (random.u32(), 0);
                }
                HostMessage::Hello { version: random.byte(), run_id: self.run_id }
            }
            3..8 => HostMessage::Ping { token: random.byte(), watchdog_counts: random.sized(32) as u32 },
            8..10 => HostMessage::Describe { offset: random.sized(10) as u32 },
            10 => HostMessage::Bye { token: random.byte() },
            _ => HostMessage::Tick {
                sequence: self.sequence.wrapping_add(1),
                wants_clock: random.one_in(2),
                inputs: &[],
            },
        };
        message.write(&mut bytes);
        if let HostMessage::Tick { .. } = message {
            let sample = |&kind: &Kind| Sample { present: !random.one_in(3), value: random.value(kind) };
            wire::write_samples(&mut bytes, &self.inputs.iter().map(sample).collect::<Vec<_>>());
        }
        bytes.0
    }

    fn send_on_can(&mut self, message: &[u8], damaged: bool) {
        let mut frames = frames_of(message, self.random.one_in(2));
        if self.random.one_in(2) {
            self.random.shuffle(&mut frames);
        }
        let at = self.random.below(frames.len());
        match self.random.below(4) {
            _ if !damaged || message.is_empty() => {}
            0 => drop(frames.remove(at)),
            1 => frames.push(frames[at].clone()),
            _ => self.random.damage(&mut frames[at]),
        }
        for frame in frames {
            let arrival = self.time + self.random.sized(8);
            self.commands.push(format!("in @{arrival} {}", hex(&frame[..frame.len().min(wire::can::FD_LEN)])));
            if self.random.one_in(8) {
                self.commands.push("poll".into());
            }
        }
    }

    fn send(&mut self, message: &[u8], damaged: bool) {
        if self.is_on_can {
            return self.send_on_can(message, damaged);
        }
        let mut buffer = vec![0; wire::frame_len(message.len())];
        let mut frame = Framer::frame(&mut buffer, |sink| sink.put(message)).to_vec();
        if damaged {
            self.random.damage(&mut frame);
        }
        let (head, tail) = frame.split_at(self.random.below(frame.len() + 1));
        self.commands.push(format!("in {}", hex(head)));
        if self.random.one_in(8) {
            self.commands.push("poll".into());
        }
        self.commands.push(format!("in @{} {}", self.time + self.random.sized(8), hex(tail)));
    }

    /// Sends a message, maybe after spoilt copies and before a repeat.
    fn exchange(&mut self) {
        let message = self.message();
        while self.random.one_in(3) {
            let (mut copy, on_the_line) = (message.clone(), self.random.one_in(2));
            if !on_the_line {
                self.random.damage(&mut copy);
            }
            self.send(&copy, on_the_line);
        }
        for _ in 0..1 + usize::from(self.random.one_in(5)) {
            self.send(&message, false);
        }
        if message[0] & 0x40 != 0 {
            self.sequence = message[1];
        }
    }

    fn step(&mut self) {
        let random = &mut self.random;
        let command = match random.below(16) {
            0 if self.is_on_can => format!("in {}", hex(&random.can_frame())),
            // Time must pass while a bridge waits for room.
            1 if self.is_on_can => format!("cost {} {} {}", random.sized(2), 1 + random.sized(6), random.sized(18)),
            3 if self.is_on_can => format!("room {}", if random.one_in(3) { random.below(9) } else { 1 << 30 }),
            0 => format!("in {}", hex(&(0..random.sized(10)).map(|_| random.u32() as u8).collect::<Vec<_>>())),
            1 => format!("cost {} {} {}", random.sized(2), random.sized(9), random.sized(18)),
            2 => format!("log {}", "l".repeat(random.below(90))),
            3..8 => {
                self.time += if random.one_in(8) { random.sized(32) } else { random.sized(12) };
                format!("at {}", self.time)
            }
            8..12 => "poll".into(),
            _ => {
                self.exchange();
                "poll".into()
            }
        };
        self.commands.push(command);
        if self.random.one_in(20) {
            self.commands.push(format!("next raise {} {}", 1 << self.random.below(6), self.random.sized(32)));
        }
    }
}

#[test]
fn both_bridges_answer_random_traffic_alike() {
    compare(false);
}

#[test]
fn both_bridges_answer_random_can_frames_alike() {
    compare(true);
}

fn compare(is_on_can: bool) {
    let mut counts = [("reacted", 0), ("reset", 0), ("safe", 0)];
    for seed in 0..SEEDS {
        let mut host = Host::new(seed, is_on_can);
        (0..STEPS).for_each(|_| host.step());
        let (rust, c) = (rust_bridge::play(&host.commands), c_bridge::play(&host.commands));
        for (at, command) in host.commands.iter().enumerate() {
            assert_eq!(rust[at], c[at], "Rust (left) and C differ for seed {seed}, at command {at}: {command}");
        }
        for (name, count) in &mut counts {
            *count += rust.iter().flatten().filter(|event| event == name).count() as u64;
        }
    }
    // Agreeing to drop everything would prove nothing.
    assert!(counts[0].1 > 20 * SEEDS && counts.iter().all(|&(_, count)| count > SEEDS), "{counts:?}");
}
