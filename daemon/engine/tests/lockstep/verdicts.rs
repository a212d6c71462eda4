//! The verdict table, row by row.

use tickrig_bridge::{Alarm, Value};
use tickrig_engine::plan::Budget;
use tickrig_engine::plan::MissPolicy::{Continue, Wait};
use tickrig_engine::plan::Pace::{Fast, Realtime};
use tickrig_engine::report::Culprit;
use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};
use tickrig_test_support::{Writers, random_program};

use crate::bench::Bench;
use crate::{CAROUSEL, ms, us};

const ECHO: &str = "real signal R; int signal N; ratio signal Q;
controller: loop { ?R = ?R + 1000; ?N = ?N + 1; ?Q = 1/2;
  assert(?N != 5); pause }
|| plant: halt";

#[test]
fn row_1_a_reaction_longer_than_the_wcrt_fails_at_either_pace_and_whatever_the_budget() {
    for pace in [Realtime, Fast] {
        let mut bench = Bench::carousel(50, pace, Wait);
        bench.plan.settings.budget = Budget { total: Some(1000), consecutive: Some(1000), startup_ticks: 1000 };
        bench.board().be_slow_in(7, us(10_001));
        let outcome = bench.run();
        outcome.expect(Fail, "took 10.001 ms to react in tick 7").expect_misses([1, 0, 0, 0]).expect_trace_of_sim();
        assert_eq!((outcome.summary.findings[0].at_fault, outcome.summary.ticks), (Some(Culprit::Controller), 50));
        assert_eq!(outcome.board().margin_ns, Some(-1000));
    }
}

#[test]
fn row_1_comes_before_row_2_and_fail_fast_ends_at_the_first_failure() {
    let run = |fail_fast| {
        let mut bench = Bench::carousel(50, Fast, Wait);
        bench.plan.settings.fail_fast = fail_fast;
        bench.board().behave(|count, reaction| {
            reaction.outputs[1].present |= count == 5;
            if count == 9 { ms(11) } else { ms(1) }
        });
        bench.run()
    };
    assert_eq!(run(false).expect(Fail, "react in tick 9").summary.ticks, 50);
    assert_eq!(
        run(true)
            .expect(Fail, "tick 5: TO_2 is present on the board and absent in the model (model.hsj:21:5)")
            .summary
            .ticks,
        5
    );
}

#[test]
fn row_2_a_wrong_status_names_tick_signal_and_line() {
    let mut bench = Bench::carousel(50, Fast, Wait);
    bench.board().behave(|_, reaction| {
        reaction.outputs.swap(0, 1);
        ms(1)
    });
    let outcome = bench.run();
    outcome.expect(
        Fail,
        "differs from the model in tick 3: TO_1 is absent on the board and present in the model (model.hsj:20:20)",
    );
    assert_eq!(outcome.summary.findings[0].at_fault, Some(Culprit::Controller));
}

#[test]
fn row_2_exact_values_must_be_equal_and_reals_within_the_tolerance() {
    let run = |output: usize, value| {
        let mut bench = Bench::with(ECHO, 4, |rig| rig.tolerance = Some(1e-6));
        bench.board().behave(move |count, reaction| {
            if count == 2 {
                reaction.outputs[output].value = value;
            }
            ms(1)
        });
        bench.run()
    };
    run(0, Value::Int(3)).expect(Fail, "tick 2: N is 3 on the board and 2 in the model (model.hsj:2:36)");
    run(1, Value::Ratio(500_000_001, 1_000_000_000)).expect(Fail, "Q is 500000001/1000000000 on the board and 1/2");
    run(1, Value::Ratio(2, 4)).expect(Pass, "");
    run(2, Value::Real(2000.0019)).expect(Pass, "");
    run(2, Value::Real(2000.0021)).expect(Fail, "R is 2000.0021 on the board and 2000.0");
    assert_eq!(run(2, Value::Real(f64::NAN)).expect(Fail, "R is NaN on the board").summary.ticks, 1);
}

#[test]
fn row_2_alarms_must_match_the_model() {
    let mut bench = Bench::with(ECHO, 10, |_| {});
    bench.board().behave(|count, reaction| {
        (count == 2).then(|| reaction.raise(Alarm::Assert, 3));
        ms(1)
    });
    bench.run().expect(Fail, "tick 2: only the board has a failed assert (model.hsj:3)");

    let mut bench = Bench::with("controller: { pause; assert(false); halt } || plant: halt", 10, |_| {});
    bench.board().firmware.model = None;
    bench.run().expect(Fail, "tick 2: only the model has a failed assert (model.hsj:1:22)");
}

#[test]
fn row_2_a_reboot_fails_even_when_its_notice_is_lost() {
    for loses_notice in [false, true] {
        let mut bench = Bench::carousel(50, Realtime, Wait);
        bench.board().reboots_after = Some(20);
        let mut frames_since = None;
        bench.board().to_host.meddler = Box::new(move |frame| {
            frames_since =
                if crate::wire::sequence(frame) == Some(20) { Some(0) } else { frames_since.map(|count| count + 1) };
            if loses_notice && frames_since == Some(1) { Vec::new() } else { crate::wire::intact(frame) }
        });
        assert_eq!(bench.run().expect(Fail, "the board rebooted in tick 2").expect_trace_of_sim().summary.ticks, 20);
    }
}

#[test]
fn row_3_an_error_that_sim_gives_too_is_the_models_fault() {
    for (alpha, signal, tick) in [(3, "MISSED", 2), (2, "MISROUTED", 6)] {
        let outcome = Bench::with(CAROUSEL, 6, |rig| {
            rig.time_unit = Some(ms(5));
            rig.set.push(("alpha".to_owned().into(), tickrig_hysysj::Value::Int(alpha)));
        })
        .run();
        outcome.expect(Fail, "the model is at fault and the board is not").expect_trace_of_sim();
        assert_eq!(
            (outcome.summary.findings[0].at_fault, outcome.summary.findings[0].tick),
            (Some(Culprit::Model), Some(tick))
        );
        assert_eq!((outcome.ticks_with(signal)[0], outcome.board().verdict), (tick, Pass));
    }
    Bench::with(ECHO, 10, |_| {}).run().expect(Fail, "an assert failed in tick 6 (model.hsj:3:3); `sim` gives it too");
}

#[test]
fn row_3_with_no_shadow_the_plant_and_the_boards_own_alarms_judge() {
    let mut bench = Bench::with(CAROUSEL, 30, |rig| rig.shadow = Some(false));
    bench.board().firmware.model = None;
    assert_eq!(
        bench.run().expect(Fail, "ERROR was emitted in tick 11").summary.findings[0].at_fault,
        Some(Culprit::Controller)
    );

    Bench::with(ECHO, 10, |rig| rig.shadow = Some(false))
        .run()
        .expect(Fail, "`controller` reported a failed assert in tick 6 (model.hsj:3); `sim`");
    let local_error = "controller: { pause; { signal ERROR; emit ERROR }; halt } || plant: halt";
    let unread_error = "controller: { signal ERROR; pause; emit ERROR; halt } || plant: halt";
    for model in [local_error, unread_error] {
        Bench::with(model, 10, |rig| rig.shadow = Some(false)).run().expect(Fail, "reported ERROR in tick 2");
        Bench::with(model, 10, |_| {}).run().expect(Fail, "ERROR was emitted in tick 2");
    }
}

#[test]
fn row_3_a_plant_alone_runs_against_a_controller_that_has_no_model() {
    let plant = "output signal ASK; input signal ANSWER; loop { emit ASK; pause; pause; assert(ANSWER) }";
    let run = |answers| {
        let mut bench = Bench::with(plant, 20, |rig| rig.shadow = Some(false));
        bench.board().behave(move |_, reaction| {
            reaction.outputs[0].present = answers && reaction.inputs[0].present;
            ms(1)
        });
        bench.run()
    };
    assert!(run(true).expect(Pass, "20 ticks ran with no ERROR").has_note("the shadow was off"));
    run(false).expect(Fail, "an assert failed in tick 3");
}

#[test]
fn row_4_an_error_after_a_link_miss_changed_the_trace_is_inconclusive() {
    let mut bench = Bench::carousel(30, Realtime, Continue);
    bench.plan.settings.fail_fast = true;
    bench.board().to_host.delay(&[3], ms(95));
    let outcome = bench.run();
    outcome
        .expect(Inconclusive, "but a miss that was not the controller's had changed the trace in tick 3")
        .expect_misses([0, 9, 0, 0]);
    assert_eq!(outcome.summary.ticks, 30);
}

#[test]
fn row_4_lasting_silence() {
    let mut bench = Bench::carousel(30, Realtime, Wait);
    bench.board().be_slow_in(6, ms(3_600_000));
    let outcome = bench.run();
    outcome.expect(Inconclusive, "stopped answering in tick 6").expect_misses([0, 0, 0, 1]).expect_trace_of_sim();
    assert_eq!((outcome.took, outcome.summary.exit_status), (ms(3050), 3));
}

#[test]
fn row_4_an_unplugged_board() {
    let mut bench = Bench::carousel(30, Realtime, Wait);
    bench.unplug_at = Some(us(50_050));
    assert_eq!(
        bench
            .run()
            .expect(Inconclusive, "went away in tick 6")
            .expect_misses([0, 1, 0, 0])
            .expect_trace_of_sim()
            .summary
            .ticks,
        5
    );
}

#[test]
fn row_4_a_watchdog_trip() {
    let run = |timeout, stall| {
        let mut bench = Bench::carousel(30, Realtime, Wait);
        (bench.plan.boards[0].session.watchdog, bench.stall) = (Some(timeout), stall);
        bench.run()
    };
    // Shorter than the period, so only pings keep it fed. The goodbye alone calls the hook.
    assert_eq!(run(ms(6), None).expect(Pass, "").boards[0].firmware.safe_states, 1);
    assert_eq!(
        run(ms(50), Some((ms(25), ms(200)))).expect(Inconclusive, "watchdog had tripped by tick 4").boards[0]
            .firmware
            .safe_states,
        2
    );
}

#[test]
fn row_4_misses_over_budget() {
    let run = |total, consecutive, startup_ticks| {
        let mut bench = Bench::carousel(30, Realtime, Wait);
        bench.plan.settings.budget = Budget { total, consecutive, startup_ticks };
        bench.board().to_host.delay(&[1, 2, 3, 10, 11, 20], ms(11));
        bench.run()
    };
    run(Some(6), Some(3), 0).expect(Pass, "").expect_misses([0, 6, 0, 0]);
    run(Some(5), None, 0).expect(Inconclusive, "missed 6 deadlines in all, and the budget is 5");
    run(None, Some(2), 0).expect(Inconclusive, "missed 3 deadlines in a row, and the budget is 2");
    run(Some(5), Some(2), 1).expect(Pass, "");
}

#[test]
fn row_4_no_ticks() {
    let mut bench = Bench::carousel(0, Fast, Wait);
    bench.plan.settings.ticks = Some(0);
    assert_eq!(bench.run().expect(Inconclusive, "no tick was run").summary.ticks, 0);
}

#[test]
fn row_4_ctrl_c_before_a_set_length_but_not_without_one() {
    let run = |ticks, reaction| {
        let mut bench = Bench::carousel(1, Realtime, Wait);
        (bench.plan.settings.ticks, bench.interrupt_at) = (ticks, Some(us(50_050)));
        bench.plan.boards[0].session.reply_timeout = None;
        bench.board().be_slow_in(6, reaction);
        bench.run()
    };
    run(Some(100), ms(1)).expect(Inconclusive, "interrupted after 6 of 100 ticks");
    run(None, ms(1)).expect(Pass, "6 ticks");
    // The reply that is on its way still counts, but is not waited for without limit.
    run(None, ms(500)).expect(Fail, "tick 6");
    assert!(run(None, ms(3_600_000)).expect(Inconclusive, "interrupted while the reply to tick 6").took < ms(1100));
}

#[test]
fn row_5_a_reaction_of_just_under_the_wcrt_passes_with_stretched_ticks() {
    let mut bench = Bench::carousel(30, Realtime, Wait);
    bench.board().behave(|_, _| us(9999));
    bench.run().expect(Pass, "9.999 ms").expect_misses([0, 30, 0, 0]).expect_trace_of_sim();
}

#[test]
fn an_error_in_the_model_is_bad_input_and_not_the_boards_fault() {
    let model = "int signal N = 3; controller: loop { ?N = ?N - 1 + floor(0 / ?N); pause } || plant: halt";
    let outcome = Bench::with(model, 10, |_| {}).run();
    outcome.expect(Inconclusive, "the model stopped: division by zero in tick 4 (model.hsj:1:58)");
    assert_eq!((outcome.summary.exit_status, outcome.summary.ticks), (2, 3));
    Bench::with(model, 10, |rig| rig.shadow = Some(false))
        .run()
        .expect(Inconclusive, "the board reported a division by zero in tick 4 (model.hsj:1); `sim` gives it too");

    let mut bench = Bench::with(ECHO, 4, |rig| rig.shadow = Some(false));
    bench.board().behave(|_, reaction| {
        reaction.raise(Alarm::Overflow, 2);
        ms(1)
    });
    bench.run().expect(Fail, "the board reported an overflow in tick 1 (model.hsj:2)");
}

#[test]
fn random_programs_give_the_trace_of_sim() {
    for seed in 0..150 {
        let outcome = Bench::with(&random_program(seed, Writers::OneHalf).to_string(), 25, |_| {}).run();
        outcome.expect_trace_of_sim();
        assert!(
            outcome.summary.findings.iter().all(|finding| finding.at_fault == Some(Culprit::Model)),
            "seed {seed}: {:?}",
            outcome.summary
        );
    }
}

#[test]
fn the_run_ends_with_the_later_half() {
    for model in ["controller: { pause; pause } || plant: pause", "controller: pause || plant: { pause; pause }"] {
        Bench::with(model, 25, |_| {}).run().expect(Pass, "for 3 ticks").expect_trace_of_sim();
    }
}
