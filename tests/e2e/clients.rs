//! Clients and checkers that this project did not write.

use std::fs::File;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::api::examples;
use crate::api_safety::TOKEN;
use crate::daemon::Daemon;
use crate::harness::{Files, build, root, tickrig, wait_until};

/// A script of tests/clients, under the interpreter that has their libraries.
pub fn python(script: &str) -> Command {
    let mut command = Command::new(root().join("target/tools/venv/bin/python"));
    command.arg(root().join("tests/clients").join(script));
    command
}

/// Requires `mcap` and `vcdvcd` to find the values that `export` gives.
pub fn read_with_python(recording: &str) -> String {
    let files = Files::new();
    let exported = ["vcd", "jsonl"]
        .map(|format| files.write(format, &tickrig(&format!("export {recording} --format {format}")).stdout));
    build(python("read_files.py").arg(recording).args(exported))
}

#[test]
#[ignore = "needs Python's grpcio"]
fn grpcio_drives_a_whole_run() {
    let files = Files::new();
    let daemon =
        Daemon::start(&format!("examples --data {} --token-file {}", files.path("data"), files.write("token", TOKEN)));
    build(python("grpc_run.py").args([daemon.address(), TOKEN]).arg(root().join("proto")).arg(files.path("run.mcap")));
    tickrig(&format!("replay {}", files.path("run.mcap"))).expect(0, "AGREES: 300 ticks");
}

#[test]
#[ignore = "needs curl and openssl"]
fn curl_drives_a_whole_run_with_and_without_tls() {
    let files = Files::new();
    let (certificate, key, recording) = (files.path("cert.pem"), files.path("key.pem"), files.path("run.mcap"));
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench -addext subjectAltName=IP:127.0.0.1";
    build(Command::new("openssl").args(request.split(' ')).args(["-keyout", &key, "-out", &certificate]));
    for (flags, curl_flags) in
        [(String::new(), vec![]), (format!("--tls-cert {certificate} --tls-key {key}"), vec!["--cacert", &certificate])]
    {
        let daemon = Daemon::start(&format!("examples --data {} {flags}", files.path("data")));
        assert_eq!(daemon.url.starts_with("https:"), !flags.is_empty());
        build(Command::new(root().join("tests/clients/curl_run.sh")).args([&daemon.url, &recording]).args(curl_flags));
        tickrig(&format!("replay {recording}")).expect(0, "AGREES: 40 ticks");
    }
}

#[test]
#[ignore = "needs Python's mcap and vcdvcd"]
fn mcap_and_vcdvcd_find_the_same_values_also_after_a_crash() {
    let files = Files::new();
    for example in ["carousel", "tank", "thermostat"] {
        let recording = files.path("run.mcap");
        tickrig(&format!("run examples/{example}/rig.toml --pace fast --time-unit 30ms --record {recording}"))
            .expect(0, "");
        assert_eq!(read_with_python(&recording), "pass whole\n");
    }
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "tank", "ticks": 0 }));
    let recording = format!("{}/{}.mcap", files.path("data"), &run["runs/".len()..]);
    wait_until("ticks on disk", || tickrig(&format!("export {recording}")).stdout.lines().count() > 5);
    daemon.stop(Signal::KILL);
    drop(examples(&files));
    assert_eq!(read_with_python(&recording), "inconclusive interrupted\n");
}

#[test]
#[ignore = "needs promtool and an OpenAPI validator"]
fn promtool_accepts_the_metrics_and_a_validator_the_openapi_document() {
    let files = Files::new();
    let daemon = examples(&files);
    let run = daemon.run(json!({ "rig": "carousel", "ticks": 30, "pace": "fast", "paused": true }));
    daemon.post(&format!("{run}/delay"), json!({ "delay": "11ms", "signal": "TAG" }));
    daemon.post(&format!("{run}/resume"), json!({}));
    daemon.get(&format!("{run}?wait"));
    let metrics = daemon.ask("GET /metrics", "").text();
    build(
        Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(File::open(files.write("metrics", &metrics)).unwrap()),
    );
    for line in [
        r#"tickrig_misses_total{cause="controller",rig="carousel"} 3"#,
        r#"tickrig_reaction_seconds_bucket{half="controller",rig="carousel",le="0.01"} 27"#,
        r#"tickrig_round_trip_seconds_count{half="controller",rig="carousel"} 30"#,
        r#"tickrig_host_lateness_seconds_count{rig="carousel"} 30"#,
        r#"tickrig_runs_total{rig="carousel",verdict="fail"} 1"#,
        r#"tickrig_link_events_total{half="controller",kind="corrupt_frames",rig="carousel"} 0"#,
    ] {
        assert!(metrics.lines().any(|found| found == line), "{line} is not in:\n{metrics}");
    }

    let document = daemon.ask("GET /openapi.json", "");
    build(
        Command::new(root().join("target/tools/venv/bin/openapi-spec-validator"))
            .arg(files.write("openapi.json", &document.text())),
    );
    let methods =
        std::fs::read_to_string(root().join("proto/tickrig/v1/api.proto")).unwrap().matches("\n  rpc ").count();
    assert_eq!(document.text().matches("operationId").count(), methods, "every method has a route");
}
