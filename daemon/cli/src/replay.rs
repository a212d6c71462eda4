use std::path::PathBuf;

use tickrig_engine::files::BoardOptions;
use tickrig_engine::link::LinkSpec;
use tickrig_engine::plan::ClockKind;
use tickrig_engine::recording::Reader;
use tickrig_engine::replay::{Replayed, recompute, relink};

use crate::output::{BAD_INPUT, Status, print, tell};

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "F.mcap")]
    recording: PathBuf,
    /// Play the recorded requests to the board on this link, and compare its outputs and times
    #[arg(long, value_name = "L")]
    link: Option<LinkSpec>,
    /// Which recorded board to replace, if there were several
    #[arg(long, value_name = "LABEL", requires = "link")]
    half: Option<String>,
    /// The serial port's rate [default: as recorded]
    #[arg(long, requires = "link", value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// The board's clock is an emulator's, and does not follow wall time
    #[arg(long, requires = "link")]
    emulated_clock: bool,
}

pub fn run(args: &Args) -> Status {
    let reader = Reader::open(&args.recording)?;
    let Replayed { exit_status, lines } = if args.link.is_some() {
        let board = BoardOptions {
            link: args.link.clone(),
            baud: args.baud,
            clock: args.emulated_clock.then_some(ClockKind::Emulated),
            ..BoardOptions::default()
        };
        relink(reader, args.half.as_deref(), &board, |line| tracing::info!("[board] {}", line.text()))?
    } else {
        recompute(reader)?
    };
    if exit_status == BAD_INPUT {
        tell(lines.join("\n"))
    } else {
        print(lines.join("\n") + "\n")?
    }
    Ok(exit_status)
}
