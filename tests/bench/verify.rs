//! `tickrig verify` and Spin on the same model of more than a million states.

use serde_json::Value;

use crate::harness::{Files, tickrig};
use crate::measure::{Cost, cost_of, cost_of_tickrig, timed};
use crate::pan::{Report, build_pan};

/// Where each counter wraps, unless `COUNTERS_SIZE` says otherwise.
const SIZE: u64 = 56;

struct Search {
    states: f64,
    transitions: f64,
    seconds: f64,
    megabytes: f64,
}

pub fn run() {
    let size = std::env::var("COUNTERS_SIZE").map_or(SIZE, |size| size.parse().expect("COUNTERS_SIZE is a number"));
    let (files, model) = (Files::new(), format!("tests/bench/counters.hsj --wcrt 1 --set size={size}"));

    let arguments = format!("verify {model} --max-memory 4GB --format json");
    let Cost { said, seconds, megabytes } = cost_of_tickrig(&arguments);
    let result: Value = serde_json::from_str(&said).unwrap();
    let count = |key| result[key].as_f64().unwrap();
    let ours = Search { states: count("states"), transitions: count("transitions"), seconds, megabytes };

    let promela = tickrig(&format!("promela {model}")).expect(0, "").stdout.clone();
    let (building, pan) = timed(|| build_pan(&files, &promela, "-O2"));
    // Depth first, one path may pass every state, at a step for each input and two more.
    let flags = format!("-n -m{} -w{}", 5 * ours.states as u64 + 10, ours.states.log2().ceil());
    let Cost { said, seconds, megabytes } = cost_of(&pan, &flags);
    let report = Report::new(said);
    let spin = Search { states: report.states(), transitions: report.transitions(), seconds, megabytes };

    println!("verify: {}; Spin: {}", result["verdict"], report.violated().unwrap_or("no errors"));
    println!("pan {flags}, built in {building:.1?}, which is not counted");
    for (name, search) in [("verify", &ours), ("Spin", &spin)] {
        let Search { states, transitions, seconds, megabytes } = search;
        let rate = transitions / seconds;
        println!(
            "{name:>6}: {states} states, {transitions} transitions, {rate:.0} a second, {seconds:.2} s, {megabytes:.0} MB"
        );
    }
    println!(
        "verify over Spin: {:.2} of the states, {:.2} of the transitions a second, {:.2} of the time, {:.2} of the memory",
        ours.states / spin.states,
        (ours.transitions / ours.seconds) / (spin.transitions / spin.seconds),
        ours.seconds / spin.seconds,
        ours.megabytes / spin.megabytes
    );
}
