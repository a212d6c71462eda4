//! Commands that steer a run, and what they do to its signals.

use std::collections::HashMap;
use std::sync::Mutex;

use tickrig_hysysj::{SiteId, State, Stimulus, VarId, Word};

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

/// The inputs file and the commands together. Never allocates once made.
#[derive(Debug)]
pub struct Controls {
    file: Playback,
    /// Given by command for the coming tick.
    given: Vec<Stimulus>,
    merged: Vec<Stimulus>,
    forces: Vec<Force>,
}

impl Controls {
    pub fn new(plan: &Plan) -> Self {
        let names = plan.model.traced().len();
        Self {
            file: Playback::new(plan.inputs.clone()),
            given: Vec::with_capacity(names),
            merged: Vec::with_capacity(names),
            forces: Vec::with_capacity(names),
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

    /// Overrides the state at a tick's end. Says whether anything is being forced.
    pub fn force(&self, state: &mut State) -> bool {
        for &Force { var, present, value } in &self.forces {
            state.set(var, present.unwrap_or(state.is_present(var)), value.unwrap_or(state.word(var)));
        }
        !self.forces.is_empty()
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

    pub fn changes_signals_by(&self, tick: u64) -> bool {
        self.commands.first().is_some_and(|(first, _)| *first <= tick)
    }

    pub fn commands(&self) -> &[(u64, Command)] {
        &self.commands
    }
}
