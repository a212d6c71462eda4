//! `verify` and `sweep`, and what a run says of the model.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, tickrig, ticks_with};

pub fn as_json(arguments: &str) -> Value {
    serde_json::from_str(&tickrig(&format!("{arguments} --format json")).stdout).unwrap()
}

#[test]
fn the_carousel_is_proved_for_every_order_of_tags() {
    for first in [1, 2] {
        tickrig(&format!("verify {CAROUSEL_RIG} --set first={first} --within TAG:DONE:9"))
            .expect(0, "HOLDS: no run has ERROR")
            .expect(0, "NEXT is absent or 0, 1, 2");
    }
    tickrig(&format!("verify {CAROUSEL_RIG} --within TAG:DONE:8"))
        .expect(1, "by tick 10, DONE has not come within 8 ticks");
    for (alpha, tick) in [(3, 2), (2, 6)] {
        let result = as_json(&format!("verify {CAROUSEL_RIG} --wcrt 2 --set alpha={alpha}"));
        assert_eq!([&result["verdict"], &result["tick"]], [&json!("violated"), &json!(tick)]);
    }
}

const SEQUENCE: &str = "input int signal KEY; input boolean signal ON; signal OPEN;
    controller: loop { await (KEY && ?KEY == 0); await (ON && !?ON); await (KEY && ?KEY == 7); emit OPEN }
    || plant: { signal ERROR; await (OPEN); emit ERROR }";

#[test]
fn a_counterexample_replays_in_sim_and_on_a_board() {
    let files = Files::new();
    let (model, name) = (files.write("m.hsj", SEQUENCE), files.path("found"));
    tickrig(&format!("verify {model} --wcrt 1 --range KEY=0..9 --counterexample {name}"))
        .expect(1, "ERROR was emitted in tick 5");
    assert_eq!(fs::read_to_string(format!("{name}.csv")).unwrap(), "tick,KEY,ON\n1,0,\n2,,false\n3,7,\n");
    let sim = tickrig(&format!("sim {model} --wcrt 1 --ticks 5 --inputs {name}.csv --format jsonl"));
    assert_eq!(ticks_with(&sim.expect(1, "").stdout, "ERROR"), [5]);
    assert_eq!(tickrig(&format!("export {name}.mcap --format jsonl")).stdout, sim.stdout);
    tickrig(&format!("replay {name}.mcap")).expect(0, "the recorded verdict was fail: ERROR was emitted in tick 5");
    let (_board, link) = board(&model);
    tickrig(&format!("replay {name}.mcap --link {link}")).expect(0, "gave the recorded outputs for 5 ticks");
    tickrig(&format!("run {model} --wcrt 1s --pace fast --ticks 5 --inputs {name}.csv --link {link}"))
        .expect(1, "the model is at fault");
}

#[test]
fn a_model_that_cannot_be_split_has_a_counterexample_too() {
    let files = Files::new();
    let (model, name) =
        (files.write("m.hsj", "cont x; do {x' = 1} until (x <= 3); assert(x == 0)"), files.path("found"));
    tickrig(&format!("verify {model} --wcrt 1 --counterexample {name}.csv")).expect(1, "an assert failed in tick 4");
    let sim = tickrig(&format!("sim {model} --wcrt 1 --ticks 4 --inputs {name}.csv --format jsonl"));
    assert_eq!(tickrig(&format!("export {name}.mcap --format jsonl")).stdout, sim.expect(1, "in tick 4").stdout);
    tickrig(&format!("replay {name}.mcap")).expect(0, "AGREES: 4 ticks");
}

#[test]
fn an_endless_search_says_where_it_ended_and_what_grows() {
    let files = Files::new();
    let model = files.write("m.hsj", "signal ERROR; cont y; do {y' = 1} until (true)");
    tickrig(&format!("verify {model} --wcrt 1 --never ERROR --max-memory 2MB"))
        .expect(3, "where the search reached its 2 MB; y keeps growing");
    let result = as_json(&format!("verify {model} --wcrt 1 --max-ticks 1000"));
    assert_eq!(json!([result["verdict"], result["ticks_explored"], result["growing"]]), json!(["unknown", 1000, "y"]));
}

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    for (flags, words) in [
        ("", "no WCRT is given"),
        ("--wcrt 1", "the input `NEXT` has no range"),
        ("--wcrt 1 --range NEXT=0.5", "`NEXT` is int, and cannot be 1/2"),
        ("--wcrt 1 --range NXET=1", "`NEXT`"),
        ("--wcrt 1 --range NEXT=1 --never x", "is a continuous variable"),
        ("--wcrt 1 --range NEXT=1 --never EROR", "`ERROR`"),
        ("--wcrt 1 --range NEXT=1 --range TAG=1", "`TAG` is not declared `input`"),
        ("--wcrt 1 --within TAG:DONE", "CAUSE:EFFECT:TICKS"),
    ] {
        tickrig(&format!("verify {CAROUSEL} {flags}")).expect(2, words);
    }
    tickrig(&format!("sweep {CAROUSEL_RIG} --vary alfa=1..2")).expect(2, "it has WCRT, alpha");
    tickrig(&format!("sweep {CAROUSEL_RIG} --vary WCRT=0..2")).expect(2, "above 0");
}

#[test]
fn a_sweep_tries_every_setting_and_agrees_with_verify() {
    let files = Files::new();
    let (csv, svg) = (files.path("safe.csv"), files.path("safe.svg"));
    tickrig(&format!("sweep {CAROUSEL_RIG} --vary alpha=0.5..3:0.5 --vary WCRT=0.5,0.75,1 --csv {csv} --svg {svg}"))
        .expect(0, "At WCRT = 1, it holds for alpha = 1, 2.");
    let table = fs::read_to_string(csv).unwrap();
    assert_eq!((table.lines().next(), table.lines().count()), (Some("alpha,WCRT,verdict,tick,states,reason"), 19));
    for cells in table.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>()) {
        let alone = as_json(&format!("verify {CAROUSEL_RIG} --set alpha={} --wcrt {}", cells[0], cells[1]));
        assert_eq!([&alone["verdict"], &alone["tick"]], [&json!(cells[2]), &json!(cells[3].parse::<u64>().ok())]);
    }
    // Safe at a shorter WCRT and at a longer one, but not between.
    assert!(["1,0.5,holds", "1,0.75,violated", "1,1,holds"].iter().all(|row| table.contains(&format!("\n{row}"))));
    assert_eq!(fs::read_to_string(svg).unwrap().matches("class=\"holds\"").count(), table.matches(",holds,").count());
}

#[test]
fn after_an_overrun_the_summary_says_what_the_model_does_at_that_wcrt() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 6ms --delay-on TAG"));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --wcrt 5ms --link {link} --pace fast --ticks 20"));
    done.expect(
        1,
        "model: at a WCRT of 6 ms (3/5 in the model), which covers that, the model fails: ERROR was emitted",
    );
    let safe = &done.summary["outlook"]["nearest_safe"];
    let set = safe["set"].as_str().map_or(String::new(), |set| format!("--set {set}"));
    assert!(safe["wcrt_ns"].as_u64() >= Some(6_000_000));
    tickrig(&format!("verify {CAROUSEL_RIG} --wcrt {}/10000000 {set}", safe["wcrt_ns"])).expect(0, "HOLDS");
    tickrig(&format!("run {CAROUSEL_RIG} --wcrt 4ms --time-unit 12ms --link {link} --pace fast --ticks 20"))
        .expect(1, "(1/2 in the model), which covers that, the model is still safe");
    let unranged = tickrig(&format!("run {CAROUSEL} --wcrt 4ms --time-unit 12ms --link {link} --pace fast --ticks 20"));
    assert_eq!(unranged.expect(1, "give NEXT a range").summary["outlook"]["verdict"], "unknown");
    assert!(tickrig(&format!("run {CAROUSEL_RIG} --link {link} --pace fast --ticks 20")).summary["outlook"].is_null());
}

#[test]
fn a_run_reports_what_it_exercised_with_the_worst_time_of_each() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 3ms --delay-on TAG"));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {link} --pace fast --ticks 13"));
    done.expect(0, "2 of 2 states and 5 of 6 transitions");
    let items = done.board()["coverage"]["items"].as_array().unwrap().iter();
    let told: Vec<_> = items
        .map(|it| format!("{} {} {} {}", it["line"], it["text"].as_str().unwrap(), it["reactions"], it["worst_ns"]))
        .collect();
    let expected = [
        "19 at await (TAG) 3 3000000",
        "19 TAG is false 2 0",
        "19 TAG is true 1 3000000",
        "20 ?TAG == 1 is false 0 null",
        "20 ?TAG == 1 is true 1 3000000",
        "21 at await (DONE) 9 0",
        "21 DONE is false 8 0",
        "21 DONE is true 1 0",
    ];
    assert_eq!(told, expected);
}

#[test]
fn never_misses_no_signal_of_that_name() {
    let files = Files::new();
    for (model, status, words) in [
        ("signal BAD; controller: { signal BAD; pause; emit BAD; halt } || plant: halt", 1, "BAD is present in tick 2"),
        ("signal BAD; pause; { signal BAD; emit BAD }", 1, "BAD#2 is present in tick 2"),
        ("loop { signal BAD; pause; emit BAD }", 2, "is made anew in a loop"),
    ] {
        tickrig(&format!("verify {} --wcrt 1 --never BAD", files.write("m.hsj", model))).expect(status, words);
    }
}

#[test]
fn no_output_replaces_a_file_of_the_users() {
    let files = Files::new();
    let (model, table) = (files.write("m.hsj", "const a = 1; assert(false)"), files.write("keep.csv", "mine"));
    tickrig(&format!("verify {model} --wcrt 1 --counterexample {}", files.path("keep")))
        .expect(2, "keep.csv is there already");
    tickrig(&format!("sweep {model} --wcrt 1 --vary a=1 --csv {model}")).expect(2, "would destroy");
    assert_eq!(fs::read_to_string(table).unwrap(), "mine");
    tickrig(&format!("run {CAROUSEL_RIG} --ticks 1 --trace {0}.csv --record {0}.mcap", files.path("run")))
        .expect(0, "");
    tickrig(&format!("verify {model} --wcrt 1 --counterexample {}", files.path("run"))).expect(2, "is there already");
    for _again in 0..2 {
        tickrig(&format!("verify {model} --wcrt 1 --counterexample {}", files.path("new"))).expect(1, "Wrote");
    }
}
