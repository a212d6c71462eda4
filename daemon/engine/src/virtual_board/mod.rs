//! The model's own controller behind the real bridge.

mod ports;

use std::cell::Cell;
use std::io;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tickrig_bridge::can::{self, OverCan};
use tickrig_bridge::{Bridge, Config, Controller, Memory, Port, Reaction, Sample, Table};
use tickrig_hysysj::{Half, Machine, Model, Program, did_you_mean};

use self::ports::{Node, Stream};
use crate::duration::nanos;
use crate::link::can::{CanSettings, Device};
use crate::table::SignalTable;
use crate::{Problem, samples};

const CLOCK_HZ: u32 = 1_000_000;
/// Well inside the wrap of the clock.
pub const LONGEST_DELAY: Duration = Duration::from_secs(3600);

/// How long the virtual board takes to react.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delay {
    pub time: Duration,
    /// Only in ticks that see this input of the half.
    pub on_input: Option<usize>,
}

impl Delay {
    /// The index for [`Delay::on_input`], or a message and what to do.
    pub fn input_named(model: &Model, half: &Half, name: &str) -> Result<usize, (String, String)> {
        let signals = || half.inputs.iter().enumerate().filter(|(_, port)| model.var(port.var).is_signal);
        signals().find(|(_, port)| port.name == name).map(|(index, _)| index).ok_or_else(|| {
            let names: Vec<&str> = signals().map(|(_, port)| port.name.as_str()).collect();
            let list = if names.is_empty() { "it reads none".into() } else { format!("it reads {}", names.join(", ")) };
            (format!("`{name}` is not a signal that `{}` reads", half.name), did_you_mean(name, names).unwrap_or(list))
        })
    }
}

/// A delay that the tick thread can change between two requests, with no lock.
#[derive(Clone, Debug, Default)]
pub struct SharedDelay(Arc<[AtomicU64; 2]>);

impl SharedDelay {
    pub fn set(&self, delay: Delay) {
        self.0[0].store(nanos(delay.time), Ordering::Release);
        self.0[1].store(delay.on_input.map_or(0, |input| input as u64 + 1), Ordering::Release);
    }

    fn get(&self) -> Delay {
        let [time, input] = self.0.each_ref().map(|part| part.load(Ordering::Acquire));
        Delay { time: Duration::from_nanos(time), on_input: (input as usize).checked_sub(1) }
    }
}

/// A half of a model as a bridge's controller.
#[derive(Debug)]
pub struct ModelController {
    half: Half,
    program: Arc<Program>,
    machine: Machine,
}

impl ModelController {
    pub fn new(model: &Arc<Model>, half: &Half) -> Option<Self> {
        let program = Program::of_half(model, half)?;
        Some(Self { half: half.clone(), machine: Machine::new(program.clone()), program })
    }
}

impl Controller for ModelController {
    fn reset(&mut self, outputs: &mut [Sample]) {
        self.machine = Machine::new(self.program.clone());
        samples::read(self.machine.state(), &self.half.outputs, outputs);
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) {
        samples::write(reaction.inputs, &self.half.inputs, self.machine.state_mut());
        let fault = self.machine.step(&[]).err().map(|fault| (samples::fault_alarm(&fault), fault.span));
        for (alarm, span) in fault.into_iter().chain(samples::alarms(&self.machine, &self.half)) {
            reaction.raise(alarm, self.program.model().source().line(span));
        }
        samples::read(self.machine.state(), &self.half.outputs, reaction.outputs);
    }
}

#[derive(Debug)]
pub struct VirtualBoard {
    controller: ModelController,
    pub(crate) delay: SharedDelay,
}

impl VirtualBoard {
    pub fn new(model: &Arc<Model>, half: &Half, delay: Delay) -> Result<Self, Problem> {
        if delay.time > LONGEST_DELAY {
            return Err(Problem::new("the virtual board's delay is longer than an hour", "give a shorter one"));
        }
        let controller = ModelController::new(model, half).ok_or_else(|| {
            Problem::new("the model has no controller for a virtual board to run", "give a link to a real board")
        })?;
        let board = Self { controller, delay: SharedDelay::default() };
        board.delay.set(delay);
        Ok(board)
    }

    /// Answers on `stream` until it closes. Calls `on_idle` in each second that brings no bytes.
    pub fn serve(self, stream: BorrowedFd<'_>, mut on_idle: impl FnMut()) -> io::Result<()> {
        let clock = Cell::new(0);
        let port = Stream { stream, clock: &clock, buffer: [0; 4096], unread: 0..0 };
        SignalTable::of(&self.controller.half).with(|table| {
            self.answer(config(table), &clock, port, |port, _| Ok(!port.unread.is_empty() || port.fill(&mut on_idle)?))
        })
    }

    /// The same on a CAN bus.
    pub fn serve_on_can(self, device: impl Device, settings: CanSettings, mut on_idle: impl FnMut()) -> io::Result<()> {
        let clock = Cell::new(0);
        SignalTable::of(&self.controller.half).with(|table| {
            let (config, mut buffer) = (config(table), vec![0; can::buffer_len(&table)]);
            let port = OverCan::new(Node { device, settings, clock: &clock }, &config, &mut buffer)
                .map_err(io::Error::other)?;
            self.answer(config, &clock, port, |port, has_reacted| {
                // After a reaction, more may have been read already.
                if !has_reacted {
                    port.frames.wait(&mut on_idle)?;
                }
                Ok(true)
            })
        })
    }

    /// Polls until `wait`, which is told whether the controller has just reacted, says no more.
    fn answer<P: Port<Error = io::Error>>(
        self,
        config: Config<'_>,
        clock: &Cell<u32>,
        mut port: P,
        mut wait: impl FnMut(&mut P, bool) -> io::Result<bool>,
    ) -> io::Result<()> {
        let half = &self.controller.half;
        let (mut inputs, mut outputs) = (samples::blank(&half.inputs), samples::blank(&half.outputs));
        let (mut receive, mut reply) = (vec![0; config.table.receive_len()], vec![0; config.table.reply_len()]);
        let memory = Memory { inputs: &mut inputs, outputs: &mut outputs, receive: &mut receive, reply: &mut reply };
        let mut bridge = Bridge::new(config, memory).map_err(io::Error::other)?;
        let mut controller = Delayed { board: self, clock };
        loop {
            let has_reacted = bridge.poll(&mut port, &mut controller)?;
            if !wait(&mut port, has_reacted)? {
                return Ok(());
            }
        }
    }
}

fn config(table: Table<'_>) -> Config<'_> {
    Config { firmware: "tickrig virtual board", table, clock_hz: CLOCK_HZ, clock_bits: 32 }
}

/// Really waits, but its clock counts the delay alone, so a busy host cannot make it look slow.
struct Delayed<'c> {
    board: VirtualBoard,
    clock: &'c Cell<u32>,
}

impl Controller for Delayed<'_> {
    fn reset(&mut self, outputs: &mut [Sample]) {
        self.board.controller.reset(outputs);
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) {
        self.board.controller.react(reaction);
        let Delay { time, on_input } = self.board.delay.get();
        if !time.is_zero() && on_input.is_none_or(|input| reaction.inputs[input].present) {
            std::thread::sleep(time);
            let counts = (time.as_nanos() * u128::from(CLOCK_HZ)).div_ceil(1_000_000_000);
            self.clock.set(self.clock.get().wrapping_add(counts as u32));
        }
    }
}
