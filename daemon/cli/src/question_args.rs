//! The arguments that say what to prove, and how far to search.

use tickrig_engine::Problem;
use tickrig_engine::files::{Rig, Within, parse_range, parse_within};
use tickrig_hysysj::{Model, Question, Value};
use tickrig_verify::Limits;

use crate::size::parse_size;

#[derive(clap::Args)]
pub struct Ranges {
    /// The values to try for an input: 1,2,5 or 0..9 or 0..1:0.25; may be repeated
    #[arg(long = "range", value_name = "NAME=VALUES", value_parser = parse_range)]
    ranges: Vec<(String, Vec<Value>)>,
}

impl Ranges {
    pub fn apply(&self, rig: &mut Rig) {
        rig.question.ranges.extend(self.ranges.iter().map(|(name, values)| (name.clone().into(), values.clone())));
    }
}

#[derive(clap::Args)]
pub struct QuestionArgs {
    #[command(flatten)]
    ranges: Ranges,
    /// Check only that this signal is never present; may be repeated
    #[arg(long, value_name = "SIGNAL")]
    never: Vec<String>,
    /// Check too that EFFECT comes within TICKS of each CAUSE; may be repeated
    #[arg(long, value_name = "CAUSE:EFFECT:TICKS", value_parser = parse_within)]
    within: Vec<Within>,
}

impl QuestionArgs {
    pub fn question(&self, rig: &Rig, model: &Model) -> Result<Question, Problem> {
        let mut rig = rig.clone();
        self.ranges.apply(&mut rig);
        rig.question.never.clone_from(&self.never);
        rig.question.within.retain(|_| self.never.is_empty());
        rig.question.within.extend(self.within.iter().cloned().map(Into::into));
        rig.to_question(model)
    }
}

#[derive(clap::Args)]
pub struct LimitArgs {
    /// The most memory for states
    #[arg(long, value_name = "SIZE", default_value = "512MB", value_parser = parse_size)]
    max_memory: u64,
    /// Look no further than this many ticks
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_ticks: Option<u64>,
}

impl LimitArgs {
    /// For each of `searches` that run at once.
    pub fn shared_by(&self, searches: usize) -> Limits {
        let memory = usize::try_from(self.max_memory).unwrap_or(usize::MAX) / searches;
        Limits { memory, ticks: self.max_ticks, transitions: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum ResultFormat {
    Text,
    Json,
}
