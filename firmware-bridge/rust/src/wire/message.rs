use super::bytes::{Fields, Sink};
use super::samples::{read_samples, write_samples};
use crate::{Alarm, Sample};

const HELLO: u8 = 0x01;
const PING: u8 = 0x02;
const DESCRIBE: u8 = 0x03;
const BYE: u8 = 0x04;
const TICK: u8 = 0x40;
const TICK_WITH_CLOCK: u8 = 0x41;
const WELCOME: u8 = 0x81;
const PONG: u8 = 0x82;
const TABLE: u8 = 0x83;
const LOG: u8 = 0x84;
const BOOT: u8 = 0x85;
const REPLY: u8 = 0xC0;
const LAST_REPLY: u8 = 0xC7;

/// Packs flags, the first into the lowest bit.
fn pack<const N: usize>(flags: [bool; N]) -> u8 {
    flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u8::from(flag))
}

fn unpack<const N: usize>(bits: u8) -> [bool; N] {
    core::array::from_fn(|index| bits >> index & 1 == 1)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HostMessage<'a> {
    Hello {
        version: u8,
        run_id: u32,
    },
    Ping {
        token: u8,
        watchdog_counts: u32,
    },
    Describe {
        offset: u32,
    },
    Bye {
        token: u8,
    },
    /// `inputs` are still encoded. A sender may leave them empty, and append its own.
    Tick {
        sequence: u8,
        wants_clock: bool,
        inputs: &'a [u8],
    },
}

impl<'a> HostMessage<'a> {
    pub fn parse(message: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(message);
        Some(match fields.u8()? {
            HELLO => Self::Hello { version: fields.u8()?, run_id: fields.u32()? },
            PING => Self::Ping { token: fields.u8()?, watchdog_counts: fields.varint32()? },
            DESCRIBE => Self::Describe { offset: fields.varint32()? },
            BYE => Self::Bye { token: fields.u8()? },
            tick @ (TICK | TICK_WITH_CLOCK) => {
                Self::Tick { sequence: fields.u8()?, wants_clock: tick == TICK_WITH_CLOCK, inputs: fields.0 }
            }
            _ => return None,
        })
    }

    pub fn write(&self, sink: &mut impl Sink) {
        match *self {
            Self::Hello { version, run_id } => {
                sink.put(&[HELLO, version]);
                sink.put(&run_id.to_le_bytes());
            }
            Self::Ping { token, watchdog_counts } => {
                sink.put(&[PING, token]);
                sink.put_varint(watchdog_counts.into());
            }
            Self::Describe { offset } => {
                sink.put(&[DESCRIBE]);
                sink.put_varint(offset.into());
            }
            Self::Bye { token } => sink.put(&[BYE, token]),
            Self::Tick { sequence, wants_clock, inputs } => {
                sink.put(&[if wants_clock { TICK_WITH_CLOCK } else { TICK }, sequence]);
                sink.put(inputs);
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Welcome<'a> {
    pub run_id: u32,
    pub table_hash: u32,
    pub clock_hz: u32,
    pub clock_bits: u8,
    pub stamped: bool,
    pub is_virtual: bool,
    pub firmware: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoardMessage<'a> {
    Welcome(Welcome<'a>),
    /// A `WELCOME` in another version, whose other fields cannot be read.
    ForeignWelcome {
        version: u8,
        run_id: u32,
    },
    Pong {
        token: u8,
        in_session: bool,
        watchdog_tripped: bool,
        clock: u32,
    },
    Table {
        offset: u32,
        bytes: &'a [u8],
    },
    Log(&'a [u8]),
    Boot,
    /// The whole message, for [`Reply::parse`] once its sequence is known to be wanted.
    Reply {
        sequence: u8,
        message: &'a [u8],
    },
}

impl<'a> BoardMessage<'a> {
    pub fn parse(message: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(message);
        Some(match fields.u8()? {
            WELCOME => {
                let (version, run_id) = (fields.u8()?, fields.u32()?);
                if version != super::VERSION {
                    return Some(Self::ForeignWelcome { version, run_id });
                }
                let (table_hash, clock_hz, clock_bits) = (fields.u32()?, fields.u32()?, fields.u8()?);
                let [stamped, is_virtual] = unpack(fields.u8()?);
                let firmware = fields.0;
                Self::Welcome(Welcome { run_id, table_hash, clock_hz, clock_bits, stamped, is_virtual, firmware })
            }
            PONG => {
                let (token, [in_session, watchdog_tripped]) = (fields.u8()?, unpack(fields.u8()?));
                Self::Pong { token, in_session, watchdog_tripped, clock: fields.u32()? }
            }
            TABLE => Self::Table { offset: fields.varint32()?, bytes: fields.0 },
            LOG => Self::Log(fields.0),
            BOOT => Self::Boot,
            REPLY..=LAST_REPLY => Self::Reply { sequence: fields.u8()?, message },
            _ => return None,
        })
    }

    pub fn write(&self, sink: &mut impl Sink) {
        match *self {
            Self::Welcome(welcome) => {
                Self::ForeignWelcome { version: super::VERSION, run_id: welcome.run_id }.write(sink);
                sink.put(&welcome.table_hash.to_le_bytes());
                sink.put(&welcome.clock_hz.to_le_bytes());
                sink.put(&[welcome.clock_bits, pack([welcome.stamped, welcome.is_virtual])]);
                sink.put(welcome.firmware);
            }
            Self::ForeignWelcome { version, run_id } => {
                sink.put(&[WELCOME, version]);
                sink.put(&run_id.to_le_bytes());
            }
            Self::Pong { token, in_session, watchdog_tripped, clock } => {
                sink.put(&[PONG, token, pack([in_session, watchdog_tripped])]);
                sink.put(&clock.to_le_bytes());
            }
            Self::Table { offset, bytes } => {
                sink.put(&[TABLE]);
                sink.put_varint(offset.into());
                sink.put(bytes);
            }
            Self::Log(text) => {
                sink.put(&[LOG]);
                sink.put(text);
            }
            Self::Boot => sink.put(&[BOOT]),
            Self::Reply { message, .. } => sink.put(message),
        }
    }
}

/// The alarms of one tick, and the model's line for the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarms {
    pub bits: u8,
    pub line: u32,
}

impl Alarms {
    pub fn raise(&mut self, alarm: Alarm, line: u32) {
        if self.bits == 0 {
            self.line = line;
        }
        self.bits |= alarm as u8;
    }

    pub fn has(self, alarm: Alarm) -> bool {
        self.bits & alarm as u8 != 0
    }
}

/// A reaction's two parts and the reading at its end, in clock counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    pub compute: u32,
    pub wait: u32,
    pub clock: u32,
}

/// A `REPLY` apart from its outputs and times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply {
    pub sequence: u8,
    pub has_clock: bool,
    pub watchdog_tripped: bool,
    pub alarms: Alarms,
}

impl Reply {
    /// Calls `timing` last, so that the work of encoding is part of the time that it reports.
    pub fn write(&self, sink: &mut impl Sink, outputs: &[Sample], timing: impl FnOnce() -> Timing) {
        let has_alarm = self.alarms.bits != 0;
        sink.put(&[REPLY | pack([self.has_clock, has_alarm, self.watchdog_tripped]), self.sequence]);
        write_samples(sink, outputs);
        if has_alarm {
            sink.put(&[self.alarms.bits]);
            sink.put_varint(self.alarms.line.into());
        }
        let timing = timing();
        sink.put_varint(timing.compute.into());
        sink.put_varint(timing.wait.into());
        if self.has_clock {
            sink.put(&timing.clock.to_le_bytes());
        }
    }

    pub fn parse(message: &[u8], outputs: &mut [Sample]) -> Option<(Self, Timing)> {
        let mut fields = Fields(message);
        let ([has_clock, has_alarm, watchdog_tripped], sequence) = (unpack(fields.u8()?), fields.u8()?);
        fields.0 = read_samples(fields.0, outputs)?;
        let alarms =
            if has_alarm { Alarms { bits: fields.u8()?, line: fields.varint32()? } } else { Alarms::default() };
        let (compute, wait) = (fields.varint32()?, fields.varint32()?);
        let clock = if has_clock { fields.u32()? } else { 0 };
        let reply = Self { sequence, has_clock, watchdog_tripped, alarms };
        fields.0.is_empty().then_some((reply, Timing { compute, wait, clock }))
    }
}
