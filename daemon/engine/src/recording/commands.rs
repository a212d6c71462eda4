//! Commands by name, as clients give them and recordings keep them.

use std::time::Duration;

use tickrig_hysysj::{Direction, Stimulus, Value, VarId, Word, did_you_mean};

use super::pb;
use crate::control::{Command, Force};
use crate::duration::nanos;
use crate::link::LinkSpec;
use crate::plan::Plan;
use crate::virtual_board::{Delay, LONGEST_DELAY};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldError {
    pub field: &'static str,
    pub message: String,
}

fn wrong<T>(field: &'static str, message: impl Into<String>) -> Result<T, FieldError> {
    Err(FieldError { field, message: message.into() })
}

pub fn describe_command(plan: &Plan, command: Command) -> pb::Command {
    let action = |action: &str| pb::Command { action: action.into(), ..pb::Command::default() };
    let on = |name, var: VarId, word: Option<Word>| {
        let var = plan.model.var(var);
        pb::Command {
            signal: var.display_name().into(),
            value: word.zip(var.ty).map(|(word, ty)| word.typed(ty).to_string()),
            ..action(name)
        }
    };
    match command {
        Command::Pause => action("pause"),
        Command::Resume => action("resume"),
        Command::Stop => action("stop"),
        Command::Step(ticks) => pb::Command { ticks, ..action("step") },
        Command::Input(Stimulus { var, value }) => on("input", var, value),
        Command::Force(Force { var, present, value }) => pb::Command { present, ..on("force", var, value) },
        Command::Release(var) => on("release", var, None),
        Command::Delay { board, delay } => {
            let half = &plan.boards[board].half;
            let signal = delay.on_input.map_or(String::new(), |input| half.inputs[input].name.clone());
            pb::Command { half: half.name.clone(), delay_ns: nanos(delay.time), signal, ..action("delay") }
        }
    }
}

pub fn parse_command(plan: &Plan, command: &pb::Command) -> Result<Command, FieldError> {
    let (name, value) = (&command.signal, command.value.as_deref());
    Ok(match command.action.as_str() {
        "pause" => Command::Pause,
        "resume" => Command::Resume,
        "stop" => Command::Stop,
        "step" => Command::Step(command.ticks.max(1)),
        "release" => Command::Release(signal(plan, name)?),
        "delay" => delay(plan, command)?,
        "input" => {
            let var = signal(plan, name)?;
            let is_boards = plan.boards.iter().flat_map(|board| &board.half.outputs).any(|port| port.var == var);
            let is_fmus = plan.fmu_outputs.iter().any(|(output, _)| *output == var);
            if plan.model.var(var).direction != Direction::Input || is_boards || is_fmus {
                return wrong("signal", format!("`{name}` is not an input from outside; force it instead"));
            }
            if value.is_none() && plan.model.var(var).ty.is_some() {
                return wrong("value", format!("`{name}` needs one"));
            }
            Command::Input(Stimulus { var, value: word(plan, var, value)? })
        }
        "force" => {
            let var = signal(plan, name)?;
            if plan.private().any(|private| private == var) {
                return wrong("signal", format!("`{name}` does not cross the link, so the host cannot force it"));
            }
            if command.present.is_some() && !plan.model.var(var).is_signal {
                return wrong("present", format!("`{name}` is a continuous variable, and has no status"));
            }
            if command.present.is_none() && value.is_none() {
                return wrong("value", "give `present`, `value` or both");
            }
            Command::Force(Force { var, present: command.present, value: word(plan, var, value)? })
        }
        other => return wrong("action", format!("`{other}` is not a command")),
    })
}

fn signal(plan: &Plan, name: &str) -> Result<VarId, FieldError> {
    plan.model.find(name).map_or_else(
        || {
            let names = plan.model.traced().iter().map(|&var| plan.model.var(var).display_name());
            wrong(
                "signal",
                format!(
                    "the model has no `{name}`{}",
                    did_you_mean(name, names).map_or(String::new(), |hint| format!("; {hint}"))
                ),
            )
        },
        Ok,
    )
}

fn word(plan: &Plan, var: VarId, text: Option<&str>) -> Result<Option<Word>, FieldError> {
    let (Some(text), var) = (text, plan.model.var(var)) else { return Ok(None) };
    let Some(ty) = var.ty else {
        return wrong("value", format!("`{}` is a pure signal, and has none", var.display_name()));
    };
    match Value::parse_as(text, ty) {
        Some(value) => Ok(Some(value.into())),
        None => wrong("value", format!("`{}` is {ty}, and cannot be `{text}`", var.display_name())),
    }
}

fn delay(plan: &Plan, command: &pb::Command) -> Result<Command, FieldError> {
    let is_meant = |board: &usize| {
        plan.boards[*board].half.name == command.half || command.half.is_empty() && plan.boards.len() == 1
    };
    let Some(board) =
        (0..plan.boards.len()).find(is_meant).filter(|&board| plan.boards[board].link.spec == LinkSpec::Virtual)
    else {
        return wrong("half", "it must name a half that runs on a virtual board");
    };
    let time = Duration::from_nanos(command.delay_ns);
    if time > LONGEST_DELAY {
        return wrong("delay", "it is longer than an hour");
    }
    let input = (!command.signal.is_empty())
        .then(|| Delay::input_named(&plan.model, &plan.boards[board].half, &command.signal));
    let on_input = input.transpose().or_else(|(message, help)| wrong("signal", format!("{message}; {help}")))?;
    Ok(Command::Delay { board, delay: Delay { time, on_input } })
}
