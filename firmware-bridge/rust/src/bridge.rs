use core::fmt;

use crate::stopwatch::Stopwatch;
use crate::watchdog::Watchdog;
use crate::wire::{self, Alarms, BoardMessage, Framer, HostMessage, Reply, Timing, Welcome};
use crate::{Controller, Port, Reaction, Sample, Table};

/// What the firmware tells the host about itself.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// A name and version for reports. The characters that fit in 32 bytes are sent.
    pub firmware: &'a str,
    /// What crosses the link.
    pub table: Table<'a>,
    /// The rate of [`Port::now`].
    pub clock_hz: u32,
    /// The width at which [`Port::now`] wraps, from 8 to 32.
    pub clock_bits: u8,
}

impl Config<'_> {
    pub(crate) fn check_clock(&self) -> Result<(), SetupError> {
        if self.clock_hz > 0 && (8..=32).contains(&self.clock_bits) { Ok(()) } else { Err(SetupError::Clock) }
    }
}

/// All the memory that a bridge works in.
#[derive(Debug)]
pub struct Memory<'a> {
    /// One for each input of the table.
    pub inputs: &'a mut [Sample],
    /// One for each output of the table.
    pub outputs: &'a mut [Sample],
    /// At least [`Table::receive_len`] bytes.
    pub receive: &'a mut [u8],
    /// At least [`Table::reply_len`] bytes.
    pub reply: &'a mut [u8],
}

/// Why a bridge cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetupError {
    /// The clock's rate is 0, or its width is not from 8 to 32 bits.
    Clock,
    /// The memory does not fit the table.
    Memory,
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Clock => "the clock needs a rate above 0 and a width from 8 to 32 bits",
            Self::Memory => "the memory does not fit the signal table",
        })
    }
}

impl core::error::Error for SetupError {}

/// Answers the host, and calls the controller once for each tick.
#[derive(Debug)]
pub struct Bridge<'a> {
    config: Config<'a>,
    memory: Memory<'a>,
    /// Bytes since the last zero, counting those that did not fit.
    received_len: usize,
    /// The length of the stored reply, or 0 before a session's first.
    reply_len: usize,
    run_id: Option<u32>,
    last_sequence: u8,
    announced: bool,
    stopwatch: Stopwatch,
    watchdog: Watchdog,
    /// The reading up to which the watchdog has counted.
    watched_until: u32,
}

impl<'a> Bridge<'a> {
    /// Makes a bridge with no session.
    pub fn new(config: Config<'a>, memory: Memory<'a>) -> Result<Self, SetupError> {
        let table = config.table;
        config.check_clock()?;
        if memory.inputs.len() != table.inputs.len()
            || memory.outputs.len() != table.outputs.len()
            || memory.receive.len() < table.receive_len()
            || memory.reply.len() < table.reply_len()
        {
            return Err(SetupError::Memory);
        }
        Ok(Self {
            config,
            memory,
            received_len: 0,
            reply_len: 0,
            run_id: None,
            last_sequence: 0,
            announced: false,
            stopwatch: Stopwatch::new(config.clock_bits),
            watchdog: Watchdog::default(),
            watched_until: 0,
        })
    }

    /// Handles waiting bytes, up to one reaction. Says whether the controller reacted.
    ///
    /// Call it as often as the main loop allows: a late poll is part of the reaction time.
    /// After an error it can be called again, and the host repeats what was lost.
    pub fn poll<P: Port>(&mut self, port: &mut P, controller: &mut impl Controller) -> Result<bool, P::Error> {
        if !self.announced {
            self.announced = true;
            self.stopwatch.mark_idle(port.now());
            send(port, BoardMessage::Boot)?;
        }
        loop {
            let before_read = port.now();
            let Some(received) = port.read()? else {
                self.idle(before_read, controller);
                return Ok(false);
            };
            if received.byte != 0 {
                if let Some(slot) = self.memory.receive.get_mut(self.received_len) {
                    *slot = received.byte;
                }
                self.received_len = self.received_len.saturating_add(1);
            } else if self.close_frame(port, controller, P::STAMPED.then_some(received.stamp), before_read)? {
                return Ok(true);
            }
        }
    }

    /// Sends a line of text to the host, from outside a reaction.
    pub fn log<P: Port>(&mut self, port: &mut P, line: &str) -> Result<(), P::Error> {
        send_line(port, line)
    }

    fn idle(&mut self, now: u32, controller: &mut impl Controller) {
        self.stopwatch.mark_idle(now);
        if self.watchdog.fires_after(self.stopwatch.between(self.watched_until, now)) {
            controller.safe_state();
        }
        self.watched_until = now;
    }

    /// Handles the bytes since the last zero. Says whether the controller reacted.
    fn close_frame<P: Port>(
        &mut self,
        port: &mut P,
        controller: &mut impl Controller,
        stamp: Option<u32>,
        picked_up: u32,
    ) -> Result<bool, P::Error> {
        let len = core::mem::take(&mut self.received_len);
        let frame = self.memory.receive.get_mut(..len);
        let Some(message) = frame.and_then(wire::decode_frame).and_then(HostMessage::parse) else {
            return Ok(false);
        };
        let mut reacted = false;
        let sent = match message {
            HostMessage::Hello { run_id, .. } => self.welcome(port, controller, run_id),
            HostMessage::Ping { token, watchdog_counts } => {
                if self.run_id.is_some() {
                    self.watchdog.timeout = watchdog_counts;
                }
                self.pong(port, token)
            }
            HostMessage::Describe { offset } => {
                let mut window = [0; wire::TABLE_CHUNK_LEN];
                send(port, BoardMessage::Table { offset, bytes: self.config.table.window(offset, &mut window) })
            }
            HostMessage::Bye { token } => {
                if self.run_id.take().is_some() {
                    self.watchdog.timeout = 0;
                    controller.safe_state();
                }
                self.pong(port, token)
            }
            HostMessage::Tick { .. } if self.run_id.is_none() => send(port, BoardMessage::Boot),
            HostMessage::Tick { sequence, wants_clock, inputs } if sequence == self.last_sequence.wrapping_add(1) => {
                if !wire::read_samples(inputs, self.memory.inputs).is_some_and(<[u8]>::is_empty) {
                    return Ok(false);
                }
                (self.last_sequence, reacted) = (sequence, true);
                self.react(port, controller, wants_clock, stamp, picked_up)
            }
            HostMessage::Tick { sequence, .. } if sequence == self.last_sequence && self.reply_len > 0 => {
                port.write(&self.memory.reply[..self.reply_len])
            }
            HostMessage::Tick { .. } => Ok(()),
        };
        let now = port.now();
        if reacted {
            self.stopwatch.mark_idle(now);
        } else {
            self.stopwatch.excuse(picked_up, now);
        }
        self.watchdog.feed();
        self.watched_until = now;
        sent.map(|()| reacted)
    }

    fn welcome<P: Port>(
        &mut self,
        port: &mut P,
        controller: &mut impl Controller,
        run_id: u32,
    ) -> Result<(), P::Error> {
        let Config { firmware, table, clock_hz, clock_bits } = self.config;
        if self.run_id.replace(run_id) != Some(run_id) {
            let samples = self.memory.inputs.iter_mut().chain(self.memory.outputs.iter_mut());
            for (sample, signal) in samples.zip(table.inputs.iter().chain(table.outputs)) {
                *sample = Sample::absent(signal.kind);
            }
            (self.last_sequence, self.reply_len, self.watchdog) = (0, 0, Watchdog::default());
            controller.reset(self.memory.outputs);
        }
        let name_len = (0..=wire::MAX_NAME_LEN).rfind(|&len| firmware.is_char_boundary(len)).unwrap_or(0);
        let welcome = Welcome {
            run_id,
            table_hash: table.hash(),
            clock_hz,
            clock_bits,
            stamped: P::STAMPED,
            is_virtual: P::VIRTUAL,
            firmware: &firmware.as_bytes()[..name_len],
        };
        send(port, BoardMessage::Welcome(welcome))
    }

    fn pong<P: Port>(&self, port: &mut P, token: u8) -> Result<(), P::Error> {
        let (in_session, watchdog_tripped) = (self.run_id.is_some(), self.watchdog.tripped);
        let clock = self.stopwatch.masked(port.now());
        send(port, BoardMessage::Pong { token, in_session, watchdog_tripped, clock })
    }

    fn react<P: Port>(
        &mut self,
        port: &mut P,
        controller: &mut impl Controller,
        has_clock: bool,
        stamp: Option<u32>,
        picked_up: u32,
    ) -> Result<(), P::Error> {
        let Memory { inputs, outputs, reply: buffer, .. } = &mut self.memory;
        for output in outputs.iter_mut() {
            output.present = false;
        }
        let started = port.now();
        // A log line is best effort. If the port is broken, the reply's write reports it.
        let log = &mut |line: &str| drop(send_line(port, line));
        let mut reaction = Reaction { inputs, outputs, alarms: Alarms::default(), log };
        controller.react(&mut reaction);
        let alarms = reaction.alarms;
        let compute = self.stopwatch.between(started, port.now());

        let reply = Reply { sequence: self.last_sequence, has_clock, watchdog_tripped: self.watchdog.tripped, alarms };
        let frame = Framer::frame(buffer, |sink| {
            reply.write(sink, outputs, || {
                let end = port.now();
                let wait = self.stopwatch.reaction(stamp, picked_up, end).saturating_sub(compute);
                Timing { compute, wait, clock: self.stopwatch.masked(end) }
            });
        });
        self.reply_len = frame.len();
        port.write(frame)
    }
}

fn send<P: Port>(port: &mut P, message: BoardMessage<'_>) -> Result<(), P::Error> {
    let mut buffer = [0; wire::frame_len(wire::MAX_CONTROL_LEN)];
    port.write(Framer::frame(&mut buffer, |sink| message.write(sink)))
}

fn send_line<P: Port>(port: &mut P, line: &str) -> Result<(), P::Error> {
    let whole_pieces = line.as_bytes().chunks_exact(wire::LOG_CHUNK_LEN);
    let rest = whole_pieces.remainder();
    for piece in whole_pieces {
        send(port, BoardMessage::Log(piece))?;
    }
    let mut last = [b'\n'; wire::LOG_CHUNK_LEN];
    last[..rest.len()].copy_from_slice(rest);
    send(port, BoardMessage::Log(&last[..=rest.len()]))
}
