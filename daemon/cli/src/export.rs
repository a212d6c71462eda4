use std::io::{self, BufWriter};
use std::path::PathBuf;

use tickrig_engine::plan::TraceFormat;
use tickrig_engine::recording::{Reader, export};

use crate::output::{PASS, Status, cannot_write, tell};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "F.mcap")]
    recording: PathBuf,
    /// csv, jsonl, vcd or table
    #[arg(long, default_value = "csv")]
    format: TraceFormat,
    /// Add each tick's times, misses and marks
    #[arg(long)]
    times: bool,
}

pub fn run(args: &Args) -> Status {
    match export(Reader::open(&args.recording)?, args.format, args.times, BufWriter::new(io::stdout().lock())) {
        Ok(warnings) => warnings?.iter().for_each(|warning| tell(format_args!("warning: {warning}"))),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        Err(error) => return Err(cannot_write("standard output", &error)),
    }
    Ok(PASS)
}
