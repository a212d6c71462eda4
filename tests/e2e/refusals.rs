//! Each thing that can be wrong before a run has its own message and status.

use tickrig_engine::link::Pty;

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, start, tickrig};

#[test]
fn a_missing_port() {
    let files = Files::new();
    let (trace, summary) =
        (files.write("old.jsonl", "an earlier trace"), files.write("old.json", r#"{"verdict":"pass"}"#));
    tickrig(&format!("run {CAROUSEL_RIG} --link serial:{} --trace {trace} --summary {summary}", files.path("ttyNONE")))
        .expect(2, "there is no serial port");
    assert_eq!(std::fs::read_to_string(trace).unwrap(), "an earlier trace");
    assert!(std::fs::read_to_string(summary).unwrap().contains(r#""verdict": "inconclusive""#));
    tickrig(&format!("run {CAROUSEL_RIG} --link serial:{CAROUSEL}")).expect(2, "is not a serial port");
    tickrig(&format!("run {CAROUSEL_RIG} --link serial:/dev/null")).expect(2, "is not a serial port");
}

#[test]
fn a_port_that_another_run_holds() {
    let (_board, link) = board(CAROUSEL);
    let mut first = start(&format!("run {CAROUSEL_RIG} --link {link} --ticks 100000"));
    first.wait_for_tick(1);
    tickrig(&format!("run {CAROUSEL_RIG} --link {link}")).expect(2, &format!("tickrig (pid {})", first.process.0.id()));
}

#[test]
fn a_silent_board() {
    let (files, pty) = (Files::new(), Pty::open().unwrap());
    let rig = files.carousel_rig("handshake_timeout = \"300ms\"");
    let done = tickrig(&format!("run {rig} --link serial:{}", pty.path.display()));
    assert_eq!(done.expect(3, "was silent for 300 ms").summary["verdict"], "inconclusive");
}

#[test]
fn the_wrong_firmware() {
    let (_board, link) = board("examples/tank/rig.toml");
    tickrig(&format!("run {CAROUSEL_RIG} --link {link}"))
        .expect(2, "was not built for this model: input `DONE` is missing on the board");
    tickrig(&format!("run examples/tank/rig.toml --set high=75 --link {link}"))
        .expect(2, "constant `high` is 80 on the board and 75 in the model");
}

#[test]
fn a_broken_model() {
    let files = Files::new();
    let model = files.write("m.hsj", "signal START;\nemit STRAT;\nloop nothing");
    for command in ["check {}", "sim {} --wcrt 1 --ticks 1", "run {} --link virtual --wcrt 1ms", "board {}"] {
        let done = tickrig(&command.replace("{}", &model));
        done.expect(2, "m.hsj:2:6").expect(2, "did you mean `START`?").expect(2, "m.hsj:3:1");
        assert_eq!(done.stdout, "");
    }
}

#[test]
fn flags_that_are_missing_or_wrong() {
    for (arguments, words) in [
        ("run {} --link virtual", "no WCRT is given"),
        ("run {} --wcrt 10ms", "no link is given"),
        ("run {} --wcrt 10 --link virtual", "has no unit"),
        ("run {} --wcrt 10ms --link usb", "is not a link"),
        ("run {} --wcrt 10ms --link virtual --half trdc", "no half named `trdc`"),
        ("run {} --wcrt 10ms --link virtual --set alpah=2", "did you mean `alpha`?"),
        ("sim {} --wcrt 0 --ticks 1", "above 0"),
        ("sim {} --wcrt 1", "--ticks"),
        ("sim {}x --wcrt 1 --ticks 1", "there is no file"),
        ("board {} --delay 1ms --delay-on TO_1", "it reads DONE, TAG"),
    ] {
        tickrig(&arguments.replace("{}", CAROUSEL)).expect(2, words);
    }
}

#[test]
fn a_command_line_that_is_not_understood_voids_an_earlier_pass() {
    let files = Files::new();
    let (summary, other) = (files.write("old.json", r#"{"verdict":"pass"}"#), files.write("other.json", "{}"));
    for path in [&summary, &other] {
        tickrig(&format!("run {CAROUSEL_RIG} --wcrt 10 --summary {path}")).expect(2, "has no unit");
    }
    assert!(std::fs::read_to_string(summary).unwrap().contains("inconclusive"));
    assert_eq!(std::fs::read_to_string(other).unwrap(), "{}");
}

#[test]
fn an_output_never_replaces_an_input() {
    let files = Files::new();
    let (rig, inputs) = (files.carousel_rig("link = \"virtual\""), files.write("in.csv", "tick\n"));
    for flags in [
        format!("--summary {rig}"),
        format!("--inputs {inputs} --trace {inputs}"),
        format!("--trace {0} --summary {0}", files.path("out")),
    ] {
        tickrig(&format!("run {rig} --ticks 1 {flags}")).expect(2, "would destroy");
    }
    assert_eq!(std::fs::read_to_string(inputs).unwrap(), "tick\n");
}

#[test]
fn a_trace_that_cannot_be_written_is_no_pass() {
    let done = tickrig(&format!("run {CAROUSEL_RIG} --pace fast --trace /dev/full"));
    assert_eq!(done.expect(2, "cannot write /dev/full").summary["verdict"], "inconclusive");
}
