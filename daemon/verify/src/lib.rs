//! Explores a model's states, with no I/O and no clock: to prove it, and to find the inputs that
//! take a controller through all that it can do.

mod choices;
mod coverage;
mod graph;
mod growth;
mod search;
mod store;
mod tours;
mod values;

pub use coverage::{Coverage, Covered, Item};
pub use graph::{Graph, Input, Step};
pub use growth::Growth;
pub use search::{Answer, Bound, Counterexample, Limits, Outcome, Progress, Violation, verify};
pub use values::{parse_values, spell_values};
