//! Asks whether the model goes wrong by itself, with boards that are always right and on time.

use tickrig_hysysj::{Machine, Program};

use crate::control::{Controls, Outcome, Script};
use crate::lockstep::Failure;
use crate::plan::Plan;

/// With no commands or faults this is `sim`. The halves run apart, as in a run, since a board does not
/// see its own outputs forced.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub plan: &'a Plan,
    pub script: &'a Script,
}

impl Reference<'_> {
    /// False for a plant alone, on which the model cannot close the loop, and with FMUs, which are not run twice.
    pub fn is_possible(self) -> bool {
        self.plan.fmus.is_empty() && self.plan.boards.iter().all(|board| board.half.is_modelled())
    }

    pub fn stops_in(self, tick: u64) -> bool {
        self.is_possible() && self.outcome(tick) == Err(tick)
    }

    pub fn fails_alike(self, tick: u64, failure: Failure) -> bool {
        let is_alike = |&raised: &_| match failure {
            Failure::Site(site) => raised == site,
            Failure::Board { .. } => self.plan.model.site(raised).is_failure(),
        };
        self.is_possible() && self.outcome(tick).is_ok_and(|raised| raised.iter().any(is_alike))
    }

    fn outcome(self, tick: u64) -> Outcome {
        let mut known = self.script.outcomes.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        known.entry(tick).or_insert_with(|| self.simulate(tick)).clone()
    }

    fn simulate(self, last: u64) -> Outcome {
        let Self { plan, script } = self;
        let mut host = plan.host_machine();
        let (mut controls, mut commands) = (Controls::new(plan, host.state()), script.commands().iter().peekable());
        let mut boards: Vec<_> = plan
            .boards
            .iter()
            .filter_map(|board| Some((&board.half, Machine::new(Program::of_half(&plan.model, &board.half)?))))
            .collect();
        for tick in 1..=last {
            while let Some((_, command)) = commands.next_if(|(from, _)| *from <= tick) {
                controls.apply(*command);
            }
            for (half, board) in &mut boards {
                half.react(board, controls.sensed(host.state())).map_err(|_| tick)?;
            }
            host.step(controls.stimuli(tick)).map_err(|_| tick)?;
            controls.end_tick(tick, host.state_mut(), |state| {
                boards.iter().for_each(|(half, board)| half.copy_outputs(board.state(), state));
            });
        }
        Ok(boards.iter().map(|(_, board)| board).chain([&host]).flat_map(Machine::raised).copied().collect())
    }
}
