//! `sim` with no output, beside the carousel written directly in C.

use serde_json::Value;

use crate::baseline::compile;
use crate::harness::{CAROUSEL_RIG, Files, tickrig};
use crate::measure::{cost_of, cost_of_tickrig, spread};

const TICKS: u32 = 30_000_000;

pub fn run() {
    let files = Files::new();
    let direct = compile(&files, "carousel", &[]);
    for row in tickrig(&format!("sim {CAROUSEL_RIG} --ticks 100 --format jsonl")).stdout.lines() {
        let row: Value = serde_json::from_str(row).unwrap();
        let values = ["x", "y", "STORED"].map(|name| row["values"][name].to_string()).join(" ");
        assert_eq!(cost_of(&direct, &row["tick"].to_string()).said.trim(), values, "the baseline is another model");
    }
    let rounds = [(); 5].map(|()| {
        let ours = cost_of_tickrig(&format!("sim {CAROUSEL_RIG} --quiet --ticks {TICKS}"));
        [ours, cost_of(&direct, &TICKS.to_string())].map(|cost| f64::from(TICKS) / 1e6 / cost.seconds)
    });
    println!(
        "million ticks a second: sim {}; C {}; ratio {}",
        spread(rounds.map(|[ours, _]| ours), 1),
        spread(rounds.map(|[_, direct]| direct), 0),
        spread(rounds.map(|[ours, direct]| ours / direct), 3)
    );
}
