//! Ten million recorded ticks with a client that never reads: memory, and range queries afterwards.

use serde_json::json;

use crate::daemon::Daemon;
use crate::harness::Files;
use crate::measure::{median_time, on_one_cpu, timed};

const MILLION: u64 = 1_000_000;

pub fn run() {
    let files = Files::new();
    let daemon = on_one_cpu(|| Daemon::start(&format!("examples --data {}", files.path("data"))));
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 10 * MILLION, "pace": "fast", "paused": true }));
    let _stalled = daemon.send(&format!("GET /v1/{run}/stream"), &[], "");
    let step = |_| {
        daemon.post(&format!("{run}/step"), json!({ "ticks": MILLION }));
        format!("{:.1}", daemon.running.process.resident_megabytes())
    };
    let (took, resident) = timed(|| (0..10).map(step).collect::<Vec<_>>());
    let ended = daemon.get(&format!("{run}?wait"));
    println!("{} ticks in {took:.0?}: {}", ended["ticks"], ended["verdict"]);
    println!("resident MB after each million: {}", resident.join(" "));
    let bytes = ended["recording_bytes"].as_f64().unwrap();
    println!("recording: {:.0} MB, {:.0} bytes a tick", bytes / 1e6, bytes / 1e7);

    let recording = format!("{}/{}.mcap", files.path("data"), &run["runs/".len()..]);
    let (baseline, _) =
        timed(|| std::io::copy(&mut std::fs::File::open(&recording).unwrap(), &mut std::io::sink()).unwrap());
    println!("baseline, reading the file once: {baseline:.0?}");
    for (from, to) in [
        (1, 10 * MILLION),
        (4 * MILLION + 7, 5 * MILLION),
        (7 * MILLION, 7 * MILLION + 127_000),
        (9 * MILLION, 9 * MILLION + 999),
    ] {
        let took = median_time(|| {
            daemon
                .ask(&format!("GET /v1/{run}/range?buckets=2000&from_tick={from}&to_tick={to}"), "")
                .expect(200, "first_ticks")
        });
        println!(
            "range of {:>8} ticks, all series, 2000 buckets: {took:>6.0?}, {:.2} of the baseline",
            to - from + 1,
            took.div_duration_f64(baseline)
        );
    }
}
