//! Everything that a run needs, checked and with defaults filled in.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use tickrig_hysysj::{Half, Machine, Model, Program, VarId, Word, did_you_mean};

use crate::expect::Expectation;
use crate::faults::Faults;
use crate::files::QuestionOptions;
use crate::fmus::FmuPlan;
use crate::free_running::Mapping;
use crate::inputs::Inputs;
use crate::link::LinkSettings;
use crate::session::SessionSettings;

/// Each board's histograms take half a megabyte, in a run and in whatever reads its recording.
pub const MOST_BOARDS: usize = 256;

#[derive(Clone, Debug)]
pub struct Plan {
    pub model: Arc<Model>,
    pub inputs: Arc<Inputs>,
    pub settings: Settings,
    pub boards: Vec<BoardPlan>,
    pub faults: Arc<Faults>,
    pub fmus: Vec<Arc<FmuPlan>>,
    /// The names that FMUs drive, with their values before tick 1. Known once those have started.
    pub fmu_outputs: Vec<(VarId, Word)>,
    pub expectations: Vec<Arc<Expectation>>,
    pub scene: Option<String>,
    /// What may go wrong, though the run is allowed.
    pub warnings: Vec<String>,
    /// For asking what the model does at another WCRT.
    pub question: QuestionOptions,
}

impl Plan {
    /// The names that a trace shows. With no shadow, nothing knows what a board keeps to itself.
    pub fn traced(&self) -> Vec<VarId> {
        let hidden: HashSet<VarId> = self.private().filter(|_| !self.settings.shadow).collect();
        self.model.traced().iter().copied().filter(|var| !hidden.contains(var)).collect()
    }

    pub fn private(&self) -> impl Iterator<Item = VarId> {
        self.boards.iter().flat_map(|board| board.half.private.iter().copied())
    }

    pub fn host_program(&self) -> Arc<Program> {
        if self.boards.is_empty() {
            return Program::whole(&self.model);
        }
        Program::without(&self.model, self.boards.iter().map(|board| &board.half))
    }

    /// The plant before tick 1.
    pub fn host_machine(&self) -> Machine {
        let mut host = Machine::new(self.host_program());
        self.fmu_outputs.iter().for_each(|&(var, word)| host.state_mut().set(var, false, word));
        host
    }

    /// `None` if the shadow is off, or the model does not hold this board's controller.
    pub fn shadow_program(&self, board: &BoardPlan) -> Option<Arc<Program>> {
        Program::of_half(&self.model, &board.half).filter(|_| self.settings.shadow)
    }
}

#[derive(Clone, Debug)]
pub struct BoardPlan {
    pub half: Half,
    pub link: LinkSettings,
    pub session: SessionSettings,
    /// For a controller that has no bridge. It is then the only board.
    pub mapping: Option<Arc<Mapping>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Also the period.
    pub wcrt: Duration,
    /// `None` runs until the program ends or is stopped.
    pub ticks: Option<u64>,
    pub pace: Pace,
    pub on_miss: MissPolicy,
    pub fail_fast: bool,
    pub shadow: bool,
    /// How far a real may be from the shadow's: relative, or absolute below 1.
    pub tolerance: f64,
    pub budget: Budget,
    /// A host that is later than this has stalled, and the schedule is anchored anew.
    pub max_lateness: Duration,
    pub realtime_priority: bool,
    pub cpu: Option<usize>,
}

impl Settings {
    pub fn new(wcrt: Duration) -> Self {
        Self {
            wcrt,
            ticks: None,
            pace: Pace::Realtime,
            on_miss: MissPolicy::Wait,
            fail_fast: false,
            shadow: true,
            tolerance: 1e-9,
            budget: Budget::default(),
            max_lateness: wcrt / 2,
            realtime_priority: true,
            cpu: None,
        }
    }
}

/// How many misses that are not the controller's a pass may hold. `None` is no limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub total: Option<u64>,
    pub consecutive: Option<u64>,
    /// Misses in this many first ticks are not charged.
    pub startup_ticks: u64,
}

/// Defines an enum whose variants users spell as words.
macro_rules! words {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
        pub enum $name { $($(#[$doc])* #[serde(rename = $word)] $variant),+ }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(not_one_of(text, &[$($word),+])),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word),+ })
            }
        }
    };
}

words!(Pace {
    /// Ticks start on absolute deadlines, one WCRT apart.
    Realtime = "realtime",
    /// A tick starts as soon as the last reply is in.
    Fast = "fast",
});

words!(MissPolicy {
    Stop = "stop",
    /// The tick is stretched until the reply comes.
    Wait = "wait",
    /// The plant moves on, as a real one would.
    Continue = "continue",
});

words!(
    /// What a board's clock follows.
    ClockKind {
        Wall = "wall",
        /// An emulator's, whose rate cannot be checked.
        Emulated = "emulated",
        /// The virtual board's, which counts only its delay.
        Virtual = "virtual",
    }
);

words!(
    /// When a DBC signal that is on makes a model's signal present.
    Presence {
        /// In each tick in which it is on.
        Level = "level",
        /// In the tick in which it comes on.
        Edge = "edge",
        /// In each tick in which a frame has it on.
        Frame = "frame",
    }
);

words!(FaultKind {
    Stuck = "stuck",
    Dropped = "dropped",
    Delayed = "delayed",
    Offset = "offset",
    Noisy = "noisy",
    Loss = "loss",
    Corruption = "corruption",
    Delay = "delay",
    Outage = "outage",
});

words!(TraceFormat { Table = "table", Csv = "csv", Jsonl = "jsonl", Vcd = "vcd" });

fn not_one_of(text: &str, words: &[&str]) -> String {
    let suggestion =
        did_you_mean(text, words.iter().copied()).map_or(String::new(), |suggestion| format!("; {suggestion}"));
    format!("`{text}` is not one of {}{suggestion}", words.join(", "))
}
