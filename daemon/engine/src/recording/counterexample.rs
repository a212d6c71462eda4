//! A run of the model alone as a recording, and its inputs as an inputs file.

use std::time::Duration;

use tickrig_hysysj::{Machine, Model, Stimulus, VarId};

use super::{Destination, Recorder};
use crate::control::{Controls, Script};
use crate::lockstep::{BoardTick, Exchange, Findings, TickRecord};
use crate::plan::Plan;
use crate::report::{Summary, Verdict};
use crate::{Problem, exit};

/// In tick order.
pub fn inputs_file(model: &Model, inputs: &[(u64, Stimulus)]) -> String {
    let mut vars: Vec<VarId> = inputs.iter().map(|(_, stimulus)| stimulus.var).collect();
    vars.sort();
    vars.dedup();
    let mut text = vars.iter().fold("tick".to_owned(), |text, &var| text + "," + model.var(var).display_name()) + "\n";
    for row in inputs.chunk_by(|one, other| one.0 == other.0) {
        let cell = |&var: &VarId| match row.iter().find(|(_, stimulus)| stimulus.var == var) {
            Some((_, Stimulus { value, .. })) => {
                value.zip(model.var(var).ty).map_or(",1".into(), |(it, ty)| format!(",{}", it.typed(ty)))
            }
            None => ",".into(),
        };
        text += &format!("{}{}\n", row[0].0, vars.iter().map(cell).collect::<String>());
    }
    text
}

/// Records the plan's ticks with each board's part played by the model, and fails them for `reason`.
pub fn record_counterexample(plan: &Plan, reason: &str, destination: Destination) -> Result<(), Problem> {
    let mut recorder = Recorder::create(plan, destination)?;
    let mut host = plan.host_machine();
    let (mut controls, mut findings) = (Controls::new(plan, host.state()), Findings::new(plan));
    let mut shadows: Vec<_> =
        plan.boards.iter().filter_map(|it| Some((&it.half, Machine::new(plan.shadow_program(it)?)))).collect();
    let last = plan.settings.ticks.unwrap_or(0);
    for tick in 1..=last {
        let mut stepped = Ok(());
        for (half, shadow) in &mut shadows {
            stepped = stepped.and(half.react(shadow, host.state()));
        }
        // A tick that an error stopped has no state to show.
        if stepped.and(host.step(controls.stimuli(tick))).is_err() {
            break;
        }
        for (half, shadow) in &shadows {
            half.copy_outputs(shadow.state(), host.state_mut());
            half.copy_private(shadow.state(), host.state_mut());
        }
        (findings.ticks, findings.standing.failures.count) = (tick, u64::from(tick == last));
        let exchange = Exchange { request_tick: tick, round_trip: Duration::ZERO, reaction: None, has_diverged: false };
        recorder.tick(&TickRecord {
            tick,
            started: plan.settings.wcrt.saturating_mul((tick - 1).try_into().unwrap_or(u32::MAX)),
            lateness: Duration::ZERO,
            boards: vec![BoardTick { exchange: Some(exchange), ..BoardTick::default() }; shadows.len()].into(),
            standing: findings.standing,
            has_failed: tick == last,
            marks: Default::default(),
            state: host.state().clone(),
            shadow_rests: shadows.iter().flat_map(|(_, shadow)| shadow.state().rests()).copied().collect(),
        });
    }
    let mut summary = Summary::new(plan, &findings, Default::default(), &Script::default());
    (summary.verdict, summary.reason, summary.exit_status) = (Verdict::Fail, reason.into(), exit::FAIL);
    if let Some(run) = &mut summary.run {
        let note = "this is a counterexample from `verify`; no board took part, and nothing was timed";
        run.notes = vec![note.into()];
        run.boards.iter_mut().for_each(|board| (board.verdict, board.reason) = (Verdict::Inconclusive, note.into()));
    }
    let mut problem = None;
    recorder.finish(findings.ticks, |failure| {
        problem = failure.cloned();
        summary.to_end()
    });
    problem.map_or(Ok(()), Err)
}
