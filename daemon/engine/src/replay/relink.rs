//! Plays the requests that a recorded board got to other firmware.

use std::time::Duration;

use tickrig_bridge::Sample;

use super::{Recorded, Replayed, cell_text};
use crate::conversation::{Conversation, NoAnswer};
use crate::duration::Shown;
use crate::faults::{Distorter, Side};
use crate::files::BoardOptions;
use crate::link::Link;
use crate::lockstep::{Distribution, agree, shadow};
use crate::plan::BoardPlan;
use crate::recording::{Reader, rig_of};
use crate::report::wording::{clock_note, count, unmeasured};
use crate::session::{Answer, Line};
use crate::virtual_board::VirtualBoard;
use crate::{Problem, exit, samples};

#[derive(Default)]
struct Comparison {
    before: Distribution,
    after: Distribution,
    first_difference: Option<String>,
    differences: u64,
    first_doubt: Option<String>,
    clock_note: Option<&'static str>,
}

/// `options` say how to reach the new board, over those that were recorded.
pub fn relink(
    reader: Reader,
    half: Option<&str>,
    options: &BoardOptions,
    mut lines: impl FnMut(&Line),
) -> Result<Replayed, Problem> {
    if reader.setup().boards.iter().any(|board| board.free_running) {
        let help = "export its frames with `--format candump`, and play them with canplayer";
        return Err(Problem::new("this run's controller had no bridge, so it got no requests to play again", help));
    }
    let halves = &reader.layout().halves;
    let index = halves.iter().position(|name| half.map_or(halves.len() == 1, |half| half == name));
    let index = index.ok_or_else(|| {
        Problem::new("no recorded board is chosen", format!("give `--half` and one of {}", halves.join(", ")))
    })?;
    let plan = rig_of(reader.setup(), |rig| {
        let board = &mut rig.boards[index].1;
        // The old board's clock says nothing about the new one's.
        *board = BoardOptions { baud: options.baud.or(board.baud), can: board.can, ..options.clone() };
        Ok(())
    })?;
    let board = &plan.boards[index];
    let link = Link::open(&board.link, board.session.handshake_timeout, || {
        VirtualBoard::new(&plan.model, &board.half, board.link.delay)
    })?;
    let (mut recorded, mut found) = (Recorded::new(&plan, reader)?, Comparison::default());
    let played = match Conversation::open(&link, &board.link, board.session, Some(&board.half), &mut lines) {
        Ok(mut conversation) => play(&mut conversation, index, &mut recorded, &mut found, &mut lines)?,
        Err(no_answer) => Err(no_answer),
    };

    let ticks = count(recorded.row.tick.tick, "tick");
    let is_cut_off = played.is_ok() && recorded.gap.is_none() && recorded.end.is_none();
    let overrun = found.after.worst.filter(|(_, worst)| *worst > plan.settings.wcrt);
    let (exit_status, result) =
        match (&found.first_difference, overrun, played, found.first_doubt.take().or(recorded.shortfall())) {
            (Some(first), ..) => {
                (exit::FAIL, format!("DIFFERS: {first}; {} in all", count(found.differences, "reaction")))
            }
            (_, Some((tick, worst)), ..) => (
                exit::FAIL,
                format!(
                    "FAIL: the outputs are the same, but tick {tick} took {}, longer than the WCRT of {:#}",
                    Shown(worst),
                    Shown(plan.settings.wcrt)
                ),
            ),
            (_, _, Err(no_answer), _) => (
                no_answer.exit_status(),
                format!(
                    "{}: {}",
                    ["FAIL", "error", "INCONCLUSIVE"][usize::from(no_answer.exit_status()) - 1],
                    no_answer.reason
                ),
            ),
            (.., Some(doubt)) => {
                (exit::INCONCLUSIVE, format!("INCONCLUSIVE: the outputs are the same for {ticks}, but {doubt}"))
            }
            _ => {
                (exit::PASS, format!("AGREES: the new firmware gave the recorded outputs for {ticks}, within the WCRT"))
            }
        };
    Ok(Replayed {
        exit_status,
        lines: std::iter::once(result)
            .chain(is_cut_off.then(|| recorded.original_verdict()))
            .chain(found.timing())
            .chain(found.clock_note.map(|note| format!("note: {note}")))
            .collect(),
    })
}

fn play(
    conversation: &mut Conversation<'_>,
    index: usize,
    recorded: &mut Recorded<'_>,
    found: &mut Comparison,
    lines: &mut impl FnMut(&Line),
) -> Result<Result<(), NoAnswer>, Problem> {
    let plan = recorded.plan;
    found.clock_note = clock_note(conversation.identity().clock);
    let board = &plan.boards[index];
    // The last tick as the board's sensors showed it, and the same before the open request.
    let mut sensed = plan.host_machine().state().clone();
    let (mut read, mut sensors) = (sensed.clone(), Distorter::new(&plan.faults, Side::Sensor, &plan.model, &sensed));
    let mut inputs = samples::blank(&board.half.inputs);
    while recorded.advance()? {
        board.half.inputs.iter().for_each(|port| recorded.copy_cell(port.var, &mut sensed));
        sensors.apply(recorded.row.tick.tick, &mut sensed);
        let exchange = recorded.row.tick.boards[index];
        if exchange.request_tick == 0 {
            continue;
        }
        samples::read(&read, &board.half.inputs, &mut inputs);
        match conversation.react(exchange.request_tick, &inputs, lines) {
            Ok((answer, outputs)) => found.add(recorded, board, index, answer, outputs),
            Err(no_answer) => return Ok(Err(no_answer)),
        }
        read.copy_from(&sensed);
    }
    let altered = board.half.outputs.iter().find(|port| plan.faults.alters_output(port.var));
    found.first_doubt = found
        .first_doubt
        .take()
        .or(altered.map(|port| format!("{} had a fault, and could not be compared", port.name)));
    if !conversation.close(lines) {
        found.first_doubt.get_or_insert("the board's clock failed its last check".into());
    }
    Ok(Ok(()))
}

impl Comparison {
    fn add(&mut self, recorded: &Recorded<'_>, board: &BoardPlan, index: usize, answer: Answer, outputs: &[Sample]) {
        let (plan, exchange) = (recorded.plan, recorded.row.tick.boards[index]);
        let tick = exchange.request_tick;
        if exchange.measured {
            self.before.add(tick, Duration::from_nanos(exchange.reaction_ns));
        }
        match answer.reaction {
            Ok(reaction) => self.after.add(tick, reaction.total()),
            Err(why) => _ = self.first_doubt.get_or_insert_with(|| format!("in tick {tick}, {}", unmeasured(why))),
        }
        let mut compared = board.half.outputs.iter().zip(outputs).filter(|(port, _)| recorded.is_as_sent(port.var));
        let difference = compared.find_map(|(port, sample)| {
            let (old, new) = (recorded.cell(port.var), (sample.present, samples::value(sample)));
            let is_equal =
                old.0 == new.0 && new.1.zip(old.1).is_none_or(|(new, old)| agree(new, old, plan.settings.tolerance));
            let text = |cell| cell_text(cell, plan.model.var(port.var).is_signal);
            (!is_equal).then(|| format!("{} is {} on the new firmware and was {}", port.name, text(new), text(old)))
        });
        if let Some(port) = board.half.outputs.iter().find(|port| recorded.controls.is_forced(port.var)) {
            self.first_doubt
                .get_or_insert_with(|| format!("{} was forced in tick {tick}, and could not be compared", port.name));
        }
        // An arithmetic error ends a run, so no recorded tick has one.
        let is_new =
            answer.alarms.bits != 0 && !recorded.row.tick.failed || shadow::unusable(outputs, answer.alarms).is_some();
        let alarm = is_new.then(|| "the new firmware raised an alarm".to_owned());
        if let Some(text) = difference.or(alarm) {
            self.differences += 1;
            self.first_difference.get_or_insert(format!("in tick {tick}, {text}"));
        }
    }

    fn timing(&self) -> Vec<String> {
        if self.after.worst.is_none() {
            return Vec::new();
        }
        let row = |(label, quantile): (&str, f64)| {
            let [before, after] = [&self.before, &self.after].map(|times| times.quantile(quantile));
            let change = format!("{}{}", if after < before { "-" } else { "+" }, Shown(after.abs_diff(before)));
            format!("{label:10}{:>11}{:>11}{change:>12}", Shown(before), Shown(after))
        };
        let heading = format!("{:10}{:>11}{:>11}{:>12}", "reaction", "recorded", "now", "change");
        [String::new(), heading].into_iter().chain([("p50", 0.5), ("p99", 0.99), ("max", 1.0)].map(row)).collect()
    }
}
