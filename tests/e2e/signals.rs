//! What happens to the host or the board in the middle of a run.

use std::io::Read;
use std::time::Duration;

use rustix::process::Signal;
use tickrig_engine::link::Pty;

use crate::harness::{CAROUSEL, CAROUSEL_RIG, Files, Process, board, command, start};

#[test]
fn stopping_the_host_for_200_ms_is_never_blamed_on_the_controller() {
    let files = Files::new();
    let rig = files.carousel_rig("delay = \"4ms\"");
    let (_board, pty) = board(&rig);
    for link in [&pty, "virtual"] {
        let mut run = start(&format!("run {rig} --link {link}"));
        for _ in 0..3 {
            run.wait_for_tick(run.ticks_so_far() + 7);
            run.process.signal(Signal::STOP);
            std::thread::sleep(Duration::from_millis(200));
            run.process.signal(Signal::CONT);
        }
        run.wait_for_tick(run.ticks_so_far() + 7);
        run.process.signal(Signal::INT);
        let done = run.finish();
        let misses = &done.expect(0, "PASS").expect_trace_of_sim(&rig).summary["misses"];
        assert!(misses["controller"] == 0 && misses["host"].as_u64().unwrap() > 0, "{misses}");
    }
}

#[test]
fn ctrl_c_before_a_set_length_ends_with_the_summary_and_a_whole_trace() {
    for signal in [Signal::INT, Signal::TERM] {
        let mut run = start(&format!("run {CAROUSEL_RIG} --ticks 1000000"));
        run.wait_for_tick(5);
        run.process.signal(signal);
        run.finish()
            .expect(3, "INCONCLUSIVE: the run was interrupted after")
            .expect(3, "round trip")
            .expect_trace_of_sim(CAROUSEL_RIG);
    }
}

#[test]
fn a_killed_run_leaves_a_summary_that_is_no_pass() {
    let mut run = start(&format!("run {CAROUSEL_RIG} --ticks 1000000"));
    run.wait_for_tick(5);
    run.process.signal(Signal::KILL);
    assert_eq!(run.finish().summary["reason"], "the run did not finish");
}

#[test]
fn a_board_that_goes_away_or_hangs_leaves_the_trace_whole() {
    let files = Files::new();
    let rig = files.carousel_rig("");
    for (signal, words) in [(Signal::KILL, "went away"), (Signal::STOP, "stopped answering")] {
        let (board, link) = board(CAROUSEL);
        let mut run = start(&format!("run {rig} --link {link}"));
        run.wait_for_tick(5);
        board.signal(signal);
        run.finish().expect(3, words).expect_trace_of_sim(&rig);
    }
}

#[test]
fn a_terminal_shows_live_progress() {
    let Pty { master, slave, .. } = Pty::open().unwrap();
    let mut run = command(&format!("run {CAROUSEL_RIG} --ticks 3000"));
    let _run = Process::spawn(run.env("TERM", "xterm").stdout(slave.try_clone().unwrap()).stderr(slave));
    drop(run);
    let (mut terminal, mut shown, mut buffer) = (std::fs::File::from(master), String::new(), [0; 512]);
    while !shown.contains("/3000  ok  longest reaction") {
        let len = terminal.read(&mut buffer).unwrap_or_else(|_| panic!("it ended with no progress: {shown}"));
        shown += &String::from_utf8_lossy(&buffer[..len]);
    }
}
