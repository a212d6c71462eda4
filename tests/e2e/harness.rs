use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

/// Only ever reached by a hang.
const PATIENCE: Duration = Duration::from_secs(300);

pub const CAROUSEL: &str = "examples/carousel/carousel.hsj";
/// Its WCRT is 10 ms, and 1 in the model.
pub const CAROUSEL_RIG: &str = "examples/carousel/rig.toml";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let program = command.get_program().to_owned();
        Self(
            command
                .stdin(Stdio::null())
                .spawn()
                .unwrap_or_else(|error| panic!("cannot run {program:?}: {error}; `tests/run` installs the tools")),
        )
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn proc_file(&self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.0.id()).into()
    }

    pub fn resident_megabytes(&self) -> f64 {
        let status = fs::read_to_string(self.proc_file("status")).unwrap();
        let line = status.lines().find(|line| line.starts_with("VmRSS:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A command that is running, with a folder for what it writes.
pub struct Running {
    pub process: Process,
    folder: Files,
}

pub struct Done {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    pub trace: String,
    pub summary: Value,
}

/// The binary in the project's root, with arguments split at spaces.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tickrig"));
    command.current_dir(root()).args(arguments.split_whitespace());
    command
}

/// Starts `tickrig`. A `run` also writes its trace and summary, unless it names its own.
pub fn start(arguments: &str) -> Running {
    let (folder, mut command) = (Files::new(), command(arguments));
    for (flag, name) in [("--trace", "trace.jsonl"), ("--summary", "summary.json")] {
        if arguments.starts_with("run ") && !arguments.contains(flag) {
            command.arg(flag).arg(folder.path(name));
        }
    }
    start_command(&mut command, folder)
}

pub fn start_command(command: &mut Command, folder: Files) -> Running {
    let file = |name| fs::File::create(folder.path(name)).unwrap();
    Running { process: Process::spawn(command.stdout(file("stdout")).stderr(file("stderr"))), folder }
}

pub fn tickrig(arguments: &str) -> Done {
    start(arguments).finish()
}

impl Running {
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path(name)).unwrap_or_default()
    }

    pub fn ticks_so_far(&self) -> usize {
        self.read("trace.jsonl").matches('\n').count()
    }

    pub fn wait_for_tick(&mut self, tick: usize) {
        wait_until("a tick", || self.ticks_so_far() >= tick || self.process.0.try_wait().unwrap().is_some());
        assert!(self.ticks_so_far() >= tick, "{}{}", self.read("stdout"), self.read("stderr"));
    }

    pub fn finish(mut self) -> Done {
        wait_until("tickrig to end", || self.process.0.try_wait().unwrap().is_some());
        let stderr = self.read("stderr");
        assert!(!stderr.contains("panicked"), "{stderr}");
        Done {
            status: self.process.0.wait().unwrap().code().unwrap_or(-1),
            stdout: self.read("stdout"),
            stderr,
            trace: self.read("trace.jsonl"),
            summary: serde_json::from_str(&self.read("summary.json")).unwrap_or_default(),
        }
    }
}

impl Done {
    /// Requires the status, and the words on either stream.
    #[track_caller]
    pub fn expect(&self, status: i32, words: &str) -> &Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(
            self.status == status && all.contains(words),
            "wanted status {status} and {words:?}, got {}:\n{all}",
            self.status
        );
        assert!(self.summary.is_null() || self.summary["exit_status"] == status);
        self
    }

    /// Requires the trace that `sim` gives with these arguments, for as many ticks as were run.
    #[track_caller]
    pub fn expect_trace_of_sim(&self, arguments: &str) -> &Self {
        let ticks = self.summary["ticks"].as_u64().unwrap();
        let sim = if ticks == 0 {
            String::new()
        } else {
            tickrig(&format!("sim {arguments} --ticks {ticks} --format jsonl")).stdout
        };
        assert_eq!(self.trace.lines().zip(sim.lines()).find(|(run, sim)| run != sim), None);
        assert_eq!((self.trace.lines().count() as u64, sim.lines().count() as u64), (ticks, ticks));
        self
    }

    pub fn board(&self) -> &Value {
        &self.summary["boards"][0]
    }
}

pub fn ticks_with(trace: &str, signal: &str) -> Vec<u64> {
    let rows = trace.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    rows.filter(|row| row["present"].as_array().unwrap().contains(&signal.into()))
        .map(|row| row["tick"].as_u64().unwrap())
        .collect()
}

/// Starts a board that prints its pty or its link, and gives the link.
pub fn start_board(command: &mut Command) -> (Process, String) {
    let mut process = Process::spawn(command.stdout(Stdio::piped()));
    let line =
        BufReader::new(process.0.stdout.take().unwrap()).lines().next().expect("the board printed no path").unwrap();
    (process, if line.starts_with('/') { format!("serial:{line}") } else { line })
}

/// Starts `tickrig board`, and gives its link.
pub fn board(arguments: &str) -> (Process, String) {
    start_board(command(&format!("board {arguments}")).stderr(Stdio::null()))
}

/// A folder of files that a test writes.
pub struct Files(TempDir);

impl Files {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub fn write(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    /// The carousel's rig at a WCRT of 10 ms, with these keys for its board.
    pub fn carousel_rig(&self, board: &str) -> String {
        self.carousel_rig_at("10ms", board)
    }

    pub fn carousel_rig_at(&self, wcrt: &str, board: &str) -> String {
        let model = root().join(CAROUSEL);
        self.write(
            "rig.toml",
            &format!("model = {model:?}\nwcrt = {wcrt:?}\ntime_unit = {wcrt:?}\n[board.controller]\n{board}"),
        )
    }
}

/// Runs a build tool, and shows what it said if it fails.
pub fn build(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; `tests/run` installs the tools"));
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command:?}\n{said}");
    said
}
