//! Plays the commands of `golden/README.md` to the Rust bridge.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::mem;

use tickrig_bridge::can::{self, FramePort, OverCan, ReceivedFrame};
use tickrig_bridge::{
    Alarm, Bridge, Config, Constant, Controller, Kind, Memory, Port, Reaction, Received, Sample, Signal, Table, Value,
};

use crate::{Events, hex, unhex};

pub const KINDS: [(&str, Kind); 5] = [
    ("pure", Kind::Pure),
    ("boolean", Kind::Boolean),
    ("int", Kind::Int),
    ("ratio", Kind::Ratio),
    ("real", Kind::Real),
];
const ALARMS: [Alarm; 6] =
    [Alarm::Assert, Alarm::Error, Alarm::Overflow, Alarm::DivisionByZero, Alarm::Conflict, Alarm::NotANumber];

fn cut(text: &str, separator: char) -> (&str, &str) {
    text.split_once(separator).unwrap_or((text, ""))
}

fn numbers<const N: usize>(text: &str) -> [u64; N] {
    let mut words = text.split(' ');
    std::array::from_fn(|_| words.next().unwrap().parse().unwrap())
}

/// The commands before `start`.
#[derive(Default)]
struct Setup<'a> {
    name: &'a str,
    clock: [u64; 2],
    stamped: bool,
    inputs: Vec<Signal<'a>>,
    outputs: Vec<Signal<'a>>,
    constants: Vec<Constant<'a>>,
    receive_len: Option<usize>,
    /// On CAN, whether it is FD.
    can: Option<bool>,
}

impl<'a> Setup<'a> {
    fn obey(&mut self, line: &'a str) {
        let (command, rest) = cut(line, ' ');
        let pairs = |separator| rest.split_whitespace().map(move |pair| cut(pair, separator));
        let signals =
            pairs(':').map(|(kind, name)| Signal { name, kind: KINDS.iter().find(|k| k.0 == kind).unwrap().1 });
        match command {
            "name" => self.name = rest,
            "clock" => (self.clock, self.stamped) = (numbers(rest), rest.ends_with("stamped")),
            "inputs" => self.inputs.extend(signals),
            "outputs" => self.outputs.extend(signals),
            "constants" => self.constants.extend(pairs('=').map(|(name, value)| Constant { name, value })),
            "receive" => self.receive_len = Some(rest.parse().unwrap()),
            "can" => self.can = Some(rest.starts_with("fd")),
            _ => panic!("unknown command before start: {line}"),
        }
    }
}

/// What the port and the controller share.
#[derive(Default)]
struct World {
    time: u64,
    clock_mask: u32,
    read_cost: u64,
    write_cost: u64,
    react_cost: u64,
    can: Option<bool>,
    /// How many more frames the bus takes.
    room: u64,
    /// Bytes, and when they arrive. On CAN, each frame's bytes come after one that holds its length.
    queue: VecDeque<(u8, u64)>,
    events: Events,
}

impl World {
    fn reading(&self, time: u64) -> u32 {
        (time as u32 & self.clock_mask) | (0xA5A5_A5A5 & !self.clock_mask)
    }

    fn receive(&mut self, text: &str) {
        let (arrival, bytes) = match text.strip_prefix('@') {
            Some(timed) => (numbers::<1>(timed)[0], cut(timed, ' ').1),
            None => (self.time, text),
        };
        let bytes = unhex(bytes);
        let len = self.can.map(|_| bytes.len() as u8);
        self.queue.extend(len.into_iter().chain(bytes).map(|byte| (byte, arrival)));
    }
}

struct Wire<'a, const STAMPED: bool>(&'a RefCell<World>);

impl<const STAMPED: bool> Port for Wire<'_, STAMPED> {
    type Error = Infallible;
    const STAMPED: bool = STAMPED;

    fn read(&mut self) -> Result<Option<Received>, Infallible> {
        let world = &mut *self.0.borrow_mut();
        world.time += world.read_cost;
        let next = world.queue.front().copied().filter(|&(_, arrival)| arrival <= world.time);
        Ok(next.map(|(byte, arrival)| {
            world.queue.pop_front();
            Received { byte, stamp: world.reading(arrival) }
        }))
    }

    fn write(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        let world = &mut *self.0.borrow_mut();
        world.time += world.write_cost;
        world.events.push(format!("out {}", hex(frame)));
        Ok(())
    }

    fn now(&mut self) -> u32 {
        let world = self.0.borrow();
        world.reading(world.time)
    }
}

struct Bus<'a, const STAMPED: bool>(Wire<'a, STAMPED>);

impl<const STAMPED: bool> FramePort for Bus<'_, STAMPED> {
    type Error = Infallible;
    const STAMPED: bool = STAMPED;

    fn is_fd(&self) -> bool {
        self.0.0.borrow().can == Some(true)
    }

    fn receive(&mut self, data: &mut [u8; 64]) -> Result<Option<ReceivedFrame>, Infallible> {
        Ok(self.0.read()?.map(|Received { byte, stamp }| {
            let len = usize::from(byte);
            data[..len].fill_with(|| self.0.0.borrow_mut().queue.pop_front().unwrap().0);
            ReceivedFrame { len, stamp }
        }))
    }

    fn send(&mut self, data: &[u8]) -> Result<bool, Infallible> {
        {
            let world = &mut *self.0.0.borrow_mut();
            if world.room == 0 {
                world.time += world.write_cost;
                return Ok(false);
            }
            world.room -= 1;
        }
        self.0.write(data).map(|()| true)
    }

    fn now(&mut self) -> u32 {
        self.0.now()
    }
}

struct Echo<'a> {
    world: &'a RefCell<World>,
    inputs: &'a [Signal<'a>],
    errands: Vec<&'a str>,
}

fn describe(signal: &Signal<'_>, sample: &Sample) -> String {
    let value = match sample.value {
        Value::Boolean(true) => "=1".into(),
        Value::Int(number) if number != 0 => format!("={number}"),
        Value::Ratio(num, den) if (num, den) != (0, 1) => format!("={num}/{den}"),
        Value::Real(real) if real.to_bits() != 0 => format!("={:016X}", real.to_bits()),
        _ if sample.present => String::new(),
        _ => return String::new(),
    };
    format!(" {}{}{value}", if sample.present { "+" } else { "" }, signal.name)
}

impl Controller for Echo<'_> {
    fn reset(&mut self, _: &mut [Sample]) {
        self.world.borrow_mut().events.push("reset".into());
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) {
        let seen: String = self.inputs.iter().zip(reaction.inputs).map(|(s, sample)| describe(s, sample)).collect();
        {
            let world = &mut *self.world.borrow_mut();
            world.time += world.react_cost;
            world.events.push(format!("react{seen}"));
        }
        for (input, output) in reaction.inputs.iter().zip(&mut *reaction.outputs).filter(|(input, _)| input.present) {
            output.present = true;
            if input.value.kind() == output.value.kind() {
                output.value = input.value;
            }
        }
        for errand in self.errands.drain(..) {
            match cut(errand, ' ') {
                ("log", line) => reaction.log(line),
                (_, rest) => {
                    let [bit, line] = numbers(rest);
                    reaction.raise(ALARMS.into_iter().find(|&alarm| alarm as u64 == bit).unwrap(), line as u32);
                }
            }
        }
    }

    fn safe_state(&mut self) {
        self.world.borrow_mut().events.push("safe".into());
    }
}

pub fn play(commands: &[String]) -> Vec<Events> {
    let (before, after) = commands.split_at(commands.iter().position(|line| line == "start").expect("no start"));
    let mut setup = Setup::default();
    before.iter().for_each(|line| setup.obey(line));
    let mut events = vec![Events::new(); before.len()];
    events.extend(if setup.stamped { run::<true>(&setup, after) } else { run::<false>(&setup, after) });
    events
}

fn run<const STAMPED: bool>(setup: &Setup<'_>, commands: &[String]) -> Vec<Events> {
    let table = Table { inputs: &setup.inputs, outputs: &setup.outputs, constants: &setup.constants };
    let (clock_hz, clock_bits) = (setup.clock[0] as u32, setup.clock[1] as u8);
    let config = Config { firmware: setup.name, table, clock_hz, clock_bits };
    let clock_mask = u32::MAX >> (32 - clock_bits);
    let world = RefCell::new(World { clock_mask, can: setup.can, room: u64::MAX, ..World::default() });
    let wire = Wire::<STAMPED>(&world);
    if setup.can.is_some() {
        let mut buffer = vec![0; can::buffer_len(&table)];
        converse(setup, config, &world, OverCan::new(Bus(wire), &config, &mut buffer).unwrap(), commands)
    } else {
        converse(setup, config, &world, wire, commands)
    }
}

fn converse(
    setup: &Setup<'_>,
    config: Config<'_>,
    world: &RefCell<World>,
    mut wire: impl Port<Error = Infallible>,
    commands: &[String],
) -> Vec<Events> {
    let table = config.table;
    let memory = Memory {
        inputs: &mut vec![Sample::default(); table.inputs.len()],
        outputs: &mut vec![Sample::default(); table.outputs.len()],
        receive: &mut vec![0; setup.receive_len.unwrap_or(table.receive_len())],
        reply: &mut vec![0; table.reply_len()],
    };
    let mut bridge = Bridge::new(config, memory).unwrap();
    let mut echo = Echo { world, inputs: table.inputs, errands: Vec::new() };

    let mut events = Vec::new();
    for line in commands {
        match cut(line, ' ') {
            ("start" | "poll", _) => {
                let Ok(reacted) = bridge.poll(&mut wire, &mut echo);
                world.borrow_mut().events.push(if reacted { "reacted" } else { "idle" }.into());
            }
            ("at", time) => world.borrow_mut().time = time.parse().unwrap(),
            ("cost", costs) => {
                let world = &mut *world.borrow_mut();
                [world.read_cost, world.write_cost, world.react_cost] = numbers(costs);
            }
            ("room", frames) => world.borrow_mut().room = frames.parse().unwrap(),
            ("in", bytes) => world.borrow_mut().receive(bytes),
            ("log", text) => bridge.log(&mut wire, text).unwrap(),
            ("next", errand) => echo.errands.push(errand),
            _ => panic!("unknown command: {line}"),
        }
        events.push(mem::take(&mut world.borrow_mut().events));
    }
    events
}
