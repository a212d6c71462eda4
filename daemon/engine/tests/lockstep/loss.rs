//! Wires that lose, damage and repeat, and boards that talk out of turn.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use tickrig_engine::plan::MissPolicy::Wait;
use tickrig_engine::plan::Pace::{Fast, Realtime};
use tickrig_engine::report::Verdict::Pass;

use crate::bench::Bench;
use crate::wire::{Meddler, intact, sequence};
use crate::{ms, us};

#[test]
fn a_lost_request_or_reply_is_repeated_and_the_controller_steps_once() {
    for loses_reply in [false, true] {
        let mut bench = Bench::carousel(30, Realtime, Wait);
        let board = bench.board();
        if loses_reply { &mut board.to_host } else { &mut board.to_board }.once_for(&[3], |_| Vec::new());
        let outcome = bench.run();
        outcome.expect(Pass, "").expect_misses([0, 1, 0, 0]).expect_trace_of_sim();
        assert_eq!(
            (outcome.boards[0].firmware.reactions.get(), outcome.board().link_counters.messages.retries),
            (30, 1)
        );
        assert!(outcome.has_note("the request was repeated"));
    }
}

#[test]
fn an_old_reply_that_comes_again_is_counted_and_not_applied() {
    let mut bench = Bench::carousel(30, Fast, Wait);
    let mut old = Vec::new();
    bench.board().to_host.meddler = Box::new(move |frame| {
        if sequence(frame) == Some(3) {
            old = frame.to_vec();
        }
        intact(&if sequence(frame) == Some(14) { [&old, frame].concat() } else { frame.to_vec() })
    });
    assert_eq!(bench.run().expect(Pass, "").expect_trace_of_sim().board().link_counters.messages.stale_frames, 1);
}

/// Drops, corrupts, repeats and splits 1% of the tick frames each, and counts the first three.
fn unreliable(seed: u64, harm: Rc<[Cell<u64>; 3]>) -> Meddler {
    let mut rng = fastrand::Rng::with_seed(seed);
    Box::new(move |frame| {
        let fate = if sequence(frame).is_some() { rng.usize(..100) } else { 99 };
        harm.get(fate).inspect(|count| count.set(count.get() + 1));
        let at = rng.usize(1..frame.len() - 1);
        match fate {
            0 => Vec::new(),
            // Never to zero, which would make two damaged frames of one.
            1 => intact(&[&frame[..at], &[if frame[at] == 0xff { 0xfe } else { 0xff }], &frame[at + 1..]].concat()),
            2 => intact(&frame.repeat(2)),
            3 => vec![(Duration::ZERO, frame[..at].to_vec()), (us(900), frame[at..].to_vec())],
            _ => intact(frame),
        }
    })
}

#[test]
fn a_hundred_thousand_ticks_over_a_bad_wire_equal_sim_and_every_loss_is_counted() {
    let mut bench = Bench::carousel(100_000, Fast, Wait);
    let (down, up) = (Rc::default(), Rc::default());
    (bench.board().to_board.meddler, bench.board().to_host.meddler) =
        (unreliable(1, Rc::clone(&down)), unreliable(2, Rc::clone(&up)));
    let outcome = bench.run();
    outcome.expect(Pass, "100000 ticks").expect_misses([0; 4]).expect_trace_of_sim();
    assert_eq!(outcome.boards[0].firmware.reactions.get(), 100_000);

    let ([dropped_down, corrupt_down, repeated_down], [dropped_up, corrupt_up, repeated_up]) =
        (down.each_ref().map(Cell::get), up.each_ref().map(Cell::get));
    assert!(
        [dropped_down, corrupt_down, repeated_down, dropped_up, corrupt_up, repeated_up]
            .iter()
            .all(|&count| count > 900)
    );
    let counters = outcome.board().link_counters.messages;
    assert_eq!(counters.corrupt_frames, corrupt_up);
    // Every copy that was made, by the host or the wire, was either lost or seen as stale.
    let lost = dropped_down + corrupt_down + dropped_up + corrupt_up;
    assert_eq!(counters.retries + repeated_down + repeated_up, lost + counters.stale_frames);
}

#[test]
fn text_between_frames_is_shown_with_its_tick_and_costs_no_frame() {
    let mut bench = Bench::carousel(10, Fast, Wait);
    bench.board().to_host.send(ms(0), b"\xfe\x83\x9f\x1b[2Jboot: ready to go\r\n");
    bench.board().to_host.once_for(&[4], |frame| intact(&["printf at 21 °C\r\n".as_bytes(), frame].concat()));
    bench.board().behave(|count, reaction| {
        (count == 7).then(|| reaction.log("a line that is longer than one forty-byte piece, with a bell\x07"));
        ms(1)
    });
    let outcome = bench.run();
    let lines = [
        "0 Stray [2Jboot: ready to go",
        "4 Stray printf at 21 °C",
        "7 Log a line that is longer than one forty-byte piece, with a bell\u{fffd}",
    ];
    assert_eq!(outcome.lines, lines);
    let counters = outcome.expect(Pass, "").board().link_counters.messages;
    assert_eq!((counters.retries, counters.stray_bytes), (0, 26 + 18));
}
