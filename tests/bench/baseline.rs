//! Builds and runs the programs in `baselines`.

use std::path::PathBuf;
use std::process::Command;

use crate::harness::{Files, build, root};

pub fn source(name: &str) -> PathBuf {
    root().join("tests/bench/baselines").join(name)
}

/// Gives the program's path.
pub fn compile(files: &Files, name: &str, flags: &[String]) -> String {
    let mut cc = Command::new("cc");
    cc.args(["-O2", "-Wall", "-Wextra", "-Werror", "-o", &files.path(name)]).arg(source(&format!("{name}.c")));
    build(cc.args(flags));
    files.path(name)
}

/// The Python that `tests/bench/run` has given HELICS and pyserial.
pub fn python() -> Command {
    let python = root().join("target/tools/bench-venv/bin/python");
    assert!(python.exists(), "this benchmark needs HELICS and pyserial; use `tests/bench/run`");
    Command::new(python)
}

pub fn numbers_from(command: &mut Command) -> Vec<f64> {
    let said = build(command);
    said.split_whitespace().map(|word| word.parse().unwrap_or_else(|_| panic!("{command:?} said {said}"))).collect()
}
