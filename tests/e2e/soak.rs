//! A run on a bad cable, with clients coming and going and a busy CPU. The benchmarks run a long one.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::harness::{CAROUSEL_RIG, Files, Process, board, command, tickrig, wait_until};
use crate::relay::{Passing, Relay};

const STAGES: u64 = 10;
const FAULTS: u64 = 2000;

pub struct Soaked {
    pub summary: Value,
    pub visits: u64,
    /// The daemon's, after each tenth of the run.
    pub megabytes: Vec<f64>,
    pub descriptors: Vec<usize>,
}

/// Loses, damages, repeats or delays about one transfer in `one_in`. tickrig is told of none.
fn bad_cable(one_in: u64) -> impl FnMut(&mut Passing) {
    let mut random = fastrand::Rng::with_seed(9);
    move |Passing { bytes, .. }| {
        if random.u64(..one_in) != 0 {
            return;
        }
        let at = random.usize(..bytes.len());
        match random.u8(..6) {
            0 => bytes.clear(),
            1 => bytes.truncate(at),
            2 => bytes[at] ^= 1 << random.u8(..8),
            3 => bytes.insert(at, random.u8(..)),
            4 => bytes.extend_from_within(..),
            _ => std::thread::sleep(Duration::from_millis(random.u64(1..20))),
        }
    }
}

/// One client's visit: it asks, reads some of the answer, and hangs up.
fn visit(daemon: &Daemon, run: &str, random: &mut fastrand::Rng) {
    let from = random.u64(1..=daemon.ticks(run).max(1));
    let path = match random.u8(..5) {
        0 => "metrics".into(),
        1 => format!("v1/{run}/range?buckets=500&from_tick={from}"),
        2 => format!("v1/{run}/stream?from_tick={from}"),
        _ => format!("v1/{run}/stream"),
    };
    let stream = daemon.send(&format!("GET /{path}"), &[], "");
    stream.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    let _ = (&stream).take(random.u64(..200_000)).read_to_end(&mut Vec::new());
    std::thread::sleep(Duration::from_millis(random.u64(..100)));
}

fn lines_of(command: &mut Command) -> impl Iterator<Item = String> + use<> {
    let mut process = Process::spawn(command.stdout(Stdio::piped()));
    let lines = BufReader::new(process.0.stdout.take().unwrap()).lines();
    lines.map(move |line| line.unwrap_or_else(|error| panic!("process {}: {error}", process.0.id())))
}

/// Panics unless the run passes, its recording is whole and equals `sim`, and descriptors stay flat.
pub fn soak(ticks: u64) -> Soaked {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL_RIG));
    let cable = Relay::to(&link, bad_cable((2 * ticks / FAULTS).max(100)));
    let rig = files.carousel_rig(&format!("link = '{}'\nreply_timeout = '60s'", cable.link()));
    let daemon = Daemon::start(&format!("{rig} --data {}", files.path("data")));
    let _load = Process::spawn(Command::new("sh").args(["-c", "while :; do :; done"]));
    let run = daemon.run(json!({ "rig": daemon.only_rig(), "ticks": ticks + 1, "pace": "fast", "paused": true }));

    let process = &daemon.running.process;
    let count_descriptors = || process.proc_file("fd").read_dir().unwrap().count();
    let (mut visits, mut megabytes, mut descriptors) = (0, Vec::new(), Vec::new());
    daemon.post(&format!("{run}/pause"), json!({}));
    let at_first = count_descriptors();
    for stage in 0..STAGES {
        let is_over = &AtomicBool::new(false);
        std::thread::scope(|scope| {
            let clients = [0, 1, 2].map(|client| {
                let (mut random, daemon, run) = (fastrand::Rng::with_seed(3 * stage + client), &daemon, &run);
                let goes_on = move |_: &u64| !is_over.load(Ordering::Relaxed);
                scope.spawn(move || (0..).take_while(goes_on).map(|_| visit(daemon, run, &mut random)).count())
            });
            let stepped = daemon.ask(&format!("POST /v1/{run}/step"), &json!({ "ticks": ticks / STAGES }).to_string());
            is_over.store(true, Ordering::Relaxed);
            stepped.json();
            visits += clients.map(|client| client.join().unwrap() as u64).iter().sum::<u64>();
        });
        wait_until("the clients' descriptors to be closed", || count_descriptors() <= at_first);
        megabytes.push(process.resident_megabytes());
        descriptors.push(count_descriptors());
    }
    daemon.post(&format!("{run}/resume"), json!({}));
    let ended = daemon.get(&format!("{run}?wait"));
    daemon.stop(Signal::TERM).expect(0, "");

    let summary = ended["summary"].clone();
    assert!(ended["verdict"] == "pass" && summary["ticks"] == ticks + 1, "{ended}");
    assert_eq!(summary["misses"]["controller"], 0, "{summary}");
    let recording = format!("{}/{}.mcap", files.path("data"), &run["runs/".len()..]);
    let mut recorded = lines_of(&mut command(&format!("export {recording} --format csv")));
    let simulated = lines_of(&mut command(&format!("sim {rig} --ticks {} --format csv", ticks + 1)));
    let compared = simulated.inspect(|line| assert_eq!(recorded.next().as_ref(), Some(line))).count();
    assert_eq!((compared as u64, recorded.next()), (ticks + 2, None));
    tickrig(&format!("replay {recording}")).expect(0, "");
    Soaked { summary, visits, megabytes, descriptors }
}

#[test]
fn a_short_soak_loses_nothing() {
    let Soaked { summary, visits, megabytes, descriptors } = soak(5000);
    let counters = &summary["boards"][0]["link_counters"];
    assert!(counters["retries"].as_u64().unwrap() > 10 && visits >= STAGES, "{counters}, {visits} visits");
    assert!(megabytes.iter().all(|&resident| resident < 200.0), "{megabytes:?} with {descriptors:?} descriptors");
}
