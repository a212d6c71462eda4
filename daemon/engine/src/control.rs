//! Commands that steer a run, and what they do to its signals.

use std::collections::HashMap;
use std::sync::Mutex;

use tickrig_hysysj::{SiteId, State, Stimulus, VarId, Word};

use crate::faults::{Distorter, FaultSet, Side};
use crate::inputs::Playback;
use crate::plan::Plan;
use crate::virtual_board::Delay;

/// Each takes effect on a tick boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Pause,
    Resume,
    /// Runs this many ticks, and then pauses.
    Step(u64),
    /// Only ever recorded: a stop cannot wait its turn, so it travels apart from the others.
    Stop,
    Input(Stimulus),
    Force(Force),
    Release(VarId),
    Delay {
        board: usize,
        delay: Delay,
    },
}

/// What is `None` stays as the model or the board has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Force {
    pub var: VarId,
    pub present: Option<bool>,
    pub value: Option<Word>,
}

impl Command {
    /// The first tick that must wait, once this has been taken before `tick`.
    pub fn pause_before(self, tick: u64, so_far: Option<u64>) -> Option<u64> {
        match self {
            Self::Pause => Some(tick),
            Self::Resume => None,
            Self::Step(ticks) => Some(tick.saturating_add(ticks)),
            _ => so_far,
        }
    }
}

/// What was done to a tick from outside the model.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    /// Some signal was being forced.
    pub is_forced: bool,
    /// The faults that changed a signal, or struck a link.
    pub faults: FaultSet,
}

/// The inputs file, the commands and the faults on signals together. Never allocates once made.
#[derive(Debug)]
pub struct Controls {
    file: Playback,
    /// Given by command for the coming tick.
    given: Vec<Stimulus>,
    merged: Vec<Stimulus>,
    forces: Vec<Force>,
    actuators: Distorter,
    sensors: Distorter,
    /// The last tick's end as faulty sensors show it.
    sensed: State,
}

impl Controls {
    /// `initial` is the plant before tick 1.
    pub fn new(plan: &Plan, initial: &State) -> Self {
        let names = plan.model.traced().len();
        Self {
            file: Playback::new(plan.inputs.clone()),
            given: Vec::with_capacity(names),
            merged: Vec::with_capacity(names),
            forces: Vec::with_capacity(names),
            actuators: Distorter::new(&plan.faults, Side::Actuator, &plan.model, initial),
            sensors: Distorter::new(&plan.faults, Side::Sensor, &plan.model, initial),
            sensed: initial.clone(),
        }
    }

    pub fn apply(&mut self, command: Command) {
        match command {
            Command::Input(stimulus) => {
                self.given.retain(|other| other.var != stimulus.var);
                self.given.push(stimulus);
            }
            Command::Force(force) => {
                self.apply(Command::Release(force.var));
                self.forces.push(force);
            }
            Command::Release(var) => self.forces.retain(|force| force.var != var),
            Command::Pause | Command::Resume | Command::Step(_) | Command::Stop | Command::Delay { .. } => {}
        }
    }

    /// For ticks 1, 2, 3 and so on. A command wins over the file's cell.
    pub fn stimuli(&mut self, tick: u64) -> &[Stimulus] {
        let from_file = self.file.take(tick);
        if self.given.is_empty() {
            return from_file;
        }
        self.merged.clear();
        self.merged.extend(from_file.iter().filter(|cell| self.given.iter().all(|given| given.var != cell.var)));
        self.merged.append(&mut self.given);
        &self.merged
    }

    pub fn is_forced(&self, var: VarId) -> bool {
        self.forces.iter().any(|force| force.var == var)
    }

    /// Ends a tick that the plant has taken. `write_outputs` adds what the boards and FMUs did.
    pub fn end_tick(&mut self, tick: u64, state: &mut State, write_outputs: impl FnOnce(&mut State)) -> Marks {
        self.actuators.undo(state);
        write_outputs(state);
        let on_outputs = self.actuators.apply(tick, state);
        let marks = self.force_and_sense(tick, state);
        Marks { faults: marks.faults | on_outputs, ..marks }
    }

    /// The same, for outputs that have been through their faults already.
    pub fn force_and_sense(&mut self, tick: u64, state: &mut State) -> Marks {
        for &Force { var, present, value } in &self.forces {
            state.set(var, present.unwrap_or(state.is_present(var)), value.unwrap_or(state.word(var)));
        }
        let mut marks = Marks { is_forced: !self.forces.is_empty(), faults: 0 };
        if !self.sensors.is_empty() {
            self.sensed.copy_from(state);
            marks.faults = self.sensors.apply(tick, &mut self.sensed);
        }
        marks
    }

    /// What the boards read of `plant`, which is the last tick's end.
    pub fn sensed<'s>(&'s self, plant: &'s State) -> &'s State {
        if self.sensors.is_empty() { plant } else { &self.sensed }
    }
}

/// What the model alone does in a tick: the sites that it raises, or the tick that stopped it.
pub(crate) type Outcome = Result<Vec<SiteId>, u64>;

/// The commands that have changed a run's signals, each with its tick, in order.
#[derive(Debug, Default)]
pub struct Script {
    commands: Vec<(u64, Command)>,
    /// A live verdict asks about the same tick again and again, and the past does not change.
    pub(crate) outcomes: Mutex<HashMap<u64, Outcome>>,
}

impl Script {
    pub fn push(&mut self, tick: u64, command: Command) {
        if matches!(command, Command::Input(_) | Command::Force(_) | Command::Release(_)) {
            self.commands.push((tick, command));
        }
    }

    pub fn forces_by(&self, tick: u64) -> bool {
        self.commands().iter().any(|(from, command)| *from <= tick && matches!(command, Command::Force(_)))
    }

    pub fn changes_signals_by(&self, tick: u64) -> bool {
        self.commands.first().is_some_and(|(first, _)| *first <= tick)
    }

    pub fn commands(&self) -> &[(u64, Command)] {
        &self.commands
    }
}
