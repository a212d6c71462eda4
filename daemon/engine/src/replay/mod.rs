//! Computes a run again: from the model alone, from its recording, or on new firmware.

mod recompute;
mod reference;
mod relink;

pub use recompute::recompute;
pub(crate) use reference::Reference;
pub use relink::relink;
use tickrig_hysysj::{State, Value, VarId, Word};

use crate::Problem;
use crate::control::Controls;
use crate::plan::Plan;
use crate::recording::{Entry, Reader, Row, parse_command, pb};

/// What a replay found.
#[derive(Debug)]
pub struct Replayed {
    pub exit_status: u8,
    /// The first line gives the result.
    pub lines: Vec<String>,
}

/// A recording's rows, with its commands applied as they come.
struct Recorded<'p> {
    plan: &'p Plan,
    reader: Reader,
    /// The model's name for each of a row's cells.
    vars: Vec<VarId>,
    controls: Controls,
    row: Row,
    end: Option<pb::End>,
    /// The first tick that is missing.
    gap: Option<u64>,
}

impl<'p> Recorded<'p> {
    fn new(plan: &'p Plan, reader: Reader) -> Result<Self, Problem> {
        let vars = plan.traced();
        let declared = vars.iter().map(|&var| plan.model.var(var)).map(|var| (var.display_name(), var.ty));
        if !declared.eq(reader.layout().signals.iter().map(|signal| (signal.name.as_str(), signal.ty))) {
            return Err(Problem::new("the recording's signals are not those of its model", "the file is damaged"));
        }
        Ok(Self {
            plan,
            reader,
            vars,
            controls: Controls::new(plan, plan.host_machine().state()),
            row: Row::default(),
            end: None,
            gap: None,
        })
    }

    /// Moves to the next tick. Says whether there is one, with none missing before it.
    fn advance(&mut self) -> Result<bool, Problem> {
        let next = self.row.tick.tick + 1;
        while let Some(entry) = self.reader.next_entry()? {
            match entry {
                Entry::Row(row) if row.tick.tick == next => {
                    self.row.clone_from(row);
                    return Ok(true);
                }
                Entry::Row(_) | Entry::Event(pb::Event { what: Some(pb::event::What::Gap(_)), .. }) => {
                    self.gap = Some(next);
                    break;
                }
                // A virtual board's delay shows in the rows already.
                Entry::Event(pb::Event { what: Some(pb::event::What::Command(command)), .. })
                    if command.action != "delay" =>
                {
                    let damaged = |error: crate::recording::FieldError| {
                        Problem::new(
                            format!("a recorded command makes no sense: {}", error.message),
                            "the file is damaged",
                        )
                    };
                    self.controls.apply(parse_command(self.plan, &command).map_err(damaged)?);
                }
                Entry::Event(_) => {}
                Entry::End(end) => self.end = Some(end),
            }
        }
        Ok(false)
    }

    fn cell(&self, var: VarId) -> (bool, Option<Value>) {
        // Traced names are in source order, which is not that of their ids.
        self.row.cells[self.vars.iter().position(|&other| other == var).expect("a port is traced")]
    }

    fn copy_cell(&self, var: VarId, state: &mut State) {
        let (is_present, value) = self.cell(var);
        state.set(var, is_present, value.map_or(Word::ZERO, Word::from));
    }

    /// What a board really sent for an output that was forced or had a fault has not been recorded.
    fn is_as_sent(&self, var: VarId) -> bool {
        !self.controls.is_forced(var) && !self.plan.faults.alters_output(var)
    }

    /// Why the replay covered less than the run, if it did.
    fn shortfall(&self) -> Option<String> {
        let ticks = self.row.tick.tick;
        match (self.gap, &self.end) {
            (Some(gap), _) => Some(format!("tick {gap} was not recorded, so nothing after it can be replayed")),
            (_, Some(end)) if end.ticks > ticks => Some(format!("the recording lacks the ticks after {ticks}")),
            _ if ticks == 0 => Some("the recording holds no ticks".into()),
            _ => None,
        }
    }

    fn original_verdict(&self) -> String {
        let told = |end: &pb::End| {
            crate::printable(format!("the recorded verdict was {}: {}", end.verdict, end.reason).as_bytes())
        };
        self.end.as_ref().map_or("the recording was cut off, and has no verdict".into(), told)
    }
}

/// A status and a value, in words.
pub(crate) fn cell_text((is_present, value): (bool, Option<Value>), is_signal: bool) -> String {
    let status = is_signal.then(|| if is_present { "present" } else { "absent" }.to_owned());
    status.into_iter().chain(value.map(|value| value.to_string())).collect::<Vec<_>>().join(" with ")
}
