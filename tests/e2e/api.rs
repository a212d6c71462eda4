//! Controlling runs over HTTP.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::daemon::{Answer, Daemon};
use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, start, tickrig, wait_until};

pub fn examples(files: &Files) -> Daemon {
    Daemon::start(&format!("examples --data {}", files.path("data")))
}

/// The ticks of a stream's batches, with each one's value of its first series.
fn samples(updates: &[Value]) -> Vec<(u64, f64)> {
    let batches = updates.iter().map(|update| &update["ticks"]).filter(|batch| batch.is_object());
    batches
        .flat_map(|batch| {
            (batch["first_tick"].as_u64().unwrap()..)
                .zip(batch["series"][0]["values"].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()))
        })
        .collect()
}

#[test]
fn each_command_takes_effect_on_a_boundary_and_is_recorded_with_its_tick() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 0, "paused": true }));
    let command = |action: &str, body| daemon.post(&format!("{run}/{action}"), body)["tick"].as_u64().unwrap();
    assert_eq!(command("force", json!({ "signal": "TO_1", "present": false })), 1);
    assert_eq!(command("step", json!({ "ticks": 11 })), 1);
    let paused = daemon.get(&run);
    assert_eq!(
        (&paused["state"], &paused["ticks"], &paused["verdict"]),
        (&json!("paused"), &json!(11), &json!("fail"))
    );
    assert!(
        paused["reason"].as_str().unwrap().contains("under the same commands, so the board is not at fault"),
        "{paused}"
    );
    assert_eq!(paused["forced"][0]["signal"], "TO_1");

    assert_eq!((command("release", json!({ "signal": "TO_1" })), command("resume", json!({}))), (12, 12));
    let given = command("input", json!({ "signal": "NEXT", "value": 2 }));
    let pause = command("pause", json!({}));
    assert_eq!(daemon.ticks(&run), pause - 1);
    command("step", json!({}));
    let state = daemon.get(&format!("{run}/ticks/{given}"));
    assert!(state["present"].as_array().unwrap().contains(&json!("NEXT")) && state["values"]["NEXT"] == "2", "{state}");
    let ended = daemon.post(&format!("{run}/stop"), json!({}));

    let events = daemon.get(&format!("{run}/events?from_tick=1"));
    let events: Vec<_> = events["events"]
        .as_array()
        .unwrap()
        .iter()
        .map(|event| format!("{} {}", event["tick"], event["command"]["action"].as_str().unwrap()))
        .collect();
    assert_eq!(
        events.join(", "),
        format!(
            "1 pause, 1 force, 1 step, 12 release, 12 resume, {given} input, {pause} pause, {pause} step, {} stop",
            pause + 1
        )
    );
    tickrig(&format!("replay {}/{}.mcap", files.path("data"), ended["id"].as_str().unwrap()))
        .expect(0, &format!("AGREES: {pause} ticks"));
}

#[test]
fn a_run_is_not_called_a_pass_before_its_end_and_turns_when_the_board_is_late() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 0 }));
    wait_until("ticks", || daemon.ticks(&run) > 3);
    assert_eq!(daemon.get(&run)["verdict"], "");
    daemon.post(&format!("{run}/delay"), json!({ "delay": "25ms", "signal": "TAG" }));
    wait_until("the verdict to turn", || daemon.get(&run)["verdict"] == "fail");
    assert_eq!(daemon.get(&format!("{run}/timing"))["boards"][0]["reaction"]["worst"][0]["time_ns"], 25_000_000);
}

#[test]
fn the_apis_summary_has_all_that_the_summary_file_has() {
    fn assert_within(file: &Value, api: &Value, path: &str) {
        match file {
            Value::Object(keys) => {
                keys.iter().for_each(|(key, value)| assert_within(value, &api[key], &format!("{path}.{key}")))
            }
            Value::Array(items) => items.iter().enumerate().for_each(|(at, item)| assert_within(item, &api[at], path)),
            _ => assert_eq!(file, api, "{path}"),
        }
    }
    let files = Files::new();
    std::fs::create_dir(files.path("data")).unwrap();
    let rig = files.carousel_rig("link = 'virtual'\ndelay = '11ms'");
    let done = tickrig(&format!("run {rig} --ticks 3 --record {}", files.path("data/copied.mcap")));
    assert_within(&done.expect(1, "").summary, &examples(&files).get("runs/copied")["summary"], "");
}

#[test]
fn rigs_run_side_by_side_but_never_share_a_link() {
    let (files, (_board, link)) = (Files::new(), board(CAROUSEL));
    std::os::unix::fs::symlink(&link["serial:".len()..], files.path("alias")).unwrap();
    std::fs::rename(files.carousel_rig(&format!("link = '{link}'")), files.path("first.toml")).unwrap();
    std::fs::rename(files.carousel_rig("link = 'serial:alias'"), files.path("second.toml")).unwrap();
    let daemon = Daemon::start(&format!("examples/tank {} --data {}", files.path(""), files.path("data")));

    let (first, tank) = (daemon.run(json!({ "rig": "first" })), daemon.run(json!({ "rig": "tank", "ticks": 0 })));
    daemon
        .ask("POST /v1/runs", r#"{"rig": "second"}"#)
        .expect(409, &format!("is in use by the run {}", &first["runs/".len()..]));
    wait_until("both to tick", || daemon.ticks(&first) > 2 && daemon.ticks(&tank) > 2);
    assert_eq!(daemon.post(&format!("{first}/stop"), json!({}))["verdict"], "pass");
    let second = daemon.run(json!({ "rig": "second", "ticks": 5 }));
    assert_eq!(daemon.get(&format!("{second}?wait"))["verdict"], "pass");
}

#[test]
fn the_daemon_outlives_a_board_that_goes_away() {
    let (files, (board, link)) = (Files::new(), board(CAROUSEL));
    let rig = std::path::PathBuf::from(files.path("bench.toml"));
    std::fs::rename(files.carousel_rig(&format!("link = '{link}'")), &rig).unwrap();
    let daemon = Daemon::start(&format!("{} examples/tank --data {}", rig.display(), files.path("data")));
    let run = daemon.run(json!({ "rig": "bench" }));
    wait_until("ticks", || daemon.ticks(&run) > 2);
    drop(board);
    assert!(daemon.get(&format!("{run}?wait"))["reason"].as_str().unwrap().contains("went away"));
    daemon.run(json!({ "rig": "tank" }));
}

#[test]
fn a_stream_resumes_from_any_tick_and_is_exact() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 5000, "pace": "fast", "time_unit": "30ms" }));
    daemon.get(&format!("{run}?wait"));
    let stream = |query: &str, headers: &[&str]| {
        Answer::read(daemon.send(&format!("GET /v1/{run}/stream?series=x&{query}"), headers, "")).updates()
    };
    let all = stream("", &[]);
    assert_eq!((samples(&all).len(), &all.last().unwrap()["ended"]["verdict"]), (5000, &json!("pass")));
    assert_eq!(
        all[1]["ticks"]["series"][0]["exact"].as_array().unwrap()[..3],
        [json!("1/3"), json!("2/3"), json!("1")]
    );
    assert_eq!(samples(&stream("from_tick=4321&to_tick=4400", &[])), samples(&all)[4320..4400]);
    assert_eq!(samples(&stream("from_tick=1", &["Last-Event-ID: 4990"])), samples(&all)[4990..]);
}

#[test]
fn a_client_that_stops_reading_holds_nothing_up_and_is_told_the_exact_gap() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 0, "pace": "fast", "paused": true }));
    // Twice each series, so that the sockets' buffers fill sooner.
    let names = ["x", "y", "host/lateness_ns", "controller/round_trip_ns", "?TAG", "?ITEM"].repeat(8).join(",");
    let stalled = daemon.send(&format!("GET /v1/{run}/stream?from_tick=1&series={names}"), &[], "");
    wait_until("the stream", || daemon.ask("GET /metrics", "").text().contains("tickrig_open_streams 1"));
    daemon.post(&format!("{run}/step"), json!({ "ticks": 80_000 }));
    assert_eq!(daemon.post(&format!("{run}/stop"), json!({}))["verdict"], "pass");

    let updates = Answer::read(stalled).updates();
    let gaps: Vec<&Value> = updates.iter().map(|update| &update["skipped"]).filter(|gap| gap.is_object()).collect();
    let fetch = |gap: &&Value| {
        samples(
            &daemon
                .ask(
                    &format!(
                        "GET /v1/{run}/stream?series=x&from_tick={}&to_tick={}",
                        gap["first_tick"], gap["last_tick"]
                    ),
                    "",
                )
                .updates(),
        )
    };
    let mut all: Vec<_> = samples(&updates).into_iter().chain(gaps.iter().flat_map(fetch)).collect();
    all.sort_by_key(|(tick, _)| *tick);
    assert!(!gaps.is_empty() && all.into_iter().eq((1..=80_000).map(|tick| (tick, (tick % 11) as f64))));
}

#[test]
fn bad_requests_get_their_status_and_name_the_field() {
    let files = Files::new();
    let daemon = examples(&files);
    let live = daemon.run(json!({ "rig": "tank", "paused": true }));
    let past = daemon.run(json!({ "rig": "carousel", "ticks": 1 }));
    daemon.get(&format!("{past}?wait"));
    for (request, body, status, words) in [
        ("POST /v1/runs", "[", 400, "body: "),
        ("POST /v1/runs", r#"{"rig": "carusel"}"#, 404, "rig: there is no rig `carusel`; did you mean `carousel`?"),
        ("POST /v1/runs", r#"{"rig": "../examples/tank/rig.toml"}"#, 404, "rig: "),
        ("POST /v1/runs", r#"{"rig": "tank", "link": "virtual"}"#, 400, "link: there is no such field"),
        ("POST /v1/runs", r#"{"rig": "tank", "flash": "true"}"#, 400, "flash: there is no such field"),
        ("POST /v1/runs", r#"{"rig": "tank", "ticks": -1}"#, 400, "ticks: "),
        ("POST /v1/runs", r#"{"rig": "tank", "wcrt": 10}"#, 400, "wcrt: `10` has no unit"),
        ("POST /v1/runs", r#"{"rig": "tank", "set": {"hihg": 1}}"#, 400, "set: cannot set `hihg`"),
        ("POST /v1/runs", r#"{"rig": "qemu"}"#, 409, "no link is given"),
        ("POST /v1/check", r#"{"source": "pause", "wcrt": "0"}"#, 400, "wcrt: "),
        ("POST /v1/LIVE/input", r#"{"signal": "level", "value": 1}"#, 400, "signal: `level` is not an input"),
        ("POST /v1/LIVE/input", r#"{"signal": "DEMAND"}"#, 400, "value: "),
        ("POST /v1/LIVE/force", r#"{"signal": "PUMP", "value": 3}"#, 400, "value: `PUMP` is boolean"),
        ("POST /v1/LIVE/force", r#"{"signal": "rested", "value": 3}"#, 400, "signal: `rested` does not cross the link"),
        ("POST /v1/LIVE/force", r#"{"signal": "level", "present": true}"#, 400, "present: "),
        ("POST /v1/LIVE/delay", r#"{"delay": "soon"}"#, 400, "delay: "),
        ("DELETE /v1/LIVE", "", 409, "stop it first"),
        ("GET /v1/LIVE/recording", "", 409, "has not ended"),
        ("POST /v1/PAST/pause", "", 409, "has ended"),
        ("GET /v1/PAST/range?buckets=2001", "", 400, "buckets: at most 2000"),
        ("GET /v1/PAST/range?series=ERORR", "", 400, "series: the run has no `ERORR`; did you mean `ERROR`?"),
        ("GET /v1/PAST/stream?from_tick=9&to_tick=2", "", 400, "to_tick: "),
        ("GET /v1/PAST/ticks/2", "", 404, "tick: 2 was not recorded"),
        ("GET /v1/PAST/ticks/two", "", 400, "tick: "),
        ("GET /v1/runs/..%2F..%2Fdata%2Fx/recording", "", 404, "run: "),
        ("PUT /v1/runs", "", 405, "method: "),
        ("GET /v1/nothing", "", 404, "path: "),
    ] {
        daemon.ask(&request.replace("LIVE", &live).replace("PAST", &past), body).expect(status, words);
    }
    let huge = u64::MAX;
    for query in [
        format!("range?from_tick={huge}"),
        format!("range?to_tick={huge}"),
        format!("events?from_tick={huge}&after_number={huge}"),
        format!("stream?from_tick={huge}"),
    ] {
        daemon.ask(&format!("GET /v1/{past}/{query}"), "").expect(200, "");
    }
    assert!(!daemon.stop(Signal::TERM).stderr.contains("panicked"));
}

#[test]
fn run_with_listen_offers_the_same_api_for_its_one_run() {
    let files = Files::new();
    let recording = files.path("run.mcap");
    let daemon =
        Daemon::of(start(&format!("run {CAROUSEL_RIG} --ticks 100000 --listen 127.0.0.1:0 --record {recording}")));
    let run = format!("runs/{}", daemon.get("rigs")["rigs"][0]["live_runs"][0].as_str().unwrap());
    daemon.ask("POST /v1/runs", r#"{"rig": "carousel"}"#).expect(409, "just its one run");
    wait_until("ticks", || daemon.ticks(&run) > 2);
    assert_eq!(daemon.post(&format!("{run}/stop"), json!({}))["verdict"], "inconclusive");
    let done = daemon.running.finish();
    assert_eq!(
        tickrig(&format!("export {recording} --format jsonl")).stdout,
        done.expect(3, "interrupted after").trace
    );
}
