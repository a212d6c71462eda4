//! Random programs, a plain interpreter for them, and FMUs to test with. Shares no code with the product.

pub mod fmus;
mod generate;
mod interpret;
mod tree;

pub use generate::{Inputs, Writers, random_fixed_point_program, random_inputs, random_program};
pub use interpret::{Interpreter, Row};
pub use tree::Program;
