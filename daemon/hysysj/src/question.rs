//! What to prove of a model, and under which inputs.

use crate::{VarId, Word};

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
