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
use tickrig_engine::suite::{Case, Suite};
use tickrig_engine::watch::Observer;

use crate::output::{BAD_INPUT, INCONCLUSIVE, cannot_write, tell, write_file};
use crate::overwrite::refuse_to_overwrite;

#[derive(Default, clap::Args)]
pub struct Outputs {
    /// Write the trace as `sim` would: JSON Lines, or CSV or VCD by the extension
    #[arg(long, value_name = "F.jsonl")]
    trace: Option<PathBuf>,
    /// Write the summary as JSON
    #[arg(long, value_name = "F.json")]
    summary: Option<PathBuf>,
    /// Write the verdict as JUnit XML
    #[arg(long, value_name = "F.xml")]
    junit: Option<PathBuf>,
    /// Record the run, for `export`, `replay` and any MCAP viewer
    #[arg(long, value_name = "F.mcap")]
    pub record: Option<PathBuf>,
}

/// For a command line that cannot be parsed: if it names an earlier summary or JUnit file, voids that.
pub fn void_earlier_summary(arguments: impl Iterator<Item = OsString>) {
    let arguments: Vec<String> = arguments.map(|argument| argument.to_string_lossy().into_owned()).collect();
    let earlier = |flag: &str, is_ours: fn(&str) -> bool| {
        let after_flag = arguments.windows(2).filter(|pair| pair[0] == flag).map(|pair| pair[1].as_str());
        let joined = arguments.iter().filter_map(|argument| argument.strip_prefix(flag)?.strip_prefix('='));
        let mut paths = after_flag.chain(joined).map(PathBuf::from);
        paths.find(|path| path.is_file() && fs::read_to_string(path).is_ok_and(|text| is_ours(&text)))
    };
    let outputs = Outputs {
        summary: earlier("--summary", |text| {
            serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| json["verdict"].is_string())
        }),
        junit: earlier("--junit", |text| text.contains("<testsuite name=\"tickrig\"")),
        ..Outputs::default()
    };
    outputs
        .write_summary(&Summary::without_result("the command line was not understood", BAD_INPUT))
        .unwrap_or_else(tell);
}

impl Outputs {
    pub fn refuse_to_overwrite<'a>(&'a self, inputs: impl Iterator<Item = &'a Path>) -> Result<(), Problem> {
        refuse_to_overwrite(
            inputs,
            [&self.trace, &self.summary, &self.junit, &self.record].into_iter().flatten().map(PathBuf::as_path),
        )
    }

    pub fn write_summary(&self, summary: &Summary) -> Result<(), Problem> {
        let is_provisional = summary.run.is_none() && summary.exit_status == INCONCLUSIVE;
        let write = |path: &Option<PathBuf>, text: String| {
            // A pipe or a terminal holds no earlier summary, and must get just one.
            let is_stream = |path: &Path| path.exists() && !path.is_file() && !path.is_dir();
            path.as_deref()
                .filter(|path| !(is_provisional && is_stream(path)))
                .map_or(Ok(()), |path| write_file(path, &text))
        };
        let model = summary.run.as_ref().map_or(String::new(), |run| run.model.clone());
        let mut case = Case::new("run".into(), model, String::new());
        case.judge(summary, None);
        write(&self.summary, summary.to_json()).and(write(&self.junit, tickrig_report::junit(&Suite::new(vec![case]))))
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
