//! Checks a recording against its own model, with no board.

use tickrig_hysysj::{Machine, VarId};

use super::{Recorded, Replayed, cell_text};
use crate::lockstep::agree;
use crate::recording::{Reader, rig_of};
use crate::report::wording::count;
use crate::{Problem, exit};

/// Computes the plant from the recorded replies, and each shadow from the requests that its board got.
pub fn recompute(reader: Reader) -> Result<Replayed, Problem> {
    let plan = rig_of(reader.setup(), |_| Ok(()))?;
    let is_sampled = reader.setup().boards.iter().any(|board| board.free_running);
    let mut recorded = Recorded::new(&plan, reader)?;
    let mut host = plan.host_machine();
    // Each shadow, and whether its board is busy with a request.
    let mut shadows: Vec<_> =
        plan.boards.iter().map(|board| (plan.shadow_program(board).map(Machine::new), false)).collect();
    let mut divergences = 0;
    while recorded.advance()? {
        let tick = recorded.row.tick.tick;
        let differs = |text: String| {
            Ok(Replayed { exit_status: exit::FAIL, lines: vec![format!("DIFFERS: in tick {tick}, {text}")] })
        };
        let compare = |var: VarId, machine: &Machine, (is_present, value): (bool, Option<_>), tolerance| {
            let (declared, computed) =
                (plan.model.var(var), (machine.state().is_present(var), machine.state().value(&plan.model, var)));
            let is_equal = is_present == computed.0
                && value.zip(computed.1).is_none_or(|(value, computed)| agree(value, computed, tolerance));
            let [was, is] = [(is_present, value), computed]
                .map(|cell| if is_equal { String::new() } else { cell_text(cell, declared.is_signal) });
            (!is_equal)
                .then(|| format!("{} is {was} in the recording and {is} when computed again", declared.display_name()))
        };

        let mut stepped = Ok(());
        for (board, (shadow, is_busy)) in plan.boards.iter().zip(&mut shadows) {
            if let (Some(shadow), false) = (shadow, std::mem::replace(is_busy, true)) {
                stepped = stepped.and(board.half.react(shadow, recorded.controls.sensed(host.state())));
            }
        }
        if let Err(fault) = stepped.and(host.step(recorded.controls.stimuli(tick))) {
            return differs(format!(
                "the model stops when computed again: {}",
                fault.explain(&plan.model, tick).message
            ));
        }
        for ((board, (shadow, is_busy)), exchange) in
            plan.boards.iter().zip(&mut shadows).zip(&recorded.row.tick.boards)
        {
            if exchange.request_tick == 0 && !is_sampled {
                // A fault goes on changing the outputs of a board that is busy.
                let altered = board.half.outputs.iter().filter(|port| plan.faults.alters_output(port.var));
                altered.for_each(|port| recorded.copy_cell(port.var, host.state_mut()));
                continue;
            }
            *is_busy = false;
            divergences += u64::from(exchange.diverged);
            for var in board.half.outputs.iter().map(|port| port.var) {
                let cell = recorded.cell(var);
                let checked = shadow.as_ref().filter(|_| !exchange.diverged && recorded.is_as_sent(var));
                if let Some(text) = checked.and_then(|shadow| compare(var, shadow, cell, plan.settings.tolerance)) {
                    return differs(text);
                }
                recorded.copy_cell(var, host.state_mut());
            }
            shadow.iter().for_each(|shadow| board.half.copy_private(shadow.state(), host.state_mut()));
        }
        plan.fmu_outputs.iter().for_each(|&(var, _)| recorded.copy_cell(var, host.state_mut()));
        recorded.controls.force_and_sense(tick, host.state_mut());
        if let Some(text) =
            recorded.vars.iter().zip(&recorded.row.cells).find_map(|(&var, &cell)| compare(var, &host, cell, 0.0))
        {
            return differs(text);
        }
    }

    let ticks = count(recorded.row.tick.tick, "tick");
    let (exit_status, result) = match recorded.shortfall() {
        Some(why) => (exit::INCONCLUSIVE, format!("INCONCLUSIVE: {ticks} agree, but {why}")),
        None => (exit::PASS, format!("AGREES: {ticks} came out as recorded")),
    };
    let mut lines = vec![result];
    lines.extend((divergences > 0).then(|| {
        format!(
            "the board differed from the model in {}, and its recorded outputs were used",
            count(divergences, "tick")
        )
    }));
    lines.extend((!plan.fmu_outputs.is_empty()).then(|| "no FMU was run, and their recorded outputs were used".into()));
    lines.extend(recorded.gap.is_none().then(|| recorded.original_verdict()));
    Ok(Replayed { exit_status, lines })
}
