//! An expression over a model's traced names and constants, written outside the model.

use std::cell::Cell;

use crate::expr::{Expr, ExprId, Exprs};
use crate::machine::Evaluator;
use crate::{Diagnostic, Fault, Model, State, Type, Value, VarId};

#[derive(Debug)]
pub struct Formula {
    pub(crate) exprs: Exprs,
    pub(crate) root: ExprId,
    pub(crate) ty: Type,
}

impl Model {
    /// Checks `text` as an expression of type `ty`. Places in errors and faults are in `text`.
    pub fn formula(&self, text: &str, ty: Type) -> Result<Formula, Vec<Diagnostic>> {
        crate::check::check_formula(self, text, ty)
    }
}

impl Formula {
    /// Never allocates.
    pub fn value(&self, state: &State) -> Result<Value, Fault> {
        let (fault, (present, values)) = (Cell::new(None), state.names());
        let word = Evaluator { exprs: &self.exprs, present, values, ahead: &[], fault: &fault }.value(self.root);
        fault.get().map_or(Ok(word.typed(self.ty)), Err)
    }

    /// Its value, if that needs no state.
    pub fn constant(&self) -> Option<Value> {
        self.exprs.constant(self.root).map(|word| word.typed(self.ty))
    }

    pub fn holds(&self, state: &State) -> Result<bool, Fault> {
        Ok(self.value(state)? == Value::Boolean(true))
    }

    /// The names that it reads, each once, in order.
    pub fn reads(&self) -> Vec<VarId> {
        let mut reads = Vec::new();
        for part in self.exprs.walk(self.root) {
            if let Expr::Status(var) | Expr::Value(var) = self.exprs.get(part)
                && !reads.contains(&var)
            {
                reads.push(var);
            }
        }
        reads
    }
}
