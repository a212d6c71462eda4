use serde_json::json;

use crate::cortex_m::qemu;
use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, root, tickrig};
use crate::images::{EMULATED, cache, make};
use crate::verify::as_json;

const LOCK: &str = "tests/firmware/lock.hsj";

#[test]
fn a_good_board_passes_in_every_transition() {
    tickrig(&format!("hunt {CAROUSEL_RIG}"))
        .expect(0, "PASS: the board matched the model in every transition")
        .expect(0, "2 of 2 states and 6 of 6 transitions")
        .expect(0, "TAG was tried with 0, 1, 2");
}

#[test]
fn the_slowest_reaction_comes_with_a_shortest_sequence() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 11ms --delay-on DONE"));
    let found = as_json(&format!("hunt {CAROUSEL_RIG} --link {link} --random-ticks 0"));
    assert_eq!(
        json!([found["verdict"], found["exit_status"], found["repeats_ns"]]),
        json!(["fail", 1, [11_000_000, 11_000_000, 11_000_000]])
    );
    let sequence = found["sequence"].as_array().unwrap();
    assert!(sequence.len() <= 3 && sequence.last().unwrap()["present"][0] == "DONE", "{found}");
}

#[test]
fn a_difference_that_only_a_rare_sequence_shows_is_found() {
    let files = Files::new();
    let text = std::fs::read_to_string(root().join(LOCK)).unwrap();
    let (_board, link) = board(&files.write("lax.hsj", &text.replace("== 8) emit", ">= 8) emit")));
    let done = tickrig(&format!("hunt {LOCK} --wcrt 10ms --link {link}"));
    done.expect(1, "OPEN is present on the board and absent in the model").expect(1, "     7  KEY(9)");
}

#[test]
fn a_controller_with_endless_states_is_never_passed() {
    let files = Files::new();
    let model = files.write(
        "count.hsj",
        "input int signal A; int signal N; controller: loop { if (A) ?N = 4096 * ?N + ?A; pause } || plant: await (N)",
    );
    tickrig(&format!("hunt {model} --wcrt 10ms --link virtual --range A=1..4000")).expect(3, "too many states");
}

#[test]
#[ignore = "needs QEMU"]
fn a_slow_path_that_an_ordinary_run_misses_is_found_on_an_emulated_board() {
    let files = Files::new();
    let mut random = fastrand::Rng::with_seed(1);
    let keys: String = (1..10_000).map(|tick| format!("{tick},{}\n", random.u8(..10))).collect();
    files.write("keys.csv", &format!("tick,KEY\n{keys}"));
    let rig = format!(
        "model = {:?}\nwcrt = \"10ms\"\ninputs = \"keys.csv\"\n[board.controller]\n{EMULATED}",
        root().join(LOCK)
    );
    let (rig, generated) = (files.write("rig.toml", &rig), files.path("generated"));
    tickrig(&format!("gen {rig} --lang c --out {generated}")).expect(0, "Wrote");
    let (_qemu, link) = qemu(&make("tests/firmware", &cache("lock"), "slow-open.elf", Some(generated.as_ref())));

    tickrig(&format!("run {rig} --link {link} --pace fast --ticks 10000"))
        .expect(0, "matched the model for 10000 ticks")
        .expect(0, "never");
    let found = as_json(&format!("hunt {rig} --link {link} --random-ticks 100"));
    assert!(
        found["exit_status"] == 1 && (25_000_000..26_000_000).contains(&found["worst_ns"].as_u64().unwrap()),
        "{found}"
    );
    let keys: Vec<_> =
        found["sequence"].as_array().unwrap().iter().skip(1).map(|it| it["values"]["KEY"].as_str().unwrap()).collect();
    assert_eq!(keys, ["2", "7", "1", "8", "2", "8"]);
}

#[test]
fn a_transition_that_no_guessed_value_reaches_keeps_it_from_passing() {
    let files = Files::new();
    let model = "input int signal L; signal HIGH; controller: loop { if (?L - 20 > 100) emit HIGH; pause } || plant: await (HIGH)";
    let hunt = format!("hunt {} --wcrt 10ms --link virtual --random-ticks 0", files.write("m.hsj", model));
    tickrig(&hunt).expect(3, "no value that was tried reaches `?L - 20 > 100 is true`");
    tickrig(&format!("{hunt} --range L=0,200")).expect(0, "in every transition, and");
    tickrig(&format!("{hunt} --range L=0")).expect(0, "in every transition that these inputs reach");
    tickrig(&format!("{hunt} --range L=0 --range x=1")).expect(2, "the model has no `x`");
}

#[test]
fn every_value_is_played_even_where_the_combinations_are_too_many() {
    let files = Files::new();
    let model = "input int signal L; input signal STOP; int signal O;
        controller: { abort (STOP) loop { emit O(?L); pause }; halt } || plant: await (O)";
    let (_board, link) = board(&files.write("clipped.hsj", &model.replace("O(?L)", "O(min(?L, 99))")));
    tickrig(&format!(
        "hunt {} --wcrt 10ms --link {link} --range L=0..100 --random-ticks 0",
        files.write("m.hsj", model)
    ))
    .expect(1, "O is 99 on the board and 100 in the model")
    .expect(1, "not with every combination");
}

#[test]
fn the_end_of_a_long_flow_is_a_transition_to_be_played() {
    let files = Files::new();
    let text =
        "signal A, OUT; controller: loop { await (A); cont t = 0; do {t' = 1} until (t <= 3000); emit OUT; pause }
        || plant: loop { emit A; await (OUT) }";
    let (_board, link) =
        board(&format!("{} --wcrt 1", files.write("mute.hsj", &text.replace("emit OUT", "if (t < 0) emit OUT"))));
    tickrig(&format!("hunt {} --wcrt 1s --link {link} --random-ticks 0", files.write("m.hsj", text)))
        .expect(1, "OUT is absent on the board");
}

#[test]
fn a_controller_with_too_many_ways_is_refused_at_once() {
    let branches: String = (0..20).map(|n| format!("loop {{ if (A{n}) emit O{n}; pause }} || ")).collect();
    let names: String = (0..20).map(|n| format!("input signal A{n}; output signal O{n};")).collect();
    let files = Files::new();
    let model = files.write("m.hsj", &format!("{names} controller: {{ {branches} pause }} || plant: pause"));
    tickrig(&format!("hunt {model} --wcrt 10ms --link virtual")).expect(2, "too many combinations");
}
