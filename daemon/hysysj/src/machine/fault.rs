use std::cell::Cell;

use crate::{ArithmeticError, Diagnostic, Model, Span, Value, VarId};

/// An error that stops a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaultKind {
    Arithmetic(ArithmeticError),
    /// Unequal writes to a name with no operator: the earlier one, and the value at `span`.
    Conflict {
        var: VarId,
        earlier: (Span, Value),
        value: Value,
    },
}

impl Fault {
    /// Keeps the tick's first fault, since later ones may only follow from it.
    pub(super) fn note(self, first: &Cell<Option<Fault>>) {
        first.set(first.get().or(Some(self)));
    }

    pub fn explain(&self, model: &Model, tick: u64) -> Diagnostic {
        match self.kind {
            FaultKind::Arithmetic(error) => {
                Diagnostic::error(self.span, format!("{} in tick {tick}", error.message()), error.help())
            }
            FaultKind::Conflict { var, earlier: (earlier_span, earlier), value } => {
                let name = model.var(var).display_name();
                Diagnostic::error(
                    self.span,
                    format!("`{name}` is given both {earlier} and {value} in tick {tick}"),
                    "put a `pause` between the writes, or declare it with `op+` to add them",
                )
                .with(earlier_span, format!("{earlier} is written here, at {}", model.source().place(earlier_span)))
            }
        }
    }
}
