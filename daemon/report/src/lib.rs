//! Reports that leave the bench: one HTML file for people, and JUnit XML for a CI server.
//!
//! All markup goes through `maud`, which escapes every value.

mod coverage;
mod diagram;
mod histogram;
mod junit;
mod page;
mod run;
mod section;

use std::path::Path;

use tickrig_engine::Problem;
use tickrig_engine::files::read_source;
use tickrig_engine::suite::{self, Suite};

pub use self::junit::junit;
use self::run::Run;

/// For a recording, or for the folder of a suite's recordings.
pub fn html(path: &Path) -> Result<String, Problem> {
    let index = if path.is_dir() { path.join(suite::FILE_NAME) } else { path.to_owned() };
    if index.extension().is_none_or(|extension| extension != "json") {
        return Ok(page::of_run(&Run::read(path)?).into_string());
    }
    let help = "name a recording, or the folder that `tickrig test --record` wrote";
    let source = read_source(&index).map_err(|problem| Problem::new(problem.headline(), help))?;
    let suite: Suite = serde_json::from_str(source.text())
        .map_err(|error| Problem::new(format!("{} is not a suite's result: {error}", index.display()), help))?;
    if suite.version != suite::VERSION {
        return Err(Problem::new(format!("{} has version {}", index.display(), suite.version), "update tickrig"));
    }
    // A result from elsewhere must not choose what is read outside its folder.
    let read = |name: &String| Run::read(&index.with_file_name(Path::new(name).file_name().unwrap_or_default()));
    let runs = suite.cases.iter().map(|case| case.recording.as_ref().map(read).transpose());
    Ok(page::of_suite(&suite, &runs.collect::<Result<Vec<_>, _>>()?).into_string())
}

fn time(nanos: u64) -> tickrig_engine::duration::Shown {
    tickrig_engine::duration::Shown(std::time::Duration::from_nanos(nanos))
}
