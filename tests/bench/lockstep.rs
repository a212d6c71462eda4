//! Ticks a second with another process over a pty, with the shadow and the recording on.

use std::net::TcpListener;
use std::process::Command;

use crate::baseline::{compile, numbers_from, python, source};
use crate::harness::{CAROUSEL_RIG, Files, board, build, start_board};
use crate::measure::{cost_of_tickrig, spread};

const ROUNDS: usize = 5;
const TICKS: u32 = 50_000;
/// For the slower baselines.
const STEPS: u32 = 5000;

pub fn run() {
    let files = Files::new();
    let (ping_pong, helics) = (compile(&files, "ping_pong", &[]), compile(&files, "helics", &helics_flags()));
    let rate_of = |command: &mut Command| numbers_from(command)[0];
    let round = || {
        let free_port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let (_echo, link) = start_board(&mut Command::new(&ping_pong));
        let script = source("pyserial_loop.py");
        [
            rate_of(Command::new(&ping_pong).arg(TICKS.to_string())),
            tickrig_rate(&files),
            rate_of(Command::new(&helics).args([STEPS, free_port.into()].map(|number| number.to_string()))),
            rate_of(python().arg(script).args([&link["serial:".len()..], &STEPS.to_string()])),
        ]
    };
    report(&[(); ROUNDS].map(|()| round()));
}

fn helics_flags() -> Vec<String> {
    let packages = build(python().args(["-c", "import sysconfig; print(sysconfig.get_path('platlib'))"]));
    let install = format!("{}/helics/install", packages.trim());
    let flags = ["-isystem{}/include", "-L{}/lib64", "-Wl,-rpath,{}/lib64", "-lhelics"];
    flags.map(|flag| flag.replace("{}", &install)).into()
}

/// From the start of the process to its end, so with the handshake and the last write to disk.
fn tickrig_rate(files: &Files) -> f64 {
    let ((_board, link), recording) = (board(CAROUSEL_RIG), files.path("run.mcap"));
    let run = format!("run {CAROUSEL_RIG} --link {link} --pace fast --ticks {TICKS} --record {recording}");
    f64::from(TICKS) / cost_of_tickrig(&run).seconds
}

fn report(rounds: &[[f64; 4]]) {
    println!("a second:\n  tickrig    {}", spread(rounds.iter().map(|round| round[1]), 0));
    for (at, name) in [(0, "ping-pong"), (2, "HELICS"), (3, "pyserial")] {
        let rate = spread(rounds.iter().map(|round| round[at]), 0);
        let ratio = spread(rounds.iter().map(|round| round[1] / round[at]), 2);
        println!("  {name:<10} {rate}; tickrig over it: {ratio}");
    }
}
