//! Plays every transition of the model's controller on the board, and looks for its worst reaction.

mod inputs;
mod player;
mod search;

use serde::Serialize;
use tickrig_hysysj::{Machine, Port, Program, Type, VarId, Word};
use tickrig_verify::{Graph, Step, spell_values};

use self::player::{Player, Stop};
use self::search::{Witness, search, shortenings};
use crate::duration::{Shown, nanos};
use crate::link::Link;
use crate::plan::Plan;
use crate::report::wording::{clock_note, count};
use crate::report::{CoverageSummary, CoveredItem, Verdict};
use crate::session::Line;
use crate::{Problem, exit};

/// The version of the JSON. Keys may be added within one.
const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// For what the firmware remembers and the model does not.
    pub random_ticks: usize,
    pub seed: u64,
    pub repeats: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct Hunted {
    pub version: u32,
    pub verdict: Verdict,
    pub reason: String,
    pub exit_status: u8,
    pub states: u32,
    pub reactions: u64,
    pub worst_ns: Option<u64>,
    /// From a reset to the difference from the model, or else to the worst reaction.
    pub sequence: Vec<Request>,
    /// The last reaction's time in each play of the sequence.
    pub repeats_ns: Vec<u64>,
    pub coverage: CoverageSummary,
    pub notes: Vec<String>,
}

/// What the controller reads in one reaction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Request {
    pub present: Vec<String>,
    pub values: std::collections::BTreeMap<String, String>,
}

/// Hunts on the plan's only board. `ranges` give values for what it reads; the rest are derived.
pub fn hunt(
    plan: &Plan,
    link: &Link,
    ranges: &[(VarId, Vec<Word>)],
    effort: Effort,
    mut on_line: impl FnMut(&Line),
    mut on_reaction: impl FnMut(),
) -> Result<Hunted, Problem> {
    let (model, board) = (&plan.model, &plan.boards[0]);
    let program = Program::of_half(model, &board.half).filter(|_| board.mapping.is_none()).ok_or_else(|| {
        Problem::new("`hunt` needs a controller that is in the model and has the bridge", "use `run` for this one")
    })?;
    let inputs = inputs::derive(plan, &program, ranges);
    let mut notes = Vec::new();
    for (port, input) in board.half.inputs.iter().zip(&inputs) {
        let values = port.ty.map(|ty| input.values.iter().map(|word| word.typed(ty)).collect::<Vec<_>>());
        notes.extend(values.map(|values| format!("{} was tried with {}", port.name, spell_values(&values))));
    }
    let graph = Graph::explore(&program, inputs).ok_or_else(|| {
        Problem::new(
            "the controller's inputs and conditions have too many combinations",
            "give each input a few values with `--range`, or test it with scenarios",
        )
    })?;

    let (mut player, mut found) =
        (Player::new(plan, link, &graph, &program, &mut on_line, &mut on_reaction), Witness::default());
    let (tours, is_thinned) = graph.tours();
    let stop = search(&mut player, &graph, tours, effort, &mut found).err();
    let (reactions, worst, doubt) = (player.reactions, player.worst, player.doubt.take());
    let coverage = CoverageSummary::new(model, &player.coverage, reactions);
    notes.extend(player.clock.and_then(clock_note).map(str::to_owned));

    let (wcrt, longest) = (Shown(plan.settings.wcrt), Shown(worst.unwrap_or_default()));
    let missed = coverage.items.iter().find(|item| item.reactions == 0);
    let is_guessed =
        |port: &&Port| !matches!(port.ty, None | Some(Type::Boolean)) && ranges.iter().all(|(var, _)| *var != port.var);
    let untried =
        missed.zip(board.half.inputs.iter().find(is_guessed)).map(|(CoveredItem { line, text, .. }, port)| {
            format!(
                "no value that was tried reaches `{text}` on line {line}; give values, such as `--range {}=0..9`",
                port.name
            )
        });
    let doubt = doubt.map(|doubt| format!("a reaction could not be measured: {doubt}")).or(untried);
    let reach = if missed.is_some() { " that these inputs reach" } else { "" };
    let (exit_status, reason) = match stop {
        Some(Stop::Differs(history, text)) => {
            let differs_again = |sequence: &Vec<Step>| matches!(player.play(sequence, |_, _| {}), Err(Stop::Differs(..)));
            let short = shortenings(&graph, &history).find(differs_again);
            found = Witness(short.unwrap_or(history), Vec::new());
            (exit::FAIL, format!("the board differs from the model at the end of the sequence below: {text}"))
        }
        _ if worst > Some(plan.settings.wcrt) => (exit::FAIL, format!("the worst reaction took {longest}, longer than the WCRT of {wcrt:#}")),
        Some(Stop::NoAnswer(history, no_answer)) => {
            found = Witness(history, Vec::new());
            (no_answer.exit_status(), no_answer.reason)
        }
        None if reactions == 0 => (exit::INCONCLUSIVE, "the model's controller stops with an error under every input".into()),
        None if !graph.is_complete => {
            (exit::INCONCLUSIVE, format!("the worst reaction took {longest}, but the controller has too many states to be sure of every transition"))
        }
        None => doubt.map_or_else(
            || (exit::PASS, format!("the board matched the model in every transition{reach}, and its worst reaction took {longest}, within the WCRT of {wcrt:#}")),
            |doubt| (exit::INCONCLUSIVE, doubt),
        ),
    };
    if graph.faulty_steps() > 0 && graph.is_complete {
        let steps = count(graph.faulty_steps() as u64, "combination");
        notes.push(format!(
            "the model's controller stops with an error in {steps} of state and inputs, which were not played"
        ));
    }
    if is_thinned {
        notes.push("each transition was played, but not with each value, since that would take too many resets".into());
    } else if graph.is_sampled() {
        notes.push("each transition was played with each value, but not with every combination".into());
    }
    notes.push("a measured maximum is a lower bound on the true WCRT".into());

    let mut state = Machine::new(program).state().clone();
    let request = |step: &Step| {
        graph.give(step.choice, &mut state);
        let ports = || board.half.inputs.iter();
        Request {
            present: ports().filter(|port| state.is_present(port.var)).map(|port| port.name.clone()).collect(),
            values: ports()
                .filter_map(|port| Some((port.name.clone(), state.value(model, port.var)?.to_string())))
                .collect(),
        }
    };
    Ok(Hunted {
        version: VERSION,
        verdict: [Verdict::Pass, Verdict::Fail].get(usize::from(exit_status)).copied().unwrap_or(Verdict::Inconclusive),
        reason,
        exit_status,
        states: graph.states(),
        reactions,
        worst_ns: worst.map(nanos),
        sequence: found.0.iter().map(request).collect(),
        repeats_ns: found.1.into_iter().map(nanos).collect(),
        coverage,
        notes,
    })
}
