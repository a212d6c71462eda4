//! HySysJ: syntax, checks, lowering and the machine. No I/O and no clock.
//!
//! [`Model::compile`] checks source text. A model lowers, whole or by [`Half`], to a flat
//! [`Program`], which a [`Machine`] steps. `docs/language.md` gives the rules.

mod check;
mod diagnostic;
mod expr;
mod formula;
pub mod generate;
mod lower;
mod machine;
mod model;
mod number;
mod program;
mod question;
mod render;
mod split;
mod syntax;

pub use check::MAX_DIAGNOSTICS;
pub use diagnostic::{Diagnostic, Severity, Source, Span, did_you_mean};
pub use formula::Formula;
pub use machine::{Fault, FaultKind, Machine, State, Stimulus};
pub use model::{Direction, Model, Parameters, Site, SiteId, SiteKind, Var, VarId};
pub use number::{ArithmeticError, Ratio, Type, Value, Word};
pub use program::Program;
pub use question::{Deadline, Question};
pub use split::{Half, Port};
