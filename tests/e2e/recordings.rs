//! Recordings: exporting and replaying them, and what survives a crash or a full disk.

use std::fs;
use std::process::Command;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;

use crate::api::examples;
use crate::daemon::Daemon;
use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, root, start_command, tickrig, wait_until};

fn sim(ticks: u64) -> String {
    tickrig(&format!("sim {CAROUSEL_RIG} --ticks {ticks} --format jsonl")).stdout
}

#[test]
fn an_export_is_what_sim_writes_in_every_format() {
    let files = Files::new();
    for example in ["carousel", "tank", "thermostat"] {
        let (rig, recording) = (format!("examples/{example}/rig.toml"), files.path("run.mcap"));
        tickrig(&format!("run {rig} --pace fast --record {recording}")).expect(0, "");
        for format in ["csv", "jsonl", "vcd"] {
            assert_eq!(
                tickrig(&format!("export {recording} --format {format}")).stdout,
                tickrig(&format!("sim {rig} --format {format}")).stdout
            );
        }
        tickrig(&format!("replay {recording}")).expect(0, "AGREES");
    }
    tickrig(&format!("export {CAROUSEL}")).expect(2, "not an MCAP file");
}

#[test]
fn a_recording_of_format_version_1_still_opens_whole() {
    let fixture = "tests/fixtures/format-1.mcap";
    let expected = fs::read_to_string(root().join("tests/fixtures/format-1.csv")).unwrap();
    assert_eq!(tickrig(&format!("export {fixture} --times")).expect(0, "").stdout, expected);
    tickrig(&format!("replay {fixture}")).expect(0, "AGREES: 150 ticks").expect(0, "the recorded verdict was fail");

    let files = Files::new();
    fs::create_dir(files.path("data"))
        .and_then(|()| fs::copy(root().join(fixture), files.path("data/old.mcap")))
        .unwrap();
    let daemon = examples(&files);
    assert_eq!(daemon.get("runs/old")["summary"]["boards"][0]["margin_ns"], -15_000_000);
    assert_eq!(daemon.get("runs/old/events")["events"].as_array().unwrap().len(), 11);
}

#[test]
fn a_run_in_which_the_plant_moved_on_replays_and_its_requests_play_to_a_good_board() {
    let files = Files::new();
    let (rig, recording) =
        (files.carousel_rig("link = 'virtual'\ndelay = '35ms'\ndelay_on = 'DONE'"), files.path("run.mcap"));
    tickrig(&format!("run {rig} --pace fast --on-miss continue --ticks 50 --record {recording}")).expect(1, "lost");
    tickrig(&format!("replay {recording}")).expect(0, "AGREES: 50 ticks").expect(0, "the recorded verdict was fail");
    tickrig(&format!("replay {recording} --link virtual"))
        .expect(0, "AGREES")
        .expect(0, "-35 ms")
        .expect(0, "the board was virtual");
}

#[test]
fn new_firmware_is_held_to_the_recorded_outputs_and_to_the_wcrt() {
    let files = Files::new();
    let recording = files.path("run.mcap");
    tickrig(&format!("run {CAROUSEL_RIG} --pace fast --ticks 30 --record {recording}")).expect(0, "");
    let changed = files.write(
        "changed.hsj",
        &fs::read_to_string(root().join(CAROUSEL)).unwrap().replace("if (?TAG == 1)", "if (?TAG >= 1)"),
    );
    for (firmware, status, words) in [
        (format!("{CAROUSEL} --delay 3ms --delay-on TAG"), 0, "+3 ms"),
        (format!("{CAROUSEL} --delay 12ms --delay-on DONE"), 1, "tick 12 took 12 ms"),
        (changed, 1, "DIFFERS: in tick 14, TO_1 is present on the new firmware and was absent"),
        ("examples/tank/rig.toml".into(), 2, "was not built for this model"),
    ] {
        let (_board, link) = board(&firmware);
        tickrig(&format!("replay {recording} --link {link}")).expect(status, words);
    }
}

#[test]
fn after_a_kill_the_recording_opens_and_the_run_is_listed_as_interrupted() {
    let files = Files::new();
    for (pace, wait) in [("realtime", 0), ("realtime", 130), ("fast", 20), ("fast", 310)] {
        let daemon = examples(&files);
        let run = daemon.run(json!({ "rig": "carousel", "ticks": 0, "pace": pace }));
        let recording = format!("{}/{}.mcap", files.path("data"), &run["runs/".len()..]);
        let on_disk = || {
            tickrig(&format!("export {recording} --format jsonl")).expect(0, "cut off or is still going").stdout.clone()
        };
        wait_until("ticks on disk", || !on_disk().is_empty());
        std::thread::sleep(Duration::from_millis(wait));
        daemon.stop(Signal::KILL);

        let trace = on_disk();
        let ticks = trace.lines().count() as u64;
        assert!(trace == sim(ticks));
        let daemon = examples(&files);
        let listed = &daemon.get("runs")["runs"][0];
        assert_eq!(
            (&listed["state"], &listed["verdict"], &listed["ticks"]),
            (&json!("interrupted"), &json!("inconclusive"), &json!(ticks))
        );
        assert_eq!(daemon.get(&format!("{run}/range?buckets=1"))["last_tick"], ticks);
        assert_eq!(daemon.get(&format!("{run}/timing"))["lateness"]["count"], ticks);
    }
}

#[test]
fn a_tick_reaches_the_disk_without_waiting_for_others() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "paused": true }));
    daemon.post(&format!("{run}/step"), json!({}));
    let export = format!("export {}/{}.mcap --format jsonl", files.path("data"), &run["runs/".len()..]);
    wait_until("the tick on disk", || tickrig(&export).stdout == sim(1));
}

#[test]
fn sigterm_ends_every_run_with_a_whole_recording_and_logs_can_be_json() {
    let files = Files::new();
    let daemon = Daemon::start(&format!("examples --data {} --log-format json", files.path("data")));
    tickrig(&format!("serve examples --listen 127.0.0.1:0 --data {}", files.path("data")))
        .expect(2, "another daemon is using");
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 0 }));
    wait_until("ticks", || daemon.ticks(&run) > 2);
    let done = daemon.stop(Signal::TERM);
    let logs: Vec<serde_json::Value> =
        done.expect(0, "").stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(logs.iter().any(|log| log["message"] == "started" && log["run"] == run["runs/".len()..]));
    let ended = examples(&files).get(&run);
    assert_eq!((&ended["state"], &ended["verdict"]), (&json!("ended"), &json!("pass")));
}

#[test]
fn the_disk_limit_ends_and_refuses_runs_and_deletes_only_when_told_to() {
    let files = Files::new();
    let serve =
        |flags: &str| Daemon::start(&format!("examples --data {} --max-disk 600kB {flags}", files.path("data")));
    let daemon = serve("");
    let first = daemon.run(json!({ "rig": "carousel", "ticks": 0, "pace": "fast" }));
    let ended = daemon.get(&format!("{first}?wait"));
    assert!(
        ended["verdict"] == "inconclusive" && ended["reason"].as_str().unwrap().contains("limit of 600000 bytes"),
        "{ended}"
    );
    files.write("data/notes.mcap", &"mine".repeat(50_000));
    daemon.ask("POST /v1/runs", r#"{"rig": "carousel"}"#).expect(429, "`--max-disk`");
    assert!(daemon.get(&format!("{first}/range?buckets=1"))["last_tick"].as_u64().unwrap() > 1000);
    daemon.stop(Signal::TERM);

    let daemon = serve("--delete-oldest");
    let second = daemon.run(json!({ "rig": "carousel", "ticks": 100, "pace": "fast" }));
    assert_eq!(daemon.get(&format!("{second}?wait"))["verdict"], "pass");
    daemon.ask(&format!("GET /v1/{first}"), "").expect(404, "");
    assert_eq!(daemon.get("runs/notes")["state"], "unreadable");
}

#[test]
#[ignore = "needs user namespaces"]
fn a_full_disk_ends_the_run_and_what_was_written_stays_readable() {
    let files = Files::new();
    let (disk, kept, binary) = (files.path("disk"), files.path("kept.mcap"), env!("CARGO_BIN_EXE_tickrig"));
    let script = format!(
        "mkdir {disk} && mount -t tmpfs -o size=600k none {disk} && {binary} run {CAROUSEL_RIG} --pace fast --ticks 9999999 --record {disk}/run.mcap
        status=$?; cp {disk}/run.mcap {kept}; exit $status"
    );
    let done = start_command(
        Command::new("unshare").args(["--map-root-user", "--mount", "sh", "-c", &script]).current_dir(root()),
        Files::new(),
    )
    .finish();
    done.expect(2, "INCONCLUSIVE: cannot write the recording").expect(2, "No space left on device");
    let trace = tickrig(&format!("export {kept} --format jsonl")).stdout;
    assert!(trace.lines().count() > 1000 && trace == sim(trace.lines().count() as u64));
    assert!(crate::clients::read_with_python(&kept).contains("inconclusive"));
}
