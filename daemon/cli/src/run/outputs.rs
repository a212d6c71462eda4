//! The files that a run writes.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tickrig_engine::Problem;
use tickrig_engine::files::{TraceWriter, format_for_path};
use tickrig_engine::lockstep::TickRecord;
use tickrig_engine::plan::Plan;
use tickrig_engine::report::Summary;
use tickrig_engine::watch::Observer;

use crate::output::{BAD_INPUT, INCONCLUSIVE, cannot_write, tell};
use crate::overwrite::refuse_to_overwrite;

#[derive(Default, clap::Args)]
pub struct Outputs {
    /// Write the trace as `sim` would: JSON Lines, or CSV or VCD by the extension
    #[arg(long, value_name = "F.jsonl")]
    trace: Option<PathBuf>,
    /// Write the summary as JSON
    #[arg(long, value_name = "F.json")]
    summary: Option<PathBuf>,
    /// Record the run, for `export`, `replay` and any MCAP viewer
    #[arg(long, value_name = "F.mcap")]
    pub record: Option<PathBuf>,
}

/// For a command line that cannot be parsed: if it names an earlier run's summary, voids that.
pub fn void_earlier_summary(arguments: impl Iterator<Item = OsString>) {
    let arguments: Vec<String> = arguments.map(|argument| argument.to_string_lossy().into_owned()).collect();
    let after_flag = arguments.windows(2).filter(|pair| pair[0] == "--summary").map(|pair| pair[1].as_str());
    for path in
        after_flag.chain(arguments.iter().filter_map(|argument| argument.strip_prefix("--summary="))).map(Path::new)
    {
        let json = Some(path)
            .filter(|path| path.is_file())
            .and_then(|path| serde_json::from_slice::<serde_json::Value>(&fs::read(path).ok()?).ok());
        if json.is_some_and(|json| json["verdict"].is_string()) {
            let outputs = Outputs { summary: Some(path.into()), ..Outputs::default() };
            outputs
                .write_summary(&Summary::without_result("the command line was not understood", BAD_INPUT))
                .unwrap_or_else(tell);
        }
    }
}

impl Outputs {
    pub fn refuse_to_overwrite<'a>(&'a self, inputs: impl Iterator<Item = &'a Path>) -> Result<(), Problem> {
        refuse_to_overwrite(
            inputs,
            [&self.trace, &self.summary, &self.record].into_iter().flatten().map(PathBuf::as_path),
        )
    }

    pub fn write_summary(&self, summary: &Summary) -> Result<(), Problem> {
        let Some(path) = &self.summary else { return Ok(()) };
        // A pipe or a terminal holds no earlier summary, and must get just one.
        if summary.run.is_none()
            && summary.exit_status == INCONCLUSIVE
            && path.exists()
            && !path.is_file()
            && !path.is_dir()
        {
            return Ok(());
        }
        fs::write(path, summary.to_json()).map_err(|error| cannot_write(path.display(), &error))
    }

    pub fn open_trace(&self, plan: &Plan) -> Result<TraceFile, Problem> {
        let Some(path) = &self.trace else { return Ok(TraceFile(None)) };
        let writer = File::create(path).and_then(|file| {
            TraceWriter::new(
                BufWriter::new(file),
                format_for_path(path),
                &plan.model,
                &plan.traced(),
                plan.settings.wcrt,
            )
        });
        Ok(TraceFile(Some((path.clone(), Ok(writer.map_err(|error| cannot_write(path.display(), &error))?)))))
    }
}

type Writer = TraceWriter<BufWriter<File>>;

/// A trace, if one was asked for, or the error that ended it.
pub struct TraceFile(Option<(PathBuf, io::Result<Writer>)>);

impl TraceFile {
    fn attempt(&mut self, write: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<(), Problem> {
        let Some((path, state)) = &mut self.0 else { return Ok(()) };
        if let Ok(Err(error)) = state.as_mut().map(write) {
            *state = Err(error);
        }
        state.as_ref().map(|_| ()).map_err(|error| cannot_write(path.display(), error))
    }
}

impl Observer for TraceFile {
    fn tick(&mut self, record: &TickRecord) {
        // The error is kept, and the next look reports it.
        let _ = self.attempt(|writer| writer.row(record.tick, &record.state));
    }

    fn caught_up(&mut self) -> Result<(), Problem> {
        self.attempt(Writer::flush)
    }

    fn finish(&mut self) -> Result<(), Problem> {
        self.attempt(Writer::finish)
    }
}
