//! Random tables, clocks and traffic, to which both bridges must answer alike.

use tickrig_bridge::wire::{self, Framer, HostMessage, Sink};
use tickrig_bridge::{Kind, Sample, Value};

use crate::rust_bridge::KINDS;
use crate::{c_bridge, hex, rust_bridge};

const SEEDS: u64 = 150;
const STEPS: usize = 400;

/// A linear congruential generator with Knuth's MMIX constants, so that a seed never changes its meaning.
struct Random(u64);

impl Random {
    fn u32(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 32) as u32
    }

    fn below(&mut self, limit: usize) -> usize {
        ((u64::from(self.u32()) * limit as u64) >> 32) as usize
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// A number of up to `bits` bits, with every length as likely as any other.
    fn sized(&mut self, bits: usize) -> u64 {
        let full = u64::from(self.u32()) << 32 | u64::from(self.u32());
        full.checked_shr((64 - self.below(bits + 1)) as u32).unwrap_or(0)
    }

    fn byte(&mut self) -> u8 {
        if self.one_in(3) { [0, 1, 0x7F, 0x80, 0xFF][self.below(5)] } else { self.u32() as u8 }
    }

    fn value(&mut self, kind: Kind) -> Value {
        let number = self.sized(64) as i64 ^ -i64::from(self.one_in(2));
        match kind {
            Kind::Pure => Value::Pure,
            Kind::Boolean => Value::Boolean(self.one_in(2)),
            Kind::Int => Value::Int(number),
            Kind::Ratio => Value::Ratio(number, self.sized(63).max(1) as i64),
            Kind::Real => Value::Real(f64::from_bits(number as u64)),
        }
    }

    fn damage(&mut self, bytes: &mut Vec<u8>) {
        let at = self.below(bytes.len());
        match self.below(5) {
            0 => bytes[at] ^= 1 << self.below(8),
            1 => bytes[at] = self.byte(),
            2 => bytes.insert(at + 1, self.byte()),
            3 => drop(bytes.remove(at)),
            _ => bytes.truncate(at),
        }
    }
}

struct Bytes(Vec<u8>);

impl Sink for Bytes {
    fn put(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }
}

/// A host that mostly follows the protocol, on a bad line.
struct Host {
    random: Random,
    inputs: Vec<Kind>,
    sequence: u8,
    run_id: u32,
    time: u64,
    commands: Vec<String>,
}

impl Host {
    fn new(seed: u64) -> Self {
        let mut random = Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let most = if random.one_in(4) { 48 } else { 9 };
        let inputs: Vec<_> = (0..random.below(most)).map(|_| KINDS[random.below(5)]).collect();
        // Mostly the inputs' types, so that values are echoed.
        let mut outputs = inputs.clone();
        outputs.resize((inputs.len() + random.below(3)).saturating_sub(1), KINDS[random.below(5)]);
        let list = |kinds: &[(&str, Kind)], prefix: char| -> String {
            kinds.iter().enumerate().map(|(index, (kind, _))| format!(" {kind}:{prefix}{index:02}")).collect()
        };
        let bits = [8, 16, 24, 32, 8 + random.below(25)][random.below(5)];
        let commands = vec![
            format!("name {}", "n".repeat(random.below(33))),
            format!("clock {} {bits} {}", random.sized(32).max(1), ["stamped", "polled"][random.below(2)]),
            format!("inputs{}", list(&inputs, 'I')),
            format!("outputs{}", list(&outputs, 'O')),
            format!("constants k={}", random.sized(64)),
            // The same for both, since the protocol lets a board choose where frames are too long.
            format!("receive {}", 32 + 21 * inputs.len()),
            "start".into(),
        ];
        Self { random, inputs: inputs.iter().map(|kind| kind.1).collect(), sequence: 0, run_id: 0, time: 0, commands }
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

    fn send(&mut self, message: &[u8], damaged: bool) {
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
    let mut counts = [("reacted", 0), ("reset", 0), ("safe", 0)];
    for seed in 0..SEEDS {
        let mut host = Host::new(seed);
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
