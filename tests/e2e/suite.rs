//! The carousel's suite, on the virtual board and on firmware builds under QEMU.

use std::fs;
use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::clients::python;
use crate::cortex_m::{IMAGES, qemu};
use crate::daemon::Daemon;
use crate::harness::{CAROUSEL, Done, Files, board, build, root, start, tickrig, wait_until};
use crate::images::EMULATED;

const SUITE: &str = "examples/carousel/suite";

pub fn results(folder: &str) -> Vec<Value> {
    let suite: Value = serde_json::from_str(&fs::read_to_string(format!("{folder}/suite.json")).unwrap()).unwrap();
    suite["cases"].as_array().unwrap().clone()
}

/// Gives the name and tick of each case that failed. `junitparser` must find the same.
fn on_firmware(image: &str) -> (Done, Vec<(String, u64)>) {
    let ((_qemu, link), files) = (qemu(&IMAGES.join(format!("{image}.elf"))), Files::new());
    let (rig, out, junit) = (files.carousel_rig(EMULATED), files.path("out"), files.path("junit.xml"));
    let done = tickrig(&format!("test {SUITE} --rig {rig} --link {link} --pace fast --record {out} --junit {junit}"));
    let (cases, read) = (results(&out), build(python("read_junit.py").arg(&junit)));
    let read: Value = serde_json::from_str(&read).unwrap();
    let failed: Vec<_> = cases.iter().filter(|case| case["verdict"] != "pass").collect();
    assert_eq!([&read["tests"], &read["failures"], &read["errors"]], [11, failed.len(), 0], "{}", done.stdout);
    for case in &cases {
        let expected = if case["verdict"] == "pass" { json!([]) } else { json!([["Failure", case["reason"]]]) };
        assert_eq!(read["cases"][case["name"].as_str().unwrap()], expected);
    }
    (done, failed.iter().map(|case| (case["name"].as_str().unwrap().into(), case["tick"].as_u64().unwrap())).collect())
}

#[test]
#[ignore = "needs QEMU and Python's junitparser"]
fn the_suite_passes_on_the_good_firmware() {
    on_firmware("trdc").0.expect(0, "PASS: 11 passed, 0 failed, 0 inconclusive").expect(0, "the clock was emulated");
}

/// Each case with the tick in which the controller answers its first tag.
fn first_answers(failed: &[(String, u64)]) {
    assert_eq!(failed.len(), 11);
    failed.iter().for_each(|(name, tick)| assert_eq!(*tick, if name == "reader-too-near" { 7 } else { 3 }, "{name}"));
}

#[test]
#[ignore = "needs QEMU and Python's junitparser"]
fn a_build_that_picks_the_wrong_storage_fails_at_its_first_answer_even_where_a_failure_is_expected() {
    let (done, failed) = on_firmware("trdc-wrong-way");
    first_answers(&failed);
    done.expect(1, "also: `eventually STORED && ?STORED == first` failed in tick 12")
        .expect(1, "it did not fail as expected: the board differs from the model in tick 7");
}

#[test]
#[ignore = "needs QEMU and Python's junitparser"]
fn a_build_that_is_too_slow_fails_at_its_first_answer() {
    let (done, failed) = on_firmware("trdc-slow");
    first_answers(&failed);
    done.expect(1, "`every reaction to TAG within 5 ms` failed in tick 3: it took 25");
}

#[test]
#[ignore = "needs QEMU and Python's junitparser"]
fn a_build_that_misses_a_second_item_fails_only_where_it_gets_one() {
    let (done, failed) = on_firmware("trdc-one-item");
    let names = ["orders", "random-orders[seed=1]", "random-orders[seed=2]", "random-orders[seed=3]", "two-items"];
    assert_eq!(failed, names.map(|name| (name.to_owned(), 14)));
    done.expect(
        1,
        "`TO_2 within 1 tick of TAG && ?TAG == 2` failed in tick 14: the cause came in tick 13, and now TO_2 is absent",
    );
}

#[test]
fn the_suite_passes_on_the_virtual_board_and_every_case_replays() {
    let files = Files::new();
    let out = files.path("out");
    tickrig(&format!("test {SUITE} --record {out}"))
        .expect(0, "PASS: 11 passed")
        .expect(0, "ok, failed as expected in tick 22");
    for case in results(&out) {
        let replayed = tickrig(&format!("replay {out}/{}", case["recording"].as_str().unwrap()));
        replayed.expect(0, &format!("AGREES: {} ticks", case["ticks"]));
    }
}

#[test]
fn the_board_is_flashed_once_and_reset_before_each_case() {
    let ((_board, link), files) = (board(CAROUSEL), Files::new());
    let rig =
        files.carousel_rig(&format!("link = \"{link}\"\nflash = \"echo flash >>log\"\nreset = \"echo reset >>log\""));
    tickrig(&format!("test {SUITE} --rig {rig} --filter one-item")).expect(0, "PASS: 2 passed");
    tickrig(&format!("test {SUITE}/two-items.toml --rig {rig} --no-flash")).expect(0, "PASS: 1 passed");
    assert_eq!(fs::read_to_string(files.path("log")).unwrap(), "flash\nreset\nreset\nreset\n");
}

#[test]
fn a_suite_that_is_cut_short_or_cannot_start_leaves_no_pass_behind() {
    let files = Files::new();
    let (rig, junit) = (files.carousel_rig("link = \"virtual\""), files.path("junit.xml"));
    files.write("a.toml", "ticks = 2");
    files.write("b.toml", "ticks = 1000000");
    files.write("c.toml", "ticks = 2");
    let (test, xml) =
        (format!("test {} --rig {rig} --junit {junit}", files.path("")), || fs::read_to_string(&junit).unwrap());
    for (signal, status) in [(Signal::INT, 3), (Signal::KILL, -1)] {
        let running = start(&test);
        wait_until("the first case", || running.read("stdout").contains("ok") && xml().contains("errors=\"2\""));
        running.process.signal(signal);
        assert_eq!(running.finish().status, status);
        assert!(xml().contains("tests=\"3\" failures=\"0\" errors=\"2\""), "{}", xml());
    }
    for mistake in ["--filter none", "--no-such-flag"] {
        tickrig(&format!("{test} --filter a")).expect(0, "PASS");
        assert!(xml().contains("errors=\"0\""));
        tickrig(&format!("{test} {mistake}")).expect(2, "error");
        assert!(xml().contains("tests=\"1\" failures=\"0\" errors=\"1\""), "{}", xml());
    }
}

#[test]
#[ignore = "needs Python's junitparser and pytest"]
fn a_single_run_writes_junit_and_the_pytest_example_passes() {
    let files = Files::new();
    let junit = files.path("junit.xml");
    tickrig(&format!("run examples/carousel/rig.toml --set alpha=5 --ticks 12 --junit {junit}")).expect(1, "FAIL");
    let read: Value = serde_json::from_str(&build(python("read_junit.py").arg(&junit))).unwrap();
    assert!(read["cases"]["run"][0][1].as_str().unwrap().starts_with("ERROR was emitted in tick 11"), "{read}");

    let daemon = Daemon::start(&format!("examples --data {}", files.path("data")));
    let mut pytest = Command::new(root().join("target/tools/venv/bin/python"));
    pytest.args(["-B", "-m", "pytest", "-p", "no:cacheprovider"]).arg(root().join("examples/carousel/test_bench.py"));
    assert!(build(pytest.env("TICKRIG_URL", &daemon.url).env("no_proxy", "*")).contains("2 passed"));
}
