//! Plays sequences on the board, each from a reset, with the model's controller beside it.

use std::sync::Arc;
use std::time::Duration;

use tickrig_hysysj::{Machine, Program};
use tickrig_verify::{Coverage, Graph, Step};

use crate::conversation::{Conversation, NoAnswer};
use crate::link::Link;
use crate::lockstep::shadow;
use crate::plan::{ClockKind, Plan};
use crate::report::wording;
use crate::samples;
use crate::session::Line;

/// Each with the steps that led to it.
pub enum Stop {
    Differs(Vec<Step>, String),
    NoAnswer(Vec<Step>, NoAnswer),
}

pub struct Player<'a> {
    plan: &'a Plan,
    link: &'a Link,
    graph: &'a Graph,
    program: Arc<Program>,
    on_line: &'a mut dyn FnMut(&Line),
    on_reaction: &'a mut dyn FnMut(),
    pub coverage: Coverage,
    pub reactions: u64,
    pub worst: Option<Duration>,
    /// Why the first reaction that has no time has none.
    pub doubt: Option<String>,
    pub clock: Option<ClockKind>,
}

impl<'a> Player<'a> {
    pub fn new(
        plan: &'a Plan,
        link: &'a Link,
        graph: &'a Graph,
        program: &Arc<Program>,
        on_line: &'a mut dyn FnMut(&Line),
        on_reaction: &'a mut dyn FnMut(),
    ) -> Self {
        let (coverage, program) = (Coverage::new(program), program.clone());
        Self {
            plan,
            link,
            graph,
            program,
            on_line,
            on_reaction,
            coverage,
            reactions: 0,
            worst: None,
            doubt: None,
            clock: None,
        }
    }

    /// Gives `timed` the place and the time of each reaction that could be measured.
    pub fn play(&mut self, steps: &[Step], mut timed: impl FnMut(usize, Duration)) -> Result<(), Stop> {
        let (plan, board) = (self.plan, &self.plan.boards[0]);
        let mut conversation =
            Conversation::open(self.link, &board.link, board.session, Some(&board.half), &mut self.on_line)
                .map_err(|no_answer| Stop::NoAnswer(Vec::new(), no_answer))?;
        self.clock = Some(conversation.identity().clock);
        let (mut machine, mut inputs) = (Machine::new(self.program.clone()), samples::blank(&board.half.inputs));
        for (at, step) in steps.iter().enumerate() {
            self.graph.give(step.choice, machine.state_mut());
            samples::read(machine.state(), &board.half.inputs, &mut inputs);
            self.coverage.step(&mut machine).expect("the graph leaves out steps that fault");
            let (answer, outputs) = conversation
                .react(at as u64 + 1, &inputs, &mut self.on_line)
                .map_err(|no_answer| Stop::NoAnswer(steps[..=at].to_vec(), no_answer))?;
            (self.on_reaction)();
            let time = answer.reaction.map(|reaction| reaction.total());
            let time = time.map_err(|why| _ = self.doubt.get_or_insert_with(|| wording::unmeasured(why))).ok();
            (self.reactions, self.worst) = (self.reactions + 1, self.worst.max(time));
            self.coverage.count(self.reactions, time);
            time.into_iter().for_each(|time| timed(at, time));
            let compared = || shadow::compare(&machine, &board.half, outputs, answer.alarms, plan.settings.tolerance);
            if let Some(divergence) = shadow::unusable(outputs, answer.alarms).or_else(compared) {
                conversation.close(&mut self.on_line);
                return Err(Stop::Differs(steps[..=at].to_vec(), wording::difference(plan, board, divergence)));
            }
        }
        if !conversation.close(&mut self.on_line) {
            self.doubt.get_or_insert("the board's clock failed its last check".into());
        }
        Ok(())
    }
}
