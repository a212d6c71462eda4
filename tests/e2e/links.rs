//! Whole runs against the virtual board, over each kind of link.

use std::net::TcpListener;
use std::os::fd::AsFd;

use tickrig_engine::files::read_source;
use tickrig_engine::virtual_board::{Delay, VirtualBoard};
use tickrig_hysysj::{Model, Parameters};

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, board, root, tickrig, ticks_with};

#[test]
fn the_demo_passes_and_says_that_the_board_was_virtual() {
    let done = tickrig("demo");
    assert!(
        done.expect(0, "the board was virtual").stdout.starts_with("PASS: the board matched the model for 150 ticks")
    );
}

#[test]
fn every_example_gives_the_trace_of_sim_at_both_paces() {
    for example in ["carousel", "thermostat", "tank"] {
        for pace in ["realtime --ticks 40", "fast"] {
            let rig = format!("examples/{example}/rig.toml");
            tickrig(&format!("run {rig} --pace {pace}")).expect(0, "PASS").expect_trace_of_sim(&rig);
        }
    }
}

#[test]
fn the_carousel_gives_the_three_outcomes_over_a_pty_with_no_reflash() {
    let (_board, link) = board(CAROUSEL);
    for (alpha, wcrt, status, words) in [(3, 2, 1, "in tick 2"), (2, 2, 1, "in tick 6"), (1, 1, 0, "PASS")] {
        let done = tickrig(&format!(
            "run {CAROUSEL} --link {link} --wcrt {}ms --time-unit 5ms --set alpha={alpha} --ticks 30",
            5 * wcrt
        ));
        done.expect(status, words).expect_trace_of_sim(&format!("{CAROUSEL} --wcrt {wcrt} --set alpha={alpha}"));
        assert!(status == 0 || done.summary["findings"][0]["at_fault"] == "model");
    }
}

#[test]
fn a_run_works_over_tcp() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let model = Model::compile(&read_source(&root().join(CAROUSEL)).unwrap(), &Parameters::default()).unwrap();
        let board = VirtualBoard::new(&model, &model.half("controller").unwrap(), Delay::default()).unwrap();
        board.serve(listener.accept().unwrap().0.as_fd(), || {})
    });
    tickrig(&format!("run {CAROUSEL_RIG} --link tcp:{address} --pace fast"))
        .expect(0, "500 ticks")
        .expect_trace_of_sim(CAROUSEL_RIG);
}

#[test]
fn the_summary_has_each_time_the_margin_and_the_misses() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 4ms --delay-on TAG"));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {link} --ticks 30"));
    for words in [
        "margin    6 ms to the WCRT",
        "misses    controller 0, link ",
        "round trip",
        "host lateness",
        "lower bound on the true WCRT",
    ] {
        done.expect(0, words);
    }
    let reaction = done.stdout.lines().find(|line| line.starts_with("reaction")).unwrap();
    assert_eq!(reaction.split_whitespace().collect::<Vec<_>>(), ["reaction", "0", "4", "ms", "4", "ms", "3"]);
    assert_eq!(
        (&done.summary["verdict"], &done.summary["ticks"], &done.summary["misses"]["controller"]),
        (&"pass".into(), &30.into(), &0.into())
    );
    assert!(done.board()["round_trip"]["max_ns"].as_u64().unwrap() >= 4_000_000, "the delay is really waited out");
}

#[test]
fn a_delay_of_exactly_the_wcrt_passes_and_any_more_fails() {
    let files = Files::new();
    let run = |delay| {
        tickrig(&format!("run {} --ticks 5", files.carousel_rig(&format!("link = \"virtual\"\ndelay = \"{delay}\""))))
    };
    run("10ms").expect(0, "PASS");
    run("10.001ms").expect(1, "took 10.001 ms");
}

#[test]
fn with_continue_a_late_reaction_to_the_tag_misroutes_the_item() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 25ms --delay-on TAG"));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {link} --on-miss continue --pace fast --ticks 12"));
    done.expect(1, "took 25 ms to react in tick 3").expect(1, "also: ERROR was emitted in tick 11");
    assert_eq!((ticks_with(&done.trace, "MISROUTED"), &done.summary["misses"]["controller"]), (vec![11], &2.into()));
}

#[test]
fn with_continue_a_board_that_never_sees_the_tag_ends_in_error_at_the_end_of_the_belt() {
    let (_board, link) = board(&format!("{CAROUSEL} --delay 35ms --delay-on DONE"));
    let done = tickrig(&format!("run {CAROUSEL_RIG} --link {link} --on-miss continue --pace fast --ticks 22"));
    done.expect(1, "lost 1 event");
    assert_eq!((ticks_with(&done.trace, "TO_2"), ticks_with(&done.trace, "ERROR")), (vec![], vec![22]));
}

#[test]
fn with_no_shadow_the_trace_leaves_out_what_the_board_keeps_to_itself() {
    let done = tickrig("run examples/tank/rig.toml --pace fast --no-shadow");
    assert!(done.expect(0, "the shadow was off").trace.contains("level") && !done.trace.contains("rested"));
}

#[test]
fn each_of_several_boards_has_its_own_link_and_verdict_and_the_rest_runs_on_the_host() {
    let files = Files::new();
    let stages = ["first", "second", "third"]
        .iter()
        .zip(1..)
        .map(|(half, n)| format!("{half}: loop {{ emit S{n}(?S{} + {n}); pause }}", n - 1));
    let model = files.write(
        "m.hsj",
        &format!(
            "int signal S0, S1, S2, S3; {} || plant: loop {{ emit S0(?S3); pause }}",
            stages.collect::<Vec<_>>().join(" || ")
        ),
    );
    let rig = files.write(
        "rig.toml",
        "model = 'm.hsj'\nwcrt = '10ms'\nticks = 30\n[board.first]\nlink = 'virtual'\ndelay = '1ms'",
    );
    let (_board, link) = board(&format!("{model} --half third --delay 12ms"));
    let done = tickrig(&format!("run {rig} --half third --link {link}"));
    done.expect(1, "third: the controller took 12 ms").expect(1, "half      first: pass").expect_trace_of_sim(&rig);
    let boards = done.summary["boards"].as_array().unwrap().iter();
    let boards: Vec<_> =
        boards.map(|board| format!("{} {} {}", board["half"], board["verdict"], board["margin_ns"])).collect();
    assert_eq!(boards, [r#""first" "pass" 9000000"#, r#""third" "fail" -2000000"#]);
}

#[test]
fn a_new_project_works_as_it_is_and_is_never_written_over() {
    let files = Files::new();
    let project = files.path("door");
    tickrig(&format!("new {project}")).expect(0, "tickrig run");
    let done = tickrig(&format!("run {project}/rig.toml --pace fast"));
    assert_eq!(ticks_with(&done.expect(0, "PASS").trace, "MOTOR").len(), 4, "the door opens and closes");
    tickrig(&format!("new {project}")).expect(2, "already exists");
}
