//! The daemon's CPU and memory when idle, and in a recorded run at 100 Hz with a board on a pty.

use std::fs;
use std::time::Duration;

use serde_json::json;

use crate::daemon::Daemon;
use crate::harness::{CAROUSEL_RIG, Files, Process, board};
use crate::measure::timed;

const WATCHED_FOR: Duration = Duration::from_secs(20);

pub fn run() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL_RIG));
    let rig = files.carousel_rig(&format!("link = '{link}'"));
    let daemon = Daemon::start(&format!("{rig} --data {}", files.path("data")));
    let report = |state: &str| {
        let process = &daemon.running.process;
        let before = cpu_seconds(process);
        let (took, ()) = timed(|| std::thread::sleep(WATCHED_FOR));
        let percent = 100.0 * (cpu_seconds(process) - before) / took.as_secs_f64();
        println!("{state}: {percent:.2}% of a core, {:.1} MB resident", process.resident_megabytes());
    };
    report("idle");
    let run = daemon.run(json!({ "rig": daemon.only_rig(), "ticks": 1_000_000 }));
    report("at 100 Hz");
    daemon.post(&format!("{run}/pause"), json!({}));
    report("paused");
}

/// User and system time of all its threads, which the kernel gives in hundredths of a second.
fn cpu_seconds(process: &Process) -> f64 {
    let stat = fs::read_to_string(process.proc_file("stat")).unwrap();
    let from_third_field = stat.rsplit_once(") ").unwrap().1.split(' ');
    from_third_field.skip(11).take(2).map(|count| count.parse::<f64>().unwrap() / 100.0).sum()
}
