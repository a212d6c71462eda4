//! Builds the programs in `tests/c` with the C bridge, and runs them.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Output, Stdio};
use std::sync::LazyLock;
use std::{fs, thread};

use crate::Events;

const BRIDGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../c/src");
const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/c");

fn cc() -> Command {
    let mut command = Command::new("cc");
    command.args(["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror", "-I", BRIDGE]);
    command
}

fn run(command: &mut Command, input: &str) -> Output {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // The bridge has no heap, and the leak check needs ptrace, which containers may deny.
    command.env("ASAN_OPTIONS", "detect_leaks=0");
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // A child that stops reading has failed, and its status says so.
        scope.spawn(move || stdin.write_all(input.as_bytes()));
        child.wait_with_output().unwrap()
    })
}

fn succeed(command: &mut Command, input: &str) -> String {
    let output = run(command, input);
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn build(name: &str) -> PathBuf {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("c-bridge-{name}"));
    // Renamed into place, since another test process may be running the last build.
    let fresh = program.with_extension(process::id().to_string());
    let sources = ["tickrig", "tickrig_wire", "tickrig_can"].map(|name| format!("{BRIDGE}/{name}.c"));
    // Without PIE, since older sanitizers crash at random on kernels with wide address randomisation.
    let flags = ["-O1", "-g", "-no-pie", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-o"];
    succeed(cc().arg(format!("{PROGRAMS}/{name}.c")).args(sources).args(flags).arg(&fresh), "");
    fs::rename(fresh, &program).unwrap();
    program
}

pub fn play(commands: &[String]) -> Vec<Events> {
    static PLAYER: LazyLock<PathBuf> = LazyLock::new(|| build("player"));
    converse(&PLAYER, commands)
}

/// Plays the commands of `tests/c/can_port.c`.
pub fn play_can_port(commands: &[String]) -> Vec<Events> {
    static PORT: LazyLock<PathBuf> = LazyLock::new(|| build("can_port"));
    converse(&PORT, commands)
}

fn converse(program: &Path, commands: &[String]) -> Vec<Events> {
    let output = succeed(&mut Command::new(program), &(commands.join("\n") + "\n"));
    output.split_terminator(".\n").map(|events| events.lines().map(String::from).collect()).collect()
}

#[test]
fn keeps_the_promises_of_its_header() {
    succeed(&mut Command::new(build("api")), "");
}

#[test]
fn refuses_a_bad_can_configuration() {
    succeed(&mut Command::new(build("can_api")), "");
}

#[test]
fn converts_reals_for_a_32_bit_double() {
    succeed(&mut Command::new(build("binary32")), "");
}

#[test]
fn a_table_entry_of_the_wrong_type_does_not_compile() {
    let compiles = |variable_type: &str| {
        let source = format!(
            "#include <tickrig.h>\n{variable_type} tag; const tickrig_signal table[] = {{TICKRIG_INT(\"TAG\", &tag)}};"
        );
        run(cc().args(["-w", "-fsyntax-only", "-xc", "-"]), &source).status.success()
    };
    assert!(compiles("tickrig_int"));
    assert!(!compiles("tickrig_real"));
    assert!(!compiles("int64_t"));
}
