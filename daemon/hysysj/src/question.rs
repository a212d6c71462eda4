//! What to prove of a model, and under which inputs.

use crate::model::StmtKind;
use crate::{Model, VarId, Word};

#[derive(Clone, Debug, Default)]
pub struct Question {
    /// In each tick each of these is absent, or present with one of its values. A pure signal has
    /// none. An input that is not here is always absent.
    pub inputs: Vec<(VarId, Vec<Word>)>,
    /// Signals that must never be present. With any, the model's own properties are not checked:
    /// `ERROR`, asserts, flow invariants, and the errors that stop a run.
    pub never: Vec<VarId>,
    pub deadlines: Vec<Deadline>,
}

/// If `cause` is present in tick t, `effect` is present in one of the ticks from t to t + `ticks`.
/// It is broken in the last of those, or in the program's last tick if that comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadline {
    pub cause: VarId,
    pub effect: VarId,
    pub ticks: u32,
}

impl Model {
    /// Such a signal can be emitted and made anew in one tick, so that no state shows it present.
    pub fn is_declared_in_loop(&self, var: VarId) -> bool {
        let mut open = vec![(&self.body, false)];
        while let Some((statement, is_in_loop)) = open.pop() {
            match &statement.kind {
                StmtKind::Declare(declared, _) if *declared == var => return is_in_loop,
                StmtKind::Sequence(parts) | StmtKind::Parallel(parts) => {
                    open.extend(parts.iter().map(|it| (it, is_in_loop)))
                }
                StmtKind::If(_, then, otherwise) => open.extend([(&**then, is_in_loop), (otherwise, is_in_loop)]),
                StmtKind::Abort(_, body) | StmtKind::Suspend(_, body) => open.push((body, is_in_loop)),
                StmtKind::Loop(body) => open.push((body, true)),
                _ => {}
            }
        }
        false
    }
}
