//! What a miss or a watchdog trip must neither hide nor be mistaken for.

use tickrig_engine::plan::MissPolicy::{Continue, Wait};
use tickrig_engine::plan::Pace::Realtime;
use tickrig_engine::report::Culprit;
use tickrig_engine::report::Verdict::{Fail, Inconclusive, Pass};

use crate::bench::Bench;
use crate::ms;

/// Its board sees `GO` in tick 5.
const FAILS_ON_GO: &str =
    "signal GO; controller: { await (GO); assert(false); halt } || plant: { pause; pause; pause; emit GO; halt }";

#[test]
fn a_failed_assert_in_a_reply_that_comes_after_the_last_tick_still_fails() {
    for shadow in [true, false] {
        let mut bench = Bench::with(FAILS_ON_GO, 6, |rig| (rig.on_miss, rig.shadow) = (Some(Continue), Some(shadow)));
        bench.board().to_host.delay(&[5], ms(80));
        bench.run().expect(Fail, "in tick 5");
    }
}

#[test]
fn an_event_that_the_link_kept_from_the_board_is_no_pass_unless_a_budget_accepts_it() {
    let run = |total| {
        let mut bench = Bench::with(FAILS_ON_GO, 12, |rig| (rig.on_miss, rig.budget.total) = (Some(Continue), total));
        bench.board().to_host.delay(&[4], ms(15));
        bench.run()
    };
    run(None).expect(Inconclusive, "kept 1 event from it");
    assert!(run(Some(1)).expect(Pass, "").has_note("from tick 4 on, the trace may differ"));
}

#[test]
fn with_no_shadow_the_run_outlasts_a_plant_that_ends() {
    let model = "controller: { pause; pause; pause; pause; assert(false) } || plant: pause";
    Bench::with(model, 20, |rig| rig.shadow = Some(false)).run().expect(Fail, "in tick 5");
}

#[test]
fn a_plant_that_stops_only_because_of_the_link_or_the_board_does_not_blame_the_model() {
    let model = "signal A; cont z; controller: loop { emit A; pause } || plant: loop { pause; if (!A) z = 1 / z }";
    let mut bench = Bench::with(model, 12, |rig| rig.on_miss = Some(Continue));
    bench.board().to_host.delay(&[4], ms(15));
    assert_eq!(bench.run().expect(Inconclusive, "division by zero in tick 5").summary.exit_status, 3);

    let mut bench = Bench::with(model, 12, |rig| rig.shadow = Some(false));
    bench.board().firmware.model = None;
    assert_eq!(
        bench.run().expect(Fail, "which `sim` does not give").summary.findings[0].at_fault,
        Some(Culprit::Controller)
    );
}

#[test]
fn what_a_board_does_in_its_safe_state_is_not_held_against_it() {
    let stalled = || {
        let mut bench = Bench::carousel(30, Realtime, Wait);
        (bench.plan.boards[0].session.watchdog, bench.stall) = (Some(ms(50)), Some((ms(15), ms(200))));
        bench
    };
    let mut latches_off = stalled();
    latches_off.board().behave(|count, reaction| {
        reaction.outputs[0].present &= count < 3;
        ms(1)
    });
    let outcome = latches_off.run();
    assert!(
        outcome
            .expect(Inconclusive, "watchdog had tripped by tick 3")
            .summary
            .findings
            .iter()
            .any(|finding| finding.text.contains("TO_1"))
    );

    let mut resets = stalled();
    resets.board().reboots_in_safe_state = true;
    assert_eq!(resets.run().expect(Inconclusive, "watchdog had tripped").summary.misses.controller, 0);
}

#[test]
fn a_link_that_comes_back_carries_on_unless_the_board_lost_power_with_it() {
    let run = |lost_frames: u32, reboots| {
        let mut bench = Bench::carousel(30, Realtime, Wait);
        (bench.unplug_at, bench.may_replug) = (Some(ms(50) + crate::us(50)), true);
        bench.board().reboots_after = reboots;
        let mut left = None;
        bench.board().to_host.meddler = Box::new(move |frame| {
            left = left
                .or((crate::wire::sequence(frame) == Some(6)).then_some(lost_frames + 1))
                .map(|left| left.saturating_sub(1));
            if left.is_some_and(|left| left > 0) { Vec::new() } else { crate::wire::intact(frame) }
        });
        bench.run()
    };
    assert!(
        run(4, None)
            .expect(Pass, "")
            .expect_misses([0, 1, 0, 0])
            .expect_trace_of_sim()
            .has_note("the link closed 1 time")
    );
    run(4, Some(6))
        .expect(Inconclusive, "was unplugged in tick 6, and the board had restarted")
        .expect_misses([0, 1, 0, 0]);
    run(1000, None).expect(Inconclusive, "went away in tick 6");
    // Once it has answered again, a reboot is its own.
    run(4, Some(20)).expect(Fail, "rebooted");
}
