//! How late ticks start at 1 kHz, beside a process that only sleeps.

use std::process::Command;

use crate::baseline::{compile, numbers_from};
use crate::harness::{CAROUSEL_RIG, Files, board, tickrig};
use crate::measure::{quantile, spread};

const ROUNDS: usize = 7;
const TICKS: u32 = 5000;

pub fn run() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL_RIG));
    let sleeper = compile(&files, "sleeper", &[]);
    let rig = files.carousel_rig_at("1ms", &format!("link = '{link}'"));
    let run = format!("run {rig} --ticks {TICKS} --record {}", files.path("run.mcap"));
    let rounds = [(); ROUNDS].map(|()| {
        let slept = numbers_from(Command::new(&sleeper).args([&TICKS.to_string(), "1000000"]));
        let host = tickrig(&run).expect(0, "PASS").summary["host"].clone();
        let ours = ["p50_ns", "p99_ns"].map(|key| host["lateness"][key].as_f64().unwrap());
        (ours, [0.5, 0.99].map(|fraction| quantile(slept.iter().copied(), fraction)), host)
    });
    println!("real-time priority granted: {}", rounds[0].2["realtime_priority"]);
    for (at, name) in ["median", "p99"].into_iter().enumerate() {
        println!(
            "{name} in µs: tickrig {}; clock_nanosleep {}; ratio {}",
            spread(rounds.iter().map(|(ours, ..)| ours[at] / 1e3), 2),
            spread(rounds.iter().map(|(_, theirs, _)| theirs[at] / 1e3), 1),
            spread(rounds.iter().map(|(ours, theirs, _)| ours[at] / theirs[at]), 3),
        );
    }
}
