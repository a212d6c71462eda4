//! What a board's clock and main loop can get wrong.

use tickrig_engine::plan::ClockKind;
use tickrig_engine::plan::MissPolicy::Wait;
use tickrig_engine::plan::Pace::{Fast, Realtime};
use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};

use crate::bench::Bench;
use crate::{ms, us};

#[test]
fn firmware_that_reacts_quickly_but_polls_too_seldom_fails() {
    for (pace, stamped) in [(Realtime, true), (Realtime, false), (Fast, true), (Fast, false)] {
        let run = |poll_every| {
            let mut bench = Bench::carousel(40, pace, Wait);
            (bench.board().stamped, bench.board().poll_every) = (stamped, Some(poll_every));
            bench.run()
        };
        let outcome = run(ms(13));
        outcome.expect(Fail, "waiting for its main loop to poll");
        assert_eq!(outcome.board().compute.unwrap().max_ns, 500_000);
        assert!(run(ms(8)).expect(Pass, "").board().wait.unwrap().max_ns <= 8_000_000);
    }
}

#[test]
fn a_stuck_clock_never_passes() {
    for kind in [ClockKind::Wall, ClockKind::Emulated] {
        for (stuck_after, exit_status) in [(0, 2), (1, 3), (15, 3)] {
            let mut bench = Bench::carousel(20, Fast, Wait);
            bench.plan.boards[0].session.clock = kind;
            let last = std::cell::Cell::new(7);
            bench.board().clock = Box::new(move |time, reactions| {
                last.set(if reactions < stuck_after { time.as_micros() as u32 } else { last.get() });
                last.get()
            });
            assert_eq!(bench.run().expect(Inconclusive, "clock").summary.exit_status, exit_status);
        }
    }
}

#[test]
fn a_clock_that_stops_during_one_long_reaction_does_not_hide_it() {
    // The last reaction has only the goodbye to show it up.
    for slow in [10, 20] {
        let mut bench = Bench::carousel(20, Fast, Wait);
        bench.board().be_slow_in(slow, ms(15));
        bench.board().clock =
            Box::new(move |time, reactions| (time - if reactions >= slow { ms(14) } else { ms(0) }).as_micros() as u32);
        bench.run().expect(Inconclusive, "1 tick could not be measured");
    }
}

#[test]
fn a_wrong_rate_is_refused_and_an_oscillators_usual_error_is_not() {
    let run = |rate: f64, kind| {
        let mut bench = Bench::carousel(2000, Realtime, Wait);
        bench.plan.boards[0].session.clock = kind;
        bench.board().clock = Box::new(move |time, _| (time.as_secs_f64() * 1e6 * rate) as u32);
        bench.run()
    };
    assert_eq!(run(0.5, ClockKind::Wall).expect(Inconclusive, "while at least").summary.exit_status, 2);
    assert_eq!(run(0.92, ClockKind::Wall).expect(Inconclusive, "while at least").summary.exit_status, 2);
    assert_eq!(run(8.0, ClockKind::Wall).expect(Inconclusive, "while at most").summary.exit_status, 2);
    run(0.97, ClockKind::Wall).expect(Pass, "");
    run(1.03, ClockKind::Wall).expect(Pass, "");
    assert!(run(8.0, ClockKind::Emulated).expect(Pass, "").has_note("the clock was emulated"));
}

#[test]
fn a_clock_that_runs_backwards_is_not_taken_for_a_slow_board() {
    let mut bench = Bench::carousel(20, Fast, Wait);
    bench.board().clock =
        Box::new(|time, reactions| (time - if reactions >= 5 { ms(1) } else { ms(0) }).as_micros() as u32);
    bench.run().expect(Inconclusive, "in tick 5").expect_misses([0; 4]);
}

#[test]
fn a_narrow_clock_may_wrap_between_ticks_but_not_within_one() {
    let run = |period, reaction| {
        let mut bench =
            Bench::with(crate::CAROUSEL, 100, |rig| (rig.wcrt, rig.time_unit) = (Some(period), Some(period)));
        bench.board().clock_bits = 16;
        bench.board().be_slow_in(50, reaction);
        bench.run()
    };
    assert_eq!(run(ms(10), ms(9)).expect(Pass, "").board().reaction.unwrap().max_ns, 9_000_000);
    assert_eq!(run(ms(150), ms(60)).expect(Pass, "").board().reaction.unwrap().max_ns, 60_000_000);
    // It reads as 2 ms.
    run(ms(10), us(67_536))
        .expect(Inconclusive, "in tick 50, the round trip took 67.74 ms, and the board's clock wraps after 65.54 ms")
        .expect_misses([0, 0, 0, 1]);
}

#[test]
fn a_coarse_clock_decides_only_what_it_can() {
    let run = |reaction| {
        let mut bench = Bench::carousel(20, Realtime, Wait);
        bench.board().clock_hz = 1000;
        bench.board().clock = Box::new(|time, _| time.as_millis() as u32);
        bench.board().be_slow_in(9, reaction);
        bench.run()
    };
    run(ms(9)).expect(Pass, "");
    run(ms(10)).expect(Inconclusive, "within one count (1 ms) of the WCRT");
    run(ms(11)).expect(Fail, "11 ms");
}
