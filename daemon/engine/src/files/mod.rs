//! The files that users write, and those written for them.

mod dbc_keys;
mod dbc_mapping;
mod expect_keys;
mod fault_keys;
mod fmu_keys;
mod input_table;
mod json_reader;
mod question;
mod resolve;
mod rig;
mod rig_file;
mod rig_links;
mod rig_plan;
mod scenario;
mod scene;
mod stimulus_keys;
mod text;
mod toml_depth;
mod toml_reader;
mod trace;

pub use fault_keys::FaultOptions;
pub use fmu_keys::FmuOptions;
pub use input_table::parse_inputs;
pub use question::{QuestionOptions, Within, parse_range, parse_within};
pub use resolve::{Moment, TickKeys};
pub use rig::{BoardOptions, Rig, parse_setting, parse_tolerance};
pub(crate) use rig_links::longest_wire_time;
pub use scenario::{Scenario, Setting};
pub use text::read_source;
pub use toml_reader::Placed;
pub use trace::{TraceColumn, TraceWriter, decimal, format_for_path, is_exact_as_double};
