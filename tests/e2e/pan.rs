//! Spin's verifier, `pan`, built from what `tickrig promela` prints.

use std::process::Command;

use crate::harness::{Files, build};

/// Builds `pan` in `folder`, and gives its path.
pub fn build_pan(folder: &Files, promela: &str, optimisation: &str) -> String {
    folder.write("model.pml", promela);
    let run =
        |program: &str, arguments: &[&str]| build(Command::new(program).current_dir(folder.path("")).args(arguments));
    assert_eq!(run("spin", &["-a", "model.pml"]), "");
    run("cc", &[optimisation, "-DSAFETY", "-o", "pan", "pan.c"]);
    folder.path("pan")
}

/// What a search printed.
pub struct Report(String);

impl Report {
    /// Requires that the search was not cut short.
    pub fn new(text: String) -> Self {
        let report = Self(text);
        let is_whole = !report.0.contains("too small") && !report.0.contains("Search not completed");
        assert!(is_whole && report.0.contains("errors: 0") || report.violated().is_some(), "{}", report.0);
        report
    }

    /// The text of the assertion that failed.
    pub fn violated(&self) -> Option<&str> {
        self.0.split_once("assertion violated ")?.1.split_whitespace().next()
    }

    pub fn states(&self) -> f64 {
        self.number_before(" states, stored")
    }

    pub fn transitions(&self) -> f64 {
        self.number_before(" transitions (")
    }

    fn number_before(&self, words: &str) -> f64 {
        self.0.split_once(words).unwrap().0.split_whitespace().next_back().unwrap().parse().unwrap()
    }
}
