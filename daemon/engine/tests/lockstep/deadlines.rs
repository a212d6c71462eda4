//! Paces, miss policies and blame. In the carousel, the board sees the first tag in tick 3.

use tickrig_engine::plan::MissPolicy::{Continue, Stop, Wait};
use tickrig_engine::plan::Pace::{Fast, Realtime};
use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};

use crate::bench::{Bench, PERIOD};
use crate::{ms, us};

#[test]
fn real_time_keeps_absolute_deadlines_and_the_three_times_apart() {
    let mut bench = Bench::carousel(1000, Realtime, Wait);
    bench.board().be_slow_in(40, ms(7));
    bench.stall = Some((ms(99), ms(3)));
    let outcome = bench.run();
    outcome.expect(Pass, "1000 ticks").expect_misses([0; 4]).expect_trace_of_sim();
    assert!(outcome.records.iter().all(|record| record.started - record.lateness == PERIOD * (record.tick as u32 - 1)));

    let worst = |times: Option<tickrig_engine::report::Times>| times.map(|times| (times.worst_tick, times.max_ns));
    assert_eq!(worst(outcome.board().reaction), Some((40, 7_000_000)));
    assert_eq!(worst(outcome.board().round_trip), Some((40, 7_200_000)));
    assert_eq!(worst(outcome.summary.run.as_ref().unwrap().host.lateness), Some((11, 2_000_000)));
    assert_eq!(outcome.board().margin_ns, Some(3_000_000));
    assert!(outcome.board().reaction.unwrap().p99_ns.abs_diff(500_000) < 500);
}

#[test]
fn fast_pace_starts_a_tick_as_soon_as_the_reply_is_in() {
    let outcome = Bench::carousel(100, Fast, Wait).run();
    outcome.expect(Pass, "").expect_trace_of_sim();
    assert_eq!(outcome.periods(), [us(700); 99]);
}

#[test]
fn wait_stretches_the_tick_and_no_burst_follows() {
    let mut bench = Bench::carousel(30, Realtime, Wait);
    bench.board().to_host.delay(&[3], ms(34));
    let outcome = bench.run();
    outcome.expect(Pass, "").expect_misses([0, 1, 0, 0]).expect_trace_of_sim();
    assert_eq!(outcome.periods()[1..5], [PERIOD, us(34_700), PERIOD, PERIOD]);
    assert!(outcome.has_note("first link miss, tick 3: the round trip took 34.7 ms, the board reacted in 500 µs"));
}

#[test]
fn stop_waits_for_the_late_reply_to_know_whom_to_blame() {
    for pace in [Realtime, Fast] {
        let mut bench = Bench::carousel(30, pace, Stop);
        bench.board().be_slow_in(3, ms(25));
        assert_eq!(bench.run().expect(Fail, "25 ms").expect_misses([1, 0, 0, 0]).summary.ticks, 3);
    }
    let mut bench = Bench::carousel(30, Realtime, Stop);
    bench.board().to_board.delay(&[3], ms(25));
    bench.run().expect(Inconclusive, "stopped on a missed deadline after 3 of 30 ticks").expect_misses([0, 1, 0, 0]);
}

#[test]
fn with_continue_a_late_reaction_to_the_tag_misroutes_the_item() {
    for pace in [Realtime, Fast] {
        let run = |reaction| {
            let mut bench = Bench::carousel(12, pace, Continue);
            bench.board().be_slow_in(3, reaction);
            bench.run()
        };
        // The diverter has one tick to spare.
        let late = run(ms(15));
        late.expect(Fail, "15 ms").expect_misses([1, 0, 0, 0]);
        assert_eq!((late.ticks_with("TO_1"), late.ticks_with("ERROR")), (vec![4], vec![]));

        let too_late = run(ms(25));
        too_late.expect(Fail, "25 ms").expect_misses([2, 0, 0, 0]);
        assert_eq!((too_late.ticks_with("TO_1"), too_late.ticks_with("MISROUTED")), (vec![5], vec![11]));
        assert!(too_late.summary.findings[1].text.starts_with("ERROR was emitted in tick 11"));
        assert!(pace == Fast || too_late.periods() == [PERIOD; 11]);
    }
}

#[test]
fn with_continue_a_board_that_is_busy_never_sees_the_tag() {
    for pace in [Realtime, Fast] {
        let mut bench = Bench::carousel(23, pace, Continue);
        bench.board().be_slow_in(12, ms(35));
        let outcome = bench.run();
        assert_eq!(
            (outcome.ticks_with("TO_2"), outcome.ticks_with("ERROR"), outcome.board().lost_events),
            (vec![], vec![22], 1)
        );
        // The shadow lost the tag too, so the board is late but not wrong.
        assert!(outcome.summary.findings.iter().all(|finding| !finding.text.contains("differs")));
    }
}

#[test]
fn a_reply_that_is_still_due_after_the_last_tick_is_judged() {
    let mut bench = Bench::carousel(5, Realtime, Continue);
    bench.board().be_slow_in(5, ms(300));
    bench.run().expect(Fail, "300 ms to react in tick 5");
}

#[test]
fn a_host_that_stops_for_200_ms_at_any_moment_is_the_one_blamed() {
    for on_miss in [Wait, Continue] {
        for offset in (0..10_000).step_by(50) {
            let mut bench = Bench::carousel(14, Realtime, on_miss);
            bench.board().behave(|_, _| ms(6));
            bench.stall = Some((ms(20) + us(offset), ms(200)));
            let outcome = bench.run();
            outcome.expect(Pass, "").expect_misses([0, 0, 1, 0]).expect_trace_of_sim();
            assert!(outcome.periods().iter().all(|&period| period >= PERIOD), "a burst followed");
        }
    }
}

#[test]
fn a_board_that_was_frozen_with_the_host_still_gets_a_full_period() {
    let mut bench = Bench::carousel(14, Realtime, Continue);
    bench.board().to_board.delay(&[3], ms(205));
    bench.stall = Some((us(20_050), ms(200)));
    bench.run().expect(Pass, "").expect_misses([0, 0, 1, 0]).expect_trace_of_sim();
}

#[test]
fn a_slightly_late_host_that_costs_the_deadline_is_blamed_for_it() {
    let mut bench = Bench::carousel(14, Realtime, Wait);
    bench.board().behave(|_, _| ms(8));
    bench.stall = Some((ms(19), ms(4)));
    bench.run().expect(Pass, "").expect_misses([0, 0, 1, 0]);
}

#[test]
fn a_stalled_host_does_not_hide_a_slow_board() {
    let mut bench = Bench::carousel(14, Realtime, Wait);
    bench.board().be_slow_in(3, ms(11));
    bench.stall = Some((ms(21), ms(200)));
    bench.run().expect(Fail, "11 ms").expect_misses([1, 0, 0, 0]);
}

#[test]
fn a_long_stall_is_not_the_boards_silence() {
    let mut bench = Bench::carousel(14, Fast, Wait);
    bench.board().to_host.once_for(&[1], |_| Vec::new());
    bench.stall = Some((us(50), ms(60_000)));
    bench.run().expect(Pass, "");
}

#[test]
fn a_link_too_slow_for_the_period_is_named_and_fast_pace_suggested() {
    let run = |pace| {
        let mut bench = Bench::carousel(20, pace, Wait);
        bench.board().to_host.latency = ms(16);
        bench.run()
    };
    assert!(run(Realtime).expect(Pass, "").expect_misses([0, 20, 0, 0]).has_note("use `--pace fast`"));
    assert_eq!(run(Fast).expect(Pass, "").expect_misses([0; 4]).board().link_counters.messages.retries, 0);
}

#[test]
fn a_slow_reader_holds_back_a_fast_run_and_is_a_counted_gap_in_real_time() {
    let run = |pace| {
        let mut bench = Bench::carousel(100, pace, Wait);
        bench.reader_away = Some((us(20_900), ms(100)));
        bench.run()
    };
    run(Fast).expect(Pass, "").expect_trace_of_sim();
    let outcome = run(Realtime);
    assert_eq!((outcome.records.len(), outcome.summary.run.as_ref().unwrap().host.dropped_ticks), (91, 9));
    assert!(outcome.expect(Pass, "100 ticks").expect_misses([0; 4]).has_note("lacks 9 ticks"));
}
