//! Runs on disk, as MCAP. `docs/recordings.md` describes the format.

mod commands;
mod container;
mod counterexample;
mod export;
mod figures;
mod frames;
mod index;
mod injected;
mod reader;
mod repair;
mod row;
mod schema;
mod series;
mod setup;
mod trace;
mod window;
mod writer;

pub use commands::{FieldError, describe_command, parse_command};
pub use counterexample::{inputs_file, record_counterexample};
pub use export::export;
pub use figures::Figures;
pub use frames::export_candump;
pub use reader::{Entry, Reader};
pub use repair::{missing_end, repair};
pub use row::{Layout, Row};
pub use series::Series;
pub use setup::{describe, describe_constants, describe_signals, rig_of};
pub use tickrig_proto::recording::v1 as pb;
pub use trace::{Buckets, Trace};
pub(crate) use window::Window;
pub(crate) use writer::Recorder;
pub use writer::{Destination, Quota};

pub const FORMAT_VERSION: u32 = 1;

/// The MCAP channels, in the order of [`TOPICS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Topic {
    Setup,
    Ticks,
    Events,
    End,
    /// Only a run with a CAN link has it.
    Can,
}

const TOPICS: [(Topic, &str); 5] = [
    (Topic::Setup, "/tickrig/setup"),
    (Topic::Ticks, "/tickrig/ticks"),
    (Topic::Events, "/tickrig/events"),
    (Topic::End, "/tickrig/end"),
    (Topic::Can, "/tickrig/can"),
];
