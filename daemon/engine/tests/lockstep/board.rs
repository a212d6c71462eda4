//! Firmware in virtual time: the real bridge, the model's controller, and faults to order.

use std::cell::Cell;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use tickrig_bridge::{
    Bridge, Config, Constant, Controller, Kind, Memory, Port, Reaction, Received, Sample, Signal, Table,
};
use tickrig_engine::table::SignalTable;
use tickrig_engine::virtual_board::ModelController;

use crate::us;
use crate::wire::Wire;

/// Runs after the model's reaction, with its number from 1, and gives the time that it took.
pub type Behaviour = Box<dyn FnMut(u64, &mut Reaction<'_>) -> Duration>;

pub struct Board {
    pub table: SignalTable,
    pub firmware: Firmware,
    pub to_board: Wire,
    pub to_host: Wire,
    pub stamped: bool,
    /// `None` polls at once.
    pub poll_every: Option<Duration>,
    pub clock_hz: u32,
    pub clock_bits: u8,
    /// Its clock at a time, and after a number of reactions.
    pub clock: Box<dyn Fn(Duration, u64) -> u32>,
    pub boots_at: Duration,
    pub reboots_after: Option<u64>,
    pub reboots_in_safe_state: bool,
    bridge: Option<Bridge<'static>>,
    last_poll: Duration,
}

pub struct Firmware {
    pub model: Option<ModelController>,
    pub behaviour: Behaviour,
    pub reactions: Rc<Cell<u64>>,
    pub safe_states: u32,
    /// The board's own present, which runs ahead of the host's during a reaction.
    time: Rc<Cell<Duration>>,
}

impl Controller for Firmware {
    fn reset(&mut self, outputs: &mut [Sample]) {
        self.model.iter_mut().for_each(|model| model.reset(outputs));
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) {
        self.model.iter_mut().for_each(|model| model.react(reaction));
        let took = (self.behaviour)(self.reactions.get() + 1, reaction);
        self.reactions.set(self.reactions.get() + 1);
        self.time.set(self.time.get() + took);
    }

    fn safe_state(&mut self) {
        self.safe_states += 1;
    }
}

struct Pins<'a, const STAMPED: bool> {
    to_board: &'a mut Wire,
    to_host: &'a mut Wire,
    time: Rc<Cell<Duration>>,
    clock: &'a dyn Fn(Duration) -> u32,
}

impl<const STAMPED: bool> Port for Pins<'_, STAMPED> {
    type Error = Infallible;
    const STAMPED: bool = STAMPED;

    fn read(&mut self) -> Result<Option<Received>, Infallible> {
        Ok(self.to_board.receive(self.time.get()).map(|(at, byte)| Received { byte, stamp: (self.clock)(at) }))
    }

    fn write(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        self.to_host.send(self.time.get(), frame);
        Ok(())
    }

    fn now(&mut self) -> u32 {
        (self.clock)(self.time.get())
    }
}

impl Board {
    pub fn new(table: SignalTable, model: Option<ModelController>) -> Self {
        let firmware = Firmware {
            model,
            behaviour: Box::new(|_, _| us(500)),
            reactions: Rc::default(),
            safe_states: 0,
            time: Rc::default(),
        };
        Self {
            table,
            firmware,
            to_board: Wire::new(),
            to_host: Wire::new(),
            stamped: true,
            poll_every: None,
            clock_hz: 1_000_000,
            clock_bits: 32,
            // It wraps a quarter of a second after power-on.
            clock: Box::new(|time, _| (time.as_micros() as u32).wrapping_sub(250_000)),
            boots_at: Duration::ZERO,
            reboots_after: None,
            reboots_in_safe_state: false,
            bridge: None,
            last_poll: Duration::ZERO,
        }
    }

    pub fn behave(&mut self, behaviour: impl FnMut(u64, &mut Reaction<'_>) -> Duration + 'static) {
        self.firmware.behaviour = Box::new(behaviour);
    }

    /// Takes `time` over the reaction with this number.
    pub fn be_slow_in(&mut self, slow: u64, time: Duration) {
        self.behave(move |reaction, _| if reaction == slow { time } else { us(500) });
    }

    fn boot(&self) -> Bridge<'static> {
        let leak = |text: &String| &*text.clone().leak();
        let signals = |signals: &[(String, Kind)]| {
            &*signals.iter().map(|(name, kind)| Signal { name: leak(name), kind: *kind }).collect::<Vec<_>>().leak()
        };
        let constants = self
            .table
            .constants
            .iter()
            .map(|(name, value)| Constant { name: leak(name), value: leak(value) })
            .collect::<Vec<_>>();
        let table = Table {
            inputs: signals(&self.table.inputs),
            outputs: signals(&self.table.outputs),
            constants: constants.leak(),
        };
        let memory = Memory {
            inputs: vec![Sample::default(); table.inputs.len()].leak(),
            outputs: vec![Sample::default(); table.outputs.len()].leak(),
            receive: vec![0; table.receive_len()].leak(),
            reply: vec![0; table.reply_len()].leak(),
        };
        Bridge::new(
            Config { firmware: "simulated", table, clock_hz: self.clock_hz, clock_bits: self.clock_bits },
            memory,
        )
        .unwrap()
    }

    pub fn next_poll(&self) -> Duration {
        let idle = self.last_poll + self.poll_every.unwrap_or(crate::ms(5));
        let woken = self.to_board.next_arrival().filter(|_| self.poll_every.is_none());
        woken.map_or(idle, |at| at.min(idle)).max(self.firmware.time.get()).max(self.boots_at)
    }

    pub fn poll(&mut self, now: Duration) {
        self.last_poll = now;
        self.firmware.time.set(now);
        let mut bridge = self.bridge.take().unwrap_or_else(|| {
            while self.to_board.receive(now).is_some() {}
            self.boot()
        });
        let (time, reactions) = (self.firmware.time.clone(), self.firmware.reactions.clone());
        let (to_board, to_host, clock) =
            (&mut self.to_board, &mut self.to_host, &|at| (self.clock)(at, reactions.get()));
        let Ok(_) = if self.stamped {
            bridge.poll(&mut Pins::<true> { to_board, to_host, time, clock }, &mut self.firmware)
        } else {
            bridge.poll(&mut Pins::<false> { to_board, to_host, time, clock }, &mut self.firmware)
        };
        let reboots = self.reboots_after.take_if(|count| *count == reactions.get()).is_some()
            || self.firmware.safe_states > 0 && std::mem::take(&mut self.reboots_in_safe_state);
        self.bridge = (!reboots).then_some(bridge);
    }
}
