//! Who may use the daemon, and how much.

use serde_json::json;

use crate::api::examples;
use crate::daemon::{Answer, Daemon};
use crate::harness::{Files, tickrig, wait_until};

pub const TOKEN: &str = "0123456789abcdef-test";

#[test]
fn a_foreign_web_page_cannot_start_or_read_a_run() {
    let files = Files::new();
    let daemon = Daemon::start(&format!("examples --data {} --allow-host Bench.Test", files.path("data")));
    let own_origin = format!("Origin: {}", daemon.url);
    let ask = |request: &str, headers: &[&str]| {
        Answer::read(daemon.send(request, headers, r#"{"rig": "carousel", "ticks": 1}"#))
    };
    for headers in [
        &["Origin: https://elsewhere.test"][..],
        &["Origin: null"],
        &["Origin: http://127.0.0.1:1"],
        &["Sec-Fetch-Site: cross-site"],
        &["Host: rebound.test", "Origin: http://rebound.test"],
    ] {
        for request in ["POST /v1/runs", "GET /v1/runs/any/stream", "GET /metrics", "POST /tickrig.v1.Tickrig/StartRun"]
        {
            ask(request, headers).expect(403, "permission_denied");
        }
    }
    assert_eq!(daemon.get("runs")["runs"], json!([]));
    for headers in [
        &[own_origin.as_str(), "Sec-Fetch-Site: same-origin"][..],
        &["Host: localhost:9"],
        &["Host: bench.test", "Origin: https://bench.test"],
    ] {
        ask("POST /v1/runs", headers).expect(200, "carousel");
    }
    assert!(daemon.ask("GET /healthz", "").head.contains("frame-ancestors 'none'"));
}

#[test]
fn any_address_but_loopback_needs_a_token() {
    let files = Files::new();
    let serve = format!("serve examples --data {}", files.path("data"));
    tickrig(&format!("{serve} --listen 0.0.0.0:0")).expect(2, "needs a token");
    tickrig(&format!("{serve} --listen 127.0.0.1:0 --token-file {}", files.write("short", "abc\n")))
        .expect(2, "at least 16 characters");
    tickrig("run examples/carousel/rig.toml --listen 0.0.0.0:0").expect(2, "needs a token");
}

#[test]
fn with_a_token_only_the_health_check_is_open() {
    let files = Files::new();
    let daemon = Daemon::start(&format!(
        "examples --data {} --token-file {}",
        files.path("data"),
        files.write("token", &format!("{TOKEN}\n"))
    ));
    for request in ["GET /v1/rigs", "GET /metrics", "GET /v1/runs/any/stream"] {
        daemon.ask(request, "").expect(401, "Bearer");
        Answer::read(daemon.send(request, &[&format!("Authorization: Bearer {}", &TOKEN[1..])], ""))
            .expect(401, "Bearer");
    }
    Answer::read(daemon.send("GET /v1/rigs", &[&format!("Authorization: Bearer {TOKEN}")], "")).expect(200, "carousel");
    daemon.ask("GET /healthz", "").expect(200, "ok");
}

#[test]
fn bodies_and_streams_are_limited() {
    let files = Files::new();
    let daemon = examples(&files);
    daemon.ask("POST /v1/check", &" ".repeat((2 << 20) + 1)).expect(413, "body: ");

    let stream = format!("GET /v1/{}/stream", daemon.run(json!({ "rig": "tank", "paused": true })));
    let open_streams = |count: usize| {
        wait_until("streams", || {
            daemon.ask("GET /metrics", "").text().contains(&format!("tickrig_open_streams {count}\n"))
        })
    };
    let streams: Vec<_> = (0..64).map(|_| daemon.send(&stream, &[], "")).collect();
    open_streams(64);
    daemon.ask(&stream, "").expect(429, "64 open streams");
    drop(streams);
    open_streams(0);
}
