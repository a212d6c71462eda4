//! The files that a run writes.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tickrig_engine::Problem;
use tickrig_engine::files::{TraceWriter, format_for_path};
use tickrig_engine::lockstep::TickRecord;
use tickrig_engine::plan::Plan;
use tickrig_engine::report::Summary;
use tickrig_engine::suite::{Case, Suite};
use tickrig_engine::watch::Observer;

use crate::output::{INCONCLUSIVE, cannot_write, write_file};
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

impl Outputs {
    pub fn of_summary(summary: PathBuf) -> Self {
        Self { summary: Some(summary), ..Self::default() }
    }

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
        write(&self.summary, summary.to_json())
            .and(write(&self.junit, tickrig_report::junit(&Suite::new(vec![case], SystemTime::now()))))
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
