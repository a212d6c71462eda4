//! The files that a suite writes.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tickrig_engine::Problem;
use tickrig_engine::report::Summary;
use tickrig_engine::suite::{self, Case, Suite};

use crate::output::{BAD_INPUT, cannot_write, write_file};
use crate::overwrite::refuse_to_overwrite;

#[derive(clap::Args)]
pub struct Results {
    /// Write the result as JUnit XML
    #[arg(long, value_name = "F.xml")]
    pub junit: Option<PathBuf>,
    /// Record each case in this folder, beside suite.json
    #[arg(long, value_name = "DIR")]
    pub record: Option<PathBuf>,
    /// Write the HTML report
    #[arg(long, value_name = "F.html")]
    pub report: Option<PathBuf>,
}

pub struct Writer<'r> {
    results: &'r Results,
    /// Where recordings go, if anything needs them.
    pub folder: Option<PathBuf>,
    _scratch: Option<tempfile::TempDir>,
}

impl Results {
    pub fn open<'a>(&'a self, inputs: impl Iterator<Item = &'a Path>) -> Result<Writer<'a>, Problem> {
        refuse_to_overwrite(inputs, [&self.junit, &self.report].into_iter().flatten().map(PathBuf::as_path))?;
        let scratch = (self.report.is_some() && self.record.is_none()).then(tempfile::tempdir).transpose();
        let scratch = scratch.map_err(|error| cannot_write("a temporary folder", &error))?;
        let folder = self.record.clone().or(scratch.as_ref().map(|scratch| scratch.path().into()));
        if let Some(folder) = &folder {
            std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder.display(), &error))?;
        }
        Ok(Writer { results: self, folder, _scratch: scratch })
    }
}

impl Writer<'_> {
    /// As the suite stands, so that a kill leaves no earlier pass behind.
    pub fn write(&self, suite: &Suite) -> Result<(), Problem> {
        self.write_junit(suite).and(self.write_json(suite))
    }

    fn write_junit(&self, suite: &Suite) -> Result<(), Problem> {
        self.results.junit.as_ref().map_or(Ok(()), |path| write_file(path, &tickrig_report::junit(suite)))
    }

    fn write_json(&self, suite: &Suite) -> Result<(), Problem> {
        let json = || format!("{:#}\n", serde_json::json!(suite));
        self.folder.as_ref().map_or(Ok(()), |folder| write_file(&folder.join(suite::FILE_NAME), &json()))
    }

    pub fn write_refusal(&self, reason: &str) -> Result<(), Problem> {
        let mut case = Case::new("starting".into(), String::new(), String::new());
        case.judge(&Summary::without_result(reason, BAD_INPUT), None);
        self.write_with_report(&Suite::new(vec![case], SystemTime::now()))
    }

    pub fn write_with_report(&self, suite: &Suite) -> Result<(), Problem> {
        self.write(suite)?;
        let report = self.results.report.as_ref().zip(self.folder.as_ref());
        report.map_or(Ok(()), |(path, folder)| write_file(path, &tickrig_report::html(folder)?))
    }
}

/// A file's name for each case. No two are alike, even where letter case is ignored.
pub fn recording_names<'n>(cases: impl Iterator<Item = &'n str>) -> Vec<String> {
    const LONGEST: usize = 60;
    let mut taken = std::collections::HashSet::new();
    let name = |case: &str| {
        let is_plain = |c: char| c.is_alphanumeric() || "-_=.".contains(c);
        let stem: String = case.chars().map(|c| if is_plain(c) { c } else { '_' }).take(LONGEST).collect();
        let stem = stem.trim_matches(['_', '.', '-']);
        let mut names = (1..).map(|n| if n == 1 { format!("{stem}.mcap") } else { format!("{stem}~{n}.mcap") });
        names.find(|name| taken.insert(name.to_lowercase())).expect("there is no end to them")
    };
    cases.map(name).collect()
}
