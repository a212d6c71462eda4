use std::io::{self, BufWriter};
use std::path::PathBuf;

use tickrig_engine::plan::TraceFormat;
use tickrig_engine::recording::{Reader, export, export_candump};

use crate::output::{PASS, Status, cannot_write, tell};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "F.mcap")]
    recording: PathBuf,
    /// csv, jsonl, vcd or table; or candump for the raw CAN frames
    #[arg(long, default_value = "csv", value_parser = format)]
    format: Format,
    /// Add each tick's times, misses and marks
    #[arg(long)]
    times: bool,
}

#[derive(Clone, Copy)]
enum Format {
    Trace(TraceFormat),
    Candump,
}

fn format(text: &str) -> Result<Format, String> {
    if text == "candump" {
        Ok(Format::Candump)
    } else {
        text.parse().map(Format::Trace).map_err(|why| format!("{why} (or candump)"))
    }
}

pub fn run(args: &Args) -> Status {
    let (reader, out) = (Reader::open(&args.recording)?, BufWriter::new(io::stdout().lock()));
    let exported = match args.format {
        Format::Trace(format) => export(reader, format, args.times, out),
        Format::Candump => export_candump(reader, out),
    };
    match exported {
        Ok(warnings) => warnings?.iter().for_each(|warning| tell(format_args!("warning: {warning}"))),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        Err(error) => return Err(cannot_write("standard output", &error)),
    }
    Ok(PASS)
}
