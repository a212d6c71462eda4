use crate::Sample;
use crate::wire::Alarms;

/// The firmware's logic.
pub trait Controller {
    /// Returns to the state before tick 1. `outputs` hold zero; set those that start otherwise.
    fn reset(&mut self, outputs: &mut [Sample]);

    /// Computes one tick.
    fn react(&mut self, reaction: &mut Reaction<'_>);

    /// Makes the real outputs safe. Called when a run ends and when the watchdog trips.
    fn safe_state(&mut self) {}
}

/// Something that went wrong in a reaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alarm {
    /// An assert failed.
    Assert = 0x01,
    /// A signal named `ERROR` that is not in the table was emitted.
    Error = 0x02,
    /// A result does not fit its type.
    Overflow = 0x04,
    /// A division by zero.
    DivisionByZero = 0x08,
    /// Unequal writes to a name that has no operator.
    Conflict = 0x10,
    /// A real result is not a number.
    NotANumber = 0x20,
}

/// One tick, as the controller sees it.
pub struct Reaction<'a> {
    /// The inputs in table order, as of the previous tick.
    pub inputs: &'a [Sample],
    /// The outputs in table order: all absent, and holding their last values.
    pub outputs: &'a mut [Sample],
    pub(crate) alarms: Alarms,
    pub(crate) log: &'a mut dyn FnMut(&str),
}

impl Reaction<'_> {
    /// Reports `alarm` with this tick. `line` is the model's line, or 0.
    pub fn raise(&mut self, alarm: Alarm, line: u32) {
        self.alarms.raise(alarm, line);
    }

    /// Sends a line of text to the host now. The time that it takes counts as reaction time.
    pub fn log(&mut self, line: &str) {
        (self.log)(line);
    }
}
