//! Follows each board with its own copy of the model's controller, off the tick thread, to see
//! what its reactions exercise.

use tickrig_hysysj::{Half, Machine, Program, State};
use tickrig_verify::Coverage;

use crate::faults::{Distorter, Side};
use crate::lockstep::TickRecord;
use crate::plan::Plan;
use crate::report::{CoverageSummary, Summary};

struct Follower {
    half: Half,
    machine: Machine,
    coverage: Coverage,
    /// It has taken a request whose reply has not taken effect.
    is_busy: bool,
}

pub struct Coverages {
    /// `None` for a controller that is not in the model, or not in lockstep with it.
    boards: Vec<Option<Follower>>,
    /// What the next requests are made of.
    before: State,
    sensors: Distorter,
    /// The last tick that was followed. After a gap in the records, the copies would be guessing.
    ticks: u64,
}

impl Coverages {
    pub fn new(plan: &Plan) -> Self {
        let follower = |board: &crate::plan::BoardPlan| {
            let program = Program::of_half(&plan.model, &board.half).filter(|_| board.mapping.is_none())?;
            let (half, coverage) = (board.half.clone(), Coverage::new(&program));
            Some(Follower { half, machine: Machine::new(program), coverage, is_busy: false })
        };
        let before = plan.host_machine().state().clone();
        Self {
            boards: plan.boards.iter().map(follower).collect(),
            sensors: Distorter::new(&plan.faults, Side::Sensor, &plan.model, &before),
            before,
            ticks: 0,
        }
    }

    pub fn follow(&mut self, record: &TickRecord) {
        if record.tick != self.ticks + 1 {
            return;
        }
        self.ticks = record.tick;
        for (follower, board) in self.boards.iter_mut().zip(&record.boards) {
            let Some(Follower { half, machine, coverage, is_busy }) = follower else { continue };
            if !std::mem::replace(is_busy, board.exchange.is_none()) {
                half.copy_inputs(&self.before, machine.state_mut());
                // An error in the model is the run's to report.
                let _ = coverage.step(machine);
            }
            if let Some(exchange) = board.exchange {
                coverage.count(exchange.request_tick, exchange.reaction.map(|reaction| reaction.total()));
            }
        }
        self.before.copy_from(&record.state);
        self.sensors.apply(record.tick, &mut self.before);
    }

    pub fn add_to(&self, summary: &mut Summary) {
        let boards = summary.run.iter_mut().flat_map(|run| &mut run.boards);
        for (board, follower) in boards.zip(&self.boards) {
            board.coverage =
                follower.as_ref().map(|it| CoverageSummary::new(it.machine.model(), &it.coverage, self.ticks));
        }
    }
}
