//! Asks `sim` whether the model goes wrong by itself, with no board at all.

use tickrig_hysysj::{Machine, Program};

use crate::inputs::Playback;
use crate::lockstep::Failure;
use crate::plan::Plan;

/// The machine after `last` ticks, or the tick in which an error stopped it.
fn simulate(plan: &Plan, last: u64) -> Result<Machine, u64> {
    let (mut machine, mut inputs) = (Machine::new(Program::whole(&plan.model)), Playback::new(plan.inputs.clone()));
    (1..=last).find(|&tick| machine.step(inputs.take(tick)).is_err()).map_or(Ok(machine), Err)
}

/// False for a plant alone, which `sim` cannot close the loop on.
pub fn is_possible(plan: &Plan) -> bool {
    plan.boards.iter().all(|board| board.half.is_modelled())
}

pub fn stops_in(plan: &Plan, tick: u64) -> bool {
    is_possible(plan) && simulate(plan, tick).err() == Some(tick)
}

pub fn fails_alike(plan: &Plan, tick: u64, failure: Failure) -> bool {
    let is_alike = |&raised: &_| match failure {
        Failure::Site(site) => raised == site,
        Failure::Board { .. } => plan.model.site(raised).is_failure(),
    };
    is_possible(plan) && simulate(plan, tick).is_ok_and(|machine| machine.raised().iter().any(is_alike))
}
