//! The dashboard against the real daemon. The browser's side is in `dashboards/web/tests`.

use std::process::Command;

use serde_json::{Value, json};

use crate::daemon::Daemon;
use crate::harness::{Files, build, root};

fn in_chromium(script: &str) {
    let web = root().join("dashboards/web");
    build(Command::new("node").arg(script).current_dir(web).env("TICKRIG", env!("CARGO_BIN_EXE_tickrig")));
}

#[test]
#[ignore = "needs Chromium"]
fn live_runs_in_a_browser() {
    in_chromium("tests/live.js");
}

#[test]
#[ignore = "needs Chromium"]
fn past_runs_in_a_browser() {
    in_chromium("tests/past.js");
}

#[test]
fn the_binary_serves_the_page_and_all_that_it_links_to() {
    let files = Files::new();
    let daemon = Daemon::start(&format!("examples --data {}", files.path("data")));
    let page = daemon.ask("GET /", "");
    page.expect(200, "<title>tickrig");
    let text = page.text();
    let links = ["src=\"", "href=\""].into_iter().flat_map(|key| text.split(key).skip(1));
    let links = links.filter_map(|rest| rest.split('"').next());
    let links: Vec<_> = links.filter(|link| !link.starts_with("data:")).collect();
    assert_eq!(links, ["./app.js", "./app.css"]);
    for (link, kind) in links.into_iter().zip(["text/javascript", "text/css"]) {
        let answer = daemon.ask(&format!("GET {}", &link[1..]), "");
        assert!(answer.status == 200 && answer.head.contains(kind), "{}", answer.head);
    }
}

#[test]
fn every_metric_that_grafana_names_exists() {
    let files = Files::new();
    let daemon = Daemon::start(&format!("examples --data {}", files.path("data")));
    let run = daemon.run(json!({ "rig": "carousel", "pace": "fast", "ticks": 20 }));
    daemon.get(&format!("{run}?wait=true"));
    let metrics = daemon.ask("GET /metrics", "").text();

    let text = std::fs::read_to_string(root().join("dashboards/grafana/tickrig.json")).unwrap();
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let named: Vec<_> = words.filter(|word| word.starts_with("tickrig_")).collect();
    assert!(named.len() >= serde_json::from_str::<Value>(&text).unwrap()["panels"].as_array().unwrap().len());
    for name in named {
        assert!(metrics.lines().any(|line| line.split(['{', ' ']).next() == Some(name)), "{name} is not in\n{metrics}");
    }
}
