//! A minute at 10 kHz, with no stream client and with twenty.

use std::io;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;
use tickrig_engine::recording::{Entry, Reader};

use crate::daemon::Daemon;
use crate::harness::Files;
use crate::measure::quantile;

const PERIOD_NS: u64 = 100_000;
const TICKS: u64 = 600_000;
const CLIENTS: usize = 20;

pub fn run() {
    let [alone, watched] = [0, CLIENTS].map(p99_lateness);
    println!("p99 lateness with clients over that with none: {:.2}", watched / alone);
}

fn p99_lateness(clients: usize) -> f64 {
    let files = Files::new();
    let rig = files.carousel_rig_at(&format!("{PERIOD_NS}ns"), "link = 'virtual'");
    let daemon = Daemon::start(&format!("{rig} --data {}", files.path("data")));
    let run = daemon.run(json!({ "rig": daemon.only_rig(), "ticks": TICKS }));
    let mut received = std::thread::scope(|scope| {
        let follow = |_| {
            let mut stream = daemon.send(&format!("GET /v1/{run}/stream?from_tick=1"), &[], "");
            scope.spawn(move || io::copy(&mut stream, &mut io::sink()).unwrap())
        };
        let followers: Vec<_> = (0..clients).map(follow).collect();
        followers.into_iter().map(|follower| follower.join().unwrap()).collect::<Vec<_>>()
    });
    let ended = daemon.get(&format!("{run}?wait"));
    daemon.stop(Signal::TERM);

    let schedule = Schedule::read(&format!("{}/{}.mcap", files.path("data"), &run["runs/".len()..]));
    let [p50, p99] = [0.5, 0.99].map(|fraction| quantile(schedule.lateness_us.iter().copied(), fraction));
    received.sort_unstable();
    println!("{clients} clients: {}; {} of {TICKS} ticks recorded", ended["verdict"], schedule.lateness_us.len());
    if let [least, .., most] = received[..] {
        println!("  each client read {:.0} to {:.0} MB", least as f64 / 1e6, most as f64 / 1e6);
    }
    println!("  lateness: median {p50:.2} µs, p99 {p99:.2} µs");
    let slip = Duration::from_nanos(schedule.slip_ns);
    println!("  {} missed boundaries held the plant for {slip:.0?}", schedule.misses);
    println!("  drift apart from those: {} ns", schedule.drift_ns);
    p99
}

/// What became of the boundaries of a recorded run.
#[derive(Default)]
struct Schedule {
    lateness_us: Vec<f64>,
    misses: u64,
    /// Time beyond the period after ticks with a miss, and after those with none.
    slip_ns: u64,
    drift_ns: u64,
}

impl Schedule {
    fn read(recording: &str) -> Self {
        let (mut reader, mut schedule) = (Reader::open(recording.as_ref()).unwrap(), Self::default());
        let mut last = None;
        while let Some(entry) = reader.next_entry().unwrap() {
            let Entry::Row(row) = entry else { continue };
            let (boundary, was_missed) = (row.tick.started_ns - row.tick.lateness_ns, row.tick.misses.is_some());
            if let Some((last_boundary, last_was_missed)) = last.replace((boundary, was_missed)) {
                let total = if last_was_missed { &mut schedule.slip_ns } else { &mut schedule.drift_ns };
                *total += boundary.abs_diff(last_boundary + PERIOD_NS);
            }
            schedule.misses += u64::from(was_missed);
            schedule.lateness_us.push(row.tick.lateness_ns as f64 / 1e3);
        }
        schedule
    }
}
