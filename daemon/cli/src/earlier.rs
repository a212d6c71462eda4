//! Keeps an earlier pass from standing for a command that was refused before it opened its outputs.

use std::fs;
use std::path::{Path, PathBuf};

use tickrig_engine::report::Summary;
use tickrig_engine::suite;

use crate::output::{BAD_INPUT, tell};
use crate::run::Outputs;
use crate::test::Results;

fn holds(path: &Path, is_ours: impl Fn(&str) -> bool) -> bool {
    path.is_file() && fs::read_to_string(path).is_ok_and(|text| is_ours(&text))
}

fn is_json_with(path: &Path, key: &str) -> bool {
    holds(path, |text| serde_json::from_str::<serde_json::Value>(text).is_ok_and(|json| !json[key].is_null()))
}

/// Puts `reason` in each result that the command line names, if tickrig wrote it.
pub fn void_results(reason: &str) {
    let arguments: Vec<String> = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let earlier = |flag: &str, is_ours: fn(&Path) -> bool| {
        let after_flag = arguments.windows(2).filter(|pair| pair[0] == flag).map(|pair| pair[1].as_str());
        let joined = arguments.iter().filter_map(|argument| argument.strip_prefix(flag)?.strip_prefix('='));
        after_flag.chain(joined).map(PathBuf::from).find(|path| is_ours(path))
    };
    if let Some(path) = earlier("--summary", |path| is_json_with(path, "verdict")) {
        Outputs::of_summary(path).write_summary(&Summary::without_result(reason, BAD_INPUT)).unwrap_or_else(tell);
    }
    let results = Results {
        junit: earlier("--junit", |path| holds(path, |text| text.contains("<testsuite name=\"tickrig\""))),
        record: earlier("--record", |folder| is_json_with(&folder.join(suite::FILE_NAME), "cases")),
        report: earlier("--report", |path| holds(path, |text| text.contains("name=\"generator\" content=\"tickrig"))),
    };
    results.open(std::iter::empty()).and_then(|writer| writer.write_refusal(reason)).unwrap_or_else(tell);
}
